// The top of an alarm's view: which truck it is, what to do and when, why, and the warnings.
import { el } from "./dom.js";
import {
  alarmClock,
  capitalise,
  clockIn,
  countOf,
  duration,
  money,
  percent,
  vehicleHours,
} from "./format.js";
import { hasStops, isLateStop, isTour, unplannedDelivery } from "./mission.js";
import { hasFleetCosts } from "./pricing.js";
import { dataNotes, dispatcherWarnings, placeholderTag } from "./warnings.js";

const LIKELY_BREAKDOWN_PROBABILITY = 0.5;
const MINUTE_MS = 60_000;
// U+FE0E asks for the plain sign, and not the emoji.
const WARNING_SIGN = "⚠\uFE0E";

export function alarmHeading(answer) {
  const clock = alarmClock(answer);
  const isPlannedLater = Date.parse(answer.planned_from) - Date.parse(answer.alarm_time) >= MINUTE_MS;
  const facts = el(
    "dl.facts",
    labelledValue("Raised", clock.dateAndTime(answer.alarm_time)),
    isPlannedLater && labelledValue("Planned from", clock.time(answer.planned_from)),
    missionFact(answer),
  );
  const title = el("h1", { tabindex: -1 }, answer.vehicle_id);
  return el("header.heading", title, answer.fault && faultLine(answer.fault), facts);
}

function missionFact(answer) {
  const stops = countOf(answer.places.customers.length, "stop");
  const servedCount = answer.inputs.stops_served;
  if (unplannedDelivery(answer)) {
    return labelledValue("Delivery", hasStops(answer) ? `only ${stops} planned` : "not planned");
  }
  if (servedCount) return labelledValue("Tour", `${stops} left, ${servedCount} served`);
  if (isTour(answer)) return labelledValue("Tour", stops);
  if (!hasStops(answer)) return labelledValue("Deadline", "no mission");
  return labelledValue("Deadline", answer.deadline ? alarmClock(answer).time(answer.deadline) : "none");
}

function faultLine({ lamp, code, name, description }) {
  const colour = lamp === "red" ? "red" : "amber";
  return el(
    "p.fault",
    lamp && el(`span.tag.${colour}`, `${capitalise(lamp)} lamp`),
    name && el("bdi.fault-name", name),
    el(name ? "bdi.code" : "bdi.code.fault-name", code),
    description && description !== name && el("bdi", description),
  );
}

/** It leads with the chosen plan if there is one, and otherwise with the advice. */
export function adviceCard(comparison, buttons) {
  const { answer, plan, chosen } = comparison;
  const headline = el(
    "div.headline",
    el("p.eyebrow", adviceEyebrow(comparison)),
    el("h2", plan.summary),
    chosen && choiceFacts(answer),
  );
  return el(
    chosen ? "section.card.advice.is-chosen" : "section.card.advice",
    { "aria-label": chosen ? "Chosen plan" : "Advice" },
    headline,
    el("div.why", whatChanged(answer), planReasons(comparison)),
    el("div.advice-side", keyFigures(answer, plan), buttons && el("div.plan-buttons", buttons)),
    dataNotes(answer),
  );
}

function adviceEyebrow({ answer, chosen }) {
  if (chosen) return "✓ Chosen plan";
  return answer.revision > 1 ? `Advice, revision ${answer.revision}` : "Advice";
}

function choiceFacts(answer) {
  const { by, sender, time, note, bay } = answer.choice;
  const clock = alarmClock(answer);
  // As in the history, it is not rounded up.
  const chosenAt = clockIn(answer.site.time_zone, answer.alarm_time).time(time);
  const person = by ?? sender;
  const booking = bay && [
    " A bay is booked at ",
    el("bdi", workshopName(answer, bay.workshop_id)),
    ` from ${clock.time(bay.start)} to ${clock.time(bay.end)}.`,
  ];
  return [
    el("p.choice", "Chosen", person && [" by ", el("bdi", person)], ` at ${chosenAt}.`, booking),
    note && el("blockquote.choice-note", note),
  ];
}

export function workshopName(answer, workshopId) {
  return answer.places.workshops.find(({ id }) => id === workshopId)?.name || workshopId;
}

/** That a plan was chosen already stands above. */
function whatChanged({ revision, revision_reason: reason, choice }) {
  if (!reason || choice?.revision === revision - 1) return null;
  return el("p.changed", el("strong", "What changed: "), reason);
}

function planReasons({ answer, plan, recommended }) {
  const allReasons = plan === recommended ? answer.reasons : answer.choice.reasons;
  const [when, ...reasons] = allReasons.map((reason) => withoutSummary(reason, plan));
  const reasonsTitle = plan === recommended ? "Why this plan" : "How it differs from the advice";
  const reasonList =
    reasons.length > 0 &&
    el(
      "ul.reasons",
      reasons.map((reason) => el("li", reason)),
    );
  return [
    el("p.when", when),
    faultInstruction(answer),
    dispatcherWarnings(answer),
    // Once a plan is chosen, the reasons have done their work.
    answer.chosen && reasonList ? el("details.settled", el("summary", reasonsTitle), reasonList) : reasonList,
  ];
}

function faultInstruction({ fault }) {
  return fault?.action && el("p.instruction", el("strong", "Tell the driver: "), el("bdi", fault.action));
}

/** A reason may start with the summary, which already stands above it. Version 1.0 put a colon after it. */
function withoutSummary(reason, { summary }) {
  const prefix = [`${summary}. `, `${summary}: `].find((each) => reason.startsWith(each));
  return prefix ? capitalise(reason.slice(prefix.length)) : reason;
}

function keyFigures(answer, decision) {
  return el(
    "dl.figures",
    delayFigure(answer, decision),
    arrivalFigure(answer, decision),
    riskFigure(answer, decision),
    labelledValue("Public time loss", vehicleHours(decision.public_time_loss_h), el("small", " vehicle-h")),
    hasFleetCosts(answer) && fleetCostFigure(answer, decision),
  );
}

function delayFigure(answer, decision) {
  if (!isTour(answer)) {
    const label = hasStops(answer) ? "Expected delay" : "Repaired in";
    return labelledValue(label, duration(decision.mission_delay_h));
  }
  const lateCount = decision.timeline.filter(isLateStop).length;
  return labelledValue("Late stops", lateCount, el("small", ` of ${answer.places.customers.length}`));
}

/** On a tour, the time to tell the workshop matters more than that of the last stop. */
function arrivalFigure(answer, decision) {
  const clock = alarmClock(answer);
  if (decision.van_route && (isTour(answer) || !decision.customer_arrival)) {
    return labelledValue("Mended by", clock.time(decision.repaired_at));
  }
  if (decision.workshop_arrival && (isTour(answer) || !decision.customer_arrival)) {
    return labelledValue("At the workshop", clock.time(decision.workshop_arrival));
  }
  return decision.customer_arrival && labelledValue("At the customer", clock.time(decision.customer_arrival));
}

/** A truck that stands where it is runs no more risk, and waits for help. */
function riskFigure(answer, decision) {
  if (decision.van_route)
    return labelledValue("The van comes", alarmClock(answer).time(decision.workshop_arrival));
  const first = decision.timeline.find((entry) => entry.actor === "truck");
  if (first?.kind === "stand") return labelledValue("Tow truck comes", alarmClock(answer).time(first.end));
  return labelledValue("Breakdown chance", breakdownChance(decision.breakdown_probability));
}

function breakdownChance(probability) {
  if (probability < LIKELY_BREAKDOWN_PROBABILITY) return percent(probability);
  return el("span.likely", `${WARNING_SIGN} ${percent(probability)}`);
}

function fleetCostFigure(answer, decision) {
  const amount = money(decision.fleet_cost, answer.site);
  return el("div.fleet-cost", el("dt", "Expected fleet cost"), el("dd", amount, " ", placeholderTag(answer)));
}

function labelledValue(label, ...value) {
  return el("div", el("dt", label), el("dd", value));
}
