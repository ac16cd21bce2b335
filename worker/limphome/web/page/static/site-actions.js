// What a dispatcher can change for all trucks.
import { openActionDialog } from "./dialog.js";
import { el } from "./dom.js";
import { numberField, radioField } from "./fields.js";
import { duration } from "./format.js";

const MINUTES_PER_HOUR = 60;

/** Only what is changed is sent, so that a colleague's change to the other field stands. */
export function askToChangeWorkshop(workshop) {
  const wasAvailable = workshop.status !== "unavailable";
  const formerWaitMinutes = Math.round(workshop.wait_h * MINUTES_PER_HOUR);
  const name = workshop.name || workshop.id;

  function changesOf(values) {
    const available = values.available === "yes";
    const waitH = Number(values.wait) / MINUTES_PER_HOUR;
    if (Number(values.wait) === formerWaitMinutes) return { available };
    return available === wasAvailable ? { wait_h: waitH } : { available, wait_h: waitH };
  }

  openActionDialog({
    title: el("bdi", name),
    fields: [
      radioField("Can it take trucks?", { name: "available", checked: wasAvailable ? "yes" : "no" }, [
        ["yes", "Yes, in its opening hours"],
        ["no", "No, it is out"],
      ]),
      numberField("Wait before a repair, in minutes", { name: "wait", value: formerWaitMinutes, required: true }),
      el("p.note", "This holds until it is changed again. Every truck that it concerns is planned again."),
    ],
    submitLabel: "Save",
    messageOf: (values) => ({ type: "workshop", workshop_id: workshop.id, ...changesOf(values) }),
    subjectOf(values) {
      if (values.available === "no") return `${name} is out.`;
      const wait = Number(values.wait) ? `a wait of ${duration(values.wait / MINUTES_PER_HOUR)}` : "no wait";
      return `${name} takes trucks, with ${wait}.`;
    },
  });
}
