// The shown decision by the clock, and the roads that it takes.
import { card, el, setChildren } from "./dom.js";
import { countOf, describeRoute, duration, percent } from "./format.js";
import { delayLabel, hasDeadlines, hasStops, isLateStop, isTour } from "./mission.js";
import { legNames } from "./strategies.js";
import { timelineList } from "./timeline.js";

/** `chooseButton(decision)` is described in view.js. */
export function journeyCard(comparison, chooseButton) {
  const { answer } = comparison;
  const body = el("div.journey-body");
  comparison.watchShown((decision) => {
    setChildren(
      body,
      el("p.subject", { tabindex: -1 }, `${decision.number}: ${decision.summary}`),
      decision !== comparison.plan && notThePlan(comparison, body, chooseButton),
      isTour(answer) && tourTally(answer, decision),
      timelineList(answer, decision),
      roadList(answer, decision),
      timelineNote(answer, decision),
      vanNote(decision),
      hoursNote(answer),
    );
  });
  return card({ className: "journey", title: "Timeline" }, body);
}

/** The timeline stands right under the advice, so any other decision's must not pass for it. */
function notThePlan(comparison, body, chooseButton) {
  const plan = comparison.chosen ? "the chosen plan" : "the advice";
  function showPlan() {
    comparison.show(comparison.plan);
    // The button is gone, and cannot keep the focus.
    body.querySelector(".subject").focus({ preventScroll: true });
  }
  return el(
    "p.not-advice",
    comparison.shown.ruled_out
      ? el("span.tag.forbidden", "The red stop lamp rules this out")
      : el("span.tag.amber", `This is not ${plan}`),
    el("button.link", { type: "button", onclick: showPlan }, `Show ${plan}`),
    chooseButton(comparison.shown),
  );
}

function tourTally(answer, decision) {
  const lateCount = decision.timeline.filter(isLateStop).length;
  return el(
    "p.tally",
    `${placeOfRepair(answer, decision)} `,
    lateCount ? el("strong", `${countOf(lateCount, "stop")} late.`) : "No stop is late.",
  );
}

function placeOfRepair(answer, { after_stops: stopsBefore }) {
  const stopsAfter = answer.places.customers.length - stopsBefore;
  if (!stopsBefore) return "The repair comes first.";
  if (!stopsAfter) return "The repair comes last.";
  return `${countOf(stopsBefore, "stop")} before the repair, ${stopsAfter} after.`;
}

function roadList(answer, decision) {
  const names = legNames(answer, decision);
  const legs = [
    { name: names.first, route: decision.first_route },
    { name: "Towed", route: decision.tow_route },
    { name: "The van", route: decision.van_route },
    { name: "The spare truck, to the workshop", route: decision.spare_route },
    { name: names.second, route: decision.second_route },
  ];
  const item = ({ name, route }) => el("li", el("strong", `${name}: `), describeRoute(route, answer.site));
  return el("ul.roads", legs.filter(({ route }) => route?.km > 0).map(item));
}

function timelineNote(answer, decision) {
  // A truck that drives nowhere before its repair has no risk left to run.
  if (!decision.breakdown_profile.stretch_km) return null;
  const proviso = "The times hold if the truck does not break down.";
  if (hasStops(answer) && !hasDeadlines(answer)) return el("p.note", proviso);
  const delay = isTour(answer) ? "delay over all stops" : delayLabel(answer).toLowerCase();
  const outlook = decision.delay_p95_h
    ? `the ${delay} is at most ${duration(decision.delay_p95_h)}`
    : "it is on time";
  return el("p.note", `${proviso} In 19 cases of 20, ${outlook}.`);
}

function vanNote({ van_success_probability: chance }) {
  if (chance == null || chance >= 1) return null;
  return el("p.note", `In ${percent(1 - chance)} of cases the van cannot mend it, and the truck is towed.`);
}

function hoursNote({ inputs: { driver } }) {
  if (!driver) return null;
  const clocks = [
    `${duration(driver.until_break_h)} until a break`,
    `${duration(driver.driving_left_h)} of driving`,
    `${duration(driver.duty_left_h)} of duty`,
  ];
  return el("p.note", `By the ${driver.rules.toUpperCase()} rules, the driver has ${clocks.join(", ")}.`);
}
