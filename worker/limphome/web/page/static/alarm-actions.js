// What a dispatcher can do with one alarm. Each opens a dialog, which sends an ordinary message.
import { workshopName } from "./advice.js";
import { openActionDialog } from "./dialog.js";
import { el } from "./dom.js";
import { noteField, numberField, numberOrNothing, radioField, selectField } from "./fields.js";
import { alarmClock, money, percent } from "./format.js";
import { gatewayBasemap } from "./gateway-roads.js";
import { parsePlace, PlacePicker } from "./place-picker.js";

/** The choice names the revision that was read, so the service refuses it if the advice has moved on. */
export function askToChoose(answer, decision) {
  openActionDialog({
    title: ["Choose the plan for ", el("bdi", answer.vehicle_id)],
    fields: [
      el("p.plan-summary", decision.summary),
      el(
        "ul.consequences",
        consequencesOf(answer, decision).map((words) => el("li", words)),
      ),
      noteField("Note, if any", "note"),
    ],
    submitLabel: "Choose this plan",
    isSigned: true,
    messageOf: ({ note }) => ({
      type: "choice",
      alarm_id: answer.alarm_id,
      revision: answer.revision,
      decision_id: decision.id,
      note,
    }),
    subjectOf: () => `The plan for ${answer.vehicle_id}.`,
  });
}

function consequencesOf(answer, decision) {
  const advice = answer.decisions.find(({ id }) => id === answer.recommended);
  const extraCost = Math.round(decision.cost - advice.cost);
  const repair = decision.timeline.find((entry) => entry.kind === "repair" && !decision.van_route);
  const spare = answer.places.spares.find(({ id }) => id === decision.spare_id);
  const workshop = answer.places.workshops.find(({ id }) => id === repair?.workshop_id);
  const clock = alarmClock(answer);
  return [
    decision.id !== advice.id &&
      el(
        "strong.against-advice",
        "This is not the advice. ",
        extraCost > 0 && `It is expected to cost ${money(extraCost, answer.site)} more. `,
        `Its chance of a breakdown is ${percent(decision.breakdown_probability)}.`,
      ),
    workshop?.bays && [
      "It books a bay at ",
      el("bdi", workshopName(answer, workshop.id)),
      ` from ${clock.time(repair.start)} to ${clock.time(repair.end)}.`,
    ],
    spare && ["It reserves ", el("bdi", spare.name || spare.id), "."],
    "Nobody is told by this. You hand the plan over in the next step.",
  ].filter(Boolean);
}

/** `truck` is where it was last seen. */
export async function askToReportBreakdown(answer, truck) {
  const landmarks = [{ lat: truck.lat, lon: truck.lon, label: "Last seen", className: "stop" }];
  const picker = truck.lat == null ? null : new PlacePicker(answer.site, await gatewayBasemap(), landmarks);
  const placeField = picker?.field({
    label: "Where it stands",
    name: "place",
    hint: "Leave this empty if it is where it was last seen.",
    className: "truck",
    pinLabel: "Broken down",
  });
  openActionDialog({
    title: [el("bdi", answer.vehicle_id), " has broken down"],
    fields: [el("p", "Its advice is made again, for a truck that cannot drive."), placeField, picker?.node],
    submitLabel: "Report the breakdown",
    messageOf: ({ place }) => ({
      type: "breakdown",
      vehicle_id: answer.vehicle_id,
      location: parsePlace(place),
    }),
    subjectOf: () => `${answer.vehicle_id} has broken down.`,
    onClose: () => picker?.close(),
  });
}

/** `stops` are those of the answer that are not yet served. */
export function askToMarkServed(answer, stops) {
  const options = stops.map(({ number, name }) => [
    number,
    name ? `Stop ${number}: ${name}` : `Stop ${number}`,
  ]);
  openActionDialog({
    title: [el("bdi", answer.vehicle_id), " has served a stop"],
    fields: selectField(
      "The last stop served",
      { name: "stop" },
      options,
      "Those before it count as served too.",
    ),
    submitLabel: "Mark as served",
    messageOf: ({ stop }) => ({
      type: "served",
      vehicle_id: answer.vehicle_id,
      stop: Number(stop),
      node: stops.find(({ number }) => number === Number(stop)).node,
    }),
    subjectOf: ({ stop }) => `${answer.vehicle_id} has served stop ${stop}.`,
  });
}

export function askForDriverHours(answer) {
  const clockField = (label, name) => numberField(label, { name, max: 24, placeholder: "Full" });
  const rules = answer.inputs.driver?.rules ?? (answer.site.units === "mi" ? "us" : "eu");
  openActionDialog({
    title: ["The driver’s hours on ", el("bdi", answer.vehicle_id)],
    fields: [
      radioField("Rules", { name: "rules", checked: rules }, [
        ["eu", "EU"],
        ["us", "US"],
      ]),
      clockField("Hours of driving until a break", "untilBreak"),
      clockField("Hours of driving left today", "driving"),
      clockField("Hours of duty left", "duty"),
      el("p.note", "Give what is left now: 1.5 is an hour and a half. This is for planning, and no record."),
    ],
    submitLabel: "Save",
    messageOf: (values) => ({
      type: "driver",
      vehicle_id: answer.vehicle_id,
      driver: {
        rules: values.rules,
        until_break_h: numberOrNothing(values.untilBreak),
        driving_left_h: numberOrNothing(values.driving),
        duty_left_h: numberOrNothing(values.duty),
      },
    }),
    subjectOf: () => `The driver’s hours on ${answer.vehicle_id}.`,
  });
}

export function askToClose(answer) {
  const putsOutLamp = answer.fault?.lamp === "red";
  openActionDialog({
    title: ["Close the alarm of ", el("bdi", answer.vehicle_id)],
    fields: [
      el("p", "It gets no more advice, and whatever it has booked is freed. This cannot be undone."),
      putsOutLamp && el("p", el("strong.against-advice", "This puts out its red stop lamp.")),
      noteField("How it ended", "note"),
    ],
    submitLabel: "Close the alarm",
    isSigned: true,
    messageOf: ({ note }) => ({ type: "close", alarm_id: answer.alarm_id, note }),
    subjectOf: () => `The alarm of ${answer.vehicle_id} is closed.`,
  });
}

/** For a red lamp whose alarm was refused, and so cannot be closed. */
export function askToClearFault(vehicleId) {
  openActionDialog({
    title: ["The fault of ", el("bdi", vehicleId), " is gone"],
    fields: el("p", "This puts out its red stop lamp. Do it only once the truck is safe to drive."),
    submitLabel: "Put out the lamp",
    messageOf: () => ({ type: "cleared", vehicle_id: vehicleId }),
    subjectOf: () => `The fault of ${vehicleId} is gone.`,
  });
}
