// A form that sends one action, and shows whether it was taken.
import { caller } from "./caller.js";
import { el, setChildren } from "./dom.js";
import { textField, valuesOf } from "./fields.js";
import { Receipt, refusalWords, sendAction } from "./sending.js";

// The form was made from figures that no longer hold, so sending it again cannot help.
const FINAL_REASONS = ["outdated_choice", "already_booked", "alarm_not_open", "forbidden_choice"];

/**
 * Returns the form as `node`, and `leave()`, which moves an open question to the foot of the page.
 * - `messageOf(values)` makes the message, and `subjectOf(values)` a sentence that says what it does.
 * - With `isSigned`, the message says who sent it.
 * - `cancel` is the element that leads away, and `onTaken(outcome)` is called unless the form was left.
 */
export function actionForm({ fields, submitLabel, messageOf, subjectOf, isSigned, cancel, onTaken }) {
  const submit = el("button.primary", { type: "submit" }, submitLabel);
  const progress = el("p.progress", { role: "status" });
  const refusal = el("p.refusal", { role: "alert" });
  const nameHint = "It goes into the history. This browser remembers it.";
  const node = el(
    "form.action",
    { onsubmit },
    fields,
    isSigned && !caller.name && textField("Your name", { name: "by", required: true }, nameHint),
    refusal,
    el("div.form-buttons", submit, cancel, progress),
  );
  let pendingReceipt = null;
  let isLeft = false;

  async function onsubmit(event) {
    event.preventDefault();
    if (pendingReceipt) return;
    const values = valuesOf(node);
    if (values.by) caller.setOwnName(values.by);
    const receipt = (pendingReceipt = new Receipt(subjectOf(values)));
    // A disabled button would lose the focus.
    submit.setAttribute("aria-disabled", true);
    setChildren(refusal);
    setChildren(progress, "Sending…");
    // What is sent cannot be called back.
    cancel.textContent = "Leave it waiting";
    const message = { ...messageOf(values), by: isSigned ? caller.name : undefined };
    const outcome = await sendAction(message, (text) => setChildren(progress, text));
    pendingReceipt = null;
    if (isLeft || outcome.isTaken) receipt.showOutcome(outcome);
    if (isLeft) return;
    if (outcome.isTaken) onTaken(outcome);
    else showRefusal(outcome);
  }

  function showRefusal(outcome) {
    submit.removeAttribute("aria-disabled");
    setChildren(progress);
    cancel.textContent = "Cancel";
    setChildren(refusal, refusalWords(outcome));
    refusal.scrollIntoView({ block: "nearest" });
    if (!FINAL_REASONS.includes(outcome.reason)) return;
    submit.remove();
    cancel.textContent = "See how things stand";
    cancel.focus();
  }

  function leave() {
    isLeft = true;
    pendingReceipt?.showWaiting();
  }

  return { node, leave };
}
