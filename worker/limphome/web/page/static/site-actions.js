// What a dispatcher can change for all trucks: whether a workshop or a spare is at hand, and how soon.
import { openActionDialog } from "./dialog.js";
import { el } from "./dom.js";
import { numberField, radioField } from "./fields.js";
import { duration } from "./format.js";

const MINUTES_PER_HOUR = 60;

export function askToChangeWorkshop({ id, name, status, wait_h: waitH }) {
  askForAvailability({
    name: name || id,
    about: { type: "workshop", workshop_id: id },
    question: "Can it take trucks?",
    isAvailable: status !== "unavailable",
    wait: { label: "Wait before a repair, in minutes", field: "wait_h", hours: waitH },
  });
}

export function askToChangeSpare({ id, name, available, ready_h: readyH }) {
  askForAvailability({
    name: name || id,
    about: { type: "spare", spare_id: id },
    question: "Can it be called?",
    isAvailable: available,
    wait: { label: "Wait before it sets out, in minutes", field: "ready_h", hours: readyH },
  });
}

function askForAvailability({ name, about, question, isAvailable, wait }) {
  const formerMinutes = Math.round(wait.hours * MINUTES_PER_HOUR);

  /** Only what is changed is sent, so that a colleague's change to the other field stands. */
  function changesOf(values) {
    const available = values.available === "yes";
    if (Number(values.minutes) === formerMinutes) return { available };
    const newWait = { [wait.field]: values.minutes / MINUTES_PER_HOUR };
    return available === isAvailable ? newWait : { available, ...newWait };
  }

  openActionDialog({
    title: el("bdi", name),
    fields: [
      radioField(question, { name: "available", checked: isAvailable ? "yes" : "no" }, [
        ["yes", "Yes"],
        ["no", "No, it is out"],
      ]),
      numberField(wait.label, { name: "minutes", value: formerMinutes, required: true }),
      el("p.note", "This holds until it is changed again. Every truck that it concerns is planned again."),
    ],
    submitLabel: "Save",
    messageOf: (values) => ({ ...about, ...changesOf(values) }),
    subjectOf({ available, minutes }) {
      if (available === "no") return `${name} is out.`;
      const waitText = Number(minutes) ? `a wait of ${duration(minutes / MINUTES_PER_HOUR)}` : "no wait";
      return `${name} is available, with ${waitText}.`;
    },
  });
}
