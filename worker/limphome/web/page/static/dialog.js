// Dialogs stand outside the pane, so that a new revision takes away nothing that is being typed.
import { actionForm } from "./action-form.js";
import { button, el } from "./dom.js";

/** `contentOf(close)` gives what stands under the title. */
export function openDialog({ title, onClose }, contentOf) {
  const dialog = el("dialog", { "aria-labelledby": "dialog-title", onclose });
  dialog.append(
    el("h2", { id: "dialog-title" }, title),
    el(
      "div.dialog-body",
      contentOf(() => dialog.close()),
    ),
  );

  function onclose() {
    onClose?.();
    dialog.remove();
    // The button that opened it may have gone with its pane.
    if (document.activeElement === document.body)
      document.querySelector("main h1")?.focus({ preventScroll: true });
  }

  document.body.append(dialog);
  dialog.showModal();
}

/** It takes the options of `actionForm` too, and closes once the action is taken. */
export function openActionDialog({ title, onClose, ...formOptions }) {
  let form;
  function leave() {
    form.leave();
    onClose?.();
  }
  openDialog({ title, onClose: leave }, (close) => {
    form = actionForm({ ...formOptions, cancel: button("Cancel", close), onTaken: close });
    return form.node;
  });
}
