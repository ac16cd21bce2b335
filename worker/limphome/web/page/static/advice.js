// The top of an alarm's view: which truck it is, what to do and why, and the warnings.
import { el } from "./dom.js";
import { alarmClock, capitalise, duration, percent, vehicleHours } from "./format.js";

const LIKELY_BREAKDOWN_PROBABILITY = 0.5;
// U+FE0E asks for the plain sign, and not the emoji.
const WARNING_SIGN = "⚠\uFE0E";

function isStopLampWarning(warning) {
  return warning.code === "red_stop_lamp";
}

export function stopLampBanner(answer) {
  const warning = answer.warnings.find(isStopLampWarning);
  if (!warning) return null;
  return el("p.stop-lamp", { role: "alert" }, el("span.stop-sign", "STOP"), warning.message);
}

export function alarmHeading(answer) {
  const clock = alarmClock(answer);
  const isPlannedLater = Date.parse(answer.planned_from) !== Date.parse(answer.alarm_time);
  const facts = el(
    "dl.facts",
    labelledValue("Alarm", answer.alarm_id),
    labelledValue("Raised", clock.dateAndTime(answer.alarm_time)),
    isPlannedLater && labelledValue("Planned from", clock.time(answer.planned_from)),
    labelledValue("Deadline", answer.deadline ? clock.time(answer.deadline) : "no mission"),
  );
  const title = el("h1", { tabindex: -1 }, answer.vehicle_id);
  return el("header.heading", title, answer.fault && faultLine(answer.fault), facts);
}

function faultLine({ lamp, code, description }) {
  const colour = lamp === "red" ? "red" : "amber";
  return el(
    "p.fault",
    lamp && el(`span.tag.${colour}`, `${capitalise(lamp)} lamp`),
    el("bdi.code", code),
    description && el("bdi", description),
  );
}

export function adviceCard({ answer, recommended }) {
  const reasons = answer.reasons.map((reason) => el("li", withoutSummary(reason, recommended)));
  const text = el(
    "div",
    el("p.eyebrow", answer.revision > 1 ? `Advice, revision ${answer.revision}` : "Advice"),
    el("h2", recommended.summary),
    answer.revision_reason && el("p.changed", el("strong", "What changed: "), answer.revision_reason),
    el("ul.reasons", reasons),
  );
  return el(
    "section.card.advice",
    { "aria-label": "Advice" },
    text,
    keyFigures(answer, recommended),
    warningList(answer),
  );
}

/** A reason may start with the summary, which already stands above it. */
function withoutSummary(reason, decision) {
  const prefix = `${decision.summary}: `;
  return reason.startsWith(prefix) ? capitalise(reason.slice(prefix.length)) : reason;
}

/** The stop lamp is not listed, because it has a banner of its own. */
function warningList(answer) {
  const warnings = answer.warnings.filter((warning) => !isStopLampWarning(warning));
  if (!warnings.length) return null;
  const items = warnings.map((warning) => el("li", warning.message));
  return el("ul.warnings", { "aria-label": "Warnings" }, items);
}

function keyFigures(answer, decision) {
  return el(
    "dl.figures",
    labelledValue(answer.deadline ? "Expected delay" : "Repaired in", duration(decision.mission_delay_h)),
    arrivalFigure(answer, decision),
    labelledValue("Breakdown chance", breakdownChance(decision.breakdown_probability)),
    labelledValue("Public time loss", vehicleHours(decision.public_time_loss_h), el("small", " vehicle-h")),
  );
}

function arrivalFigure(answer, decision) {
  const clock = alarmClock(answer);
  if (decision.customer_arrival)
    return labelledValue("At the customer", clock.time(decision.customer_arrival));
  if (decision.workshop_arrival)
    return labelledValue("At the workshop", clock.time(decision.workshop_arrival));
  return null;
}

function breakdownChance(probability) {
  if (probability < LIKELY_BREAKDOWN_PROBABILITY) return percent(probability);
  return el("span.likely", `${WARNING_SIGN} ${percent(probability)}`);
}

function labelledValue(label, ...value) {
  return el("div", el("dt", label), el("dd", value));
}
