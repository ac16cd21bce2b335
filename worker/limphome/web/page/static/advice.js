// The head of a view: which truck, what to do, why, and what to distrust.
import { el } from "./dom.js";
import { clockOf, duration, percent, sentence, vehicleHours } from "./format.js";

export function heading(answer) {
  const clock = clockOf(answer.site.time_zone, answer.alarm_time);
  const { fault } = answer;
  const facts = [
    ["Alarm", answer.alarm_id],
    ["Raised", clock.full(answer.alarm_time)],
    Date.parse(answer.planned_from) !== Date.parse(answer.alarm_time) && [
      "Planned from",
      clock.time(answer.planned_from),
    ],
    ["Deadline", answer.deadline ? clock.time(answer.deadline) : "no mission"],
  ];
  return el(
    "header.heading",
    el("h1", { tabindex: -1 }, answer.vehicle_id),
    fault &&
      el(
        "p.fault",
        fault.lamp &&
          el(`span.tag.${fault.lamp === "red" ? "red" : "amber"}`, `${sentence(fault.lamp)} lamp`),
        el("bdi.code", fault.code),
        fault.description && el("bdi", fault.description),
      ),
    el(
      "dl.facts",
      facts.filter(Boolean).map(([name, value]) => el("div", el("dt", name), el("dd", value))),
    ),
  );
}

export function stopLamp(answer) {
  const notice = answer.warnings.find(({ code }) => code === "red_stop_lamp");
  return notice && el("p.stop-lamp", { role: "alert" }, el("span.stop-sign", "STOP"), notice.message);
}

export function advice({ answer, recommended }) {
  const warnings = answer.warnings.filter(({ code }) => code !== "red_stop_lamp");
  const repeated = `${recommended.summary}: `;
  const reason = (text) => (text.startsWith(repeated) ? sentence(text.slice(repeated.length)) : text);
  return el(
    "section.card.advice",
    { "aria-label": "Advice" },
    el(
      "div.words",
      el("p.eyebrow", answer.revision > 1 ? `Advice, revision ${answer.revision}` : "Advice"),
      el("h2", recommended.summary),
      answer.revision_reason && el("p.changed", el("strong", "What changed: "), answer.revision_reason),
      el(
        "ul.reasons",
        answer.reasons.map((text) => el("li", reason(text))),
      ),
    ),
    figures(answer, recommended),
    warnings.length > 0 &&
      el(
        "ul.warnings",
        { "aria-label": "Warnings" },
        warnings.map(({ message }) => el("li", message)),
      ),
  );
}

function figures(answer, decision) {
  const clock = clockOf(answer.site.time_zone, answer.alarm_time);
  const figure = (name, value, unit) => el("div", el("dt", name), el("dd", value, unit && el("small", unit)));
  const chance = percent(decision.breakdown_probability);
  return el(
    "dl.figures",
    figure(answer.deadline ? "Expected delay" : "Repaired in", duration(decision.mission_delay_h)),
    decision.customer_arrival
      ? figure("At the customer", clock.time(decision.customer_arrival))
      : figure("At the workshop", clock.time(decision.workshop_arrival)),
    figure(
      "Breakdown chance",
      decision.breakdown_probability < 0.5 ? chance : el("span.likely", `⚠\uFE0E ${chance}`),
    ),
    figure("Public time loss", vehicleHours(decision.public_time_loss_h), " vehicle-h"),
  );
}
