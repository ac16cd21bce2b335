// The chosen decision in detail: its timetable and its breakdown profile.
import { card, el, setChildren } from "./dom.js";
import { alarmClock, delayLabel, describeRoute, duration } from "./format.js";
import { breakdownProfile } from "./profile.js";
import { strategyOf } from "./strategies.js";

/** `highlightStretch` shows a stretch of the route on the map (see map.js). */
export function journeyCard(choice, highlightStretch) {
  const body = el("div");
  let shown = null;
  choice.watch(() => {
    if (shown === choice.chosen) return;
    shown = choice.chosen;
    setChildren(
      body,
      el("p.subject", `${shown.number}: ${shown.summary}`),
      shown.ruled_out && el("p.tag.forbidden", "The red stop lamp rules this out"),
      timetable(choice.answer, shown),
      timetableNote(choice.answer, shown),
      el("h4", "Where it may break down"),
      breakdownProfile(choice.answer, shown, highlightStretch),
    );
  });
  return card({ className: "journey", title: "Along the chosen route" }, body);
}

function timetable(answer, decision) {
  const clock = alarmClock(answer);
  const item = ({ time, event, route }) =>
    el(
      "li",
      el("time", { datetime: time }, clock.time(time)),
      el("span", event, route && el("small", route)),
    );
  return el("ol.timetable", timetableEntries(decision).map(item));
}

function timetableEntries(decision) {
  const atWorkshop = {
    time: decision.workshop_arrival,
    event: `At workshop ${decision.workshop_id}`,
    route: describeWayTo("workshop", decision),
  };
  const repaired = { time: decision.repaired_at, event: "Repaired" };
  const atCustomer = {
    time: decision.customer_arrival,
    event: "At the customer",
    route: describeWayTo("customer", decision),
  };
  // The sort is stable, so the strategy's order decides between equal times.
  const deliversFirst = strategyOf(decision).firstLegEnd === "customer";
  const entries = deliversFirst ? [atCustomer, atWorkshop, repaired] : [atWorkshop, repaired, atCustomer];
  const withTimes = entries.filter((entry) => entry.time);
  return d3.sort(withTimes, (entry) => Date.parse(entry.time));
}

/** How the truck gets to the "workshop" or the "customer". Null if no leg is known to lead there. */
function describeWayTo(place, decision) {
  const { first_route: firstRoute, second_route: secondRoute } = decision;
  const strategy = strategyOf(decision);
  if (place === "workshop" && strategy.isTowed) {
    return firstRoute.km ? `${describeRoute(firstRoute)}, then by tow truck` : "by tow truck";
  }
  if (place === strategy.firstLegEnd) return describeRoute(firstRoute);
  if (place === strategy.secondLegEnd && secondRoute) return describeRoute(secondRoute);
  return null;
}

function timetableNote(answer, decision) {
  const outlook = decision.delay_p95_h
    ? `the ${delayLabel(answer).toLowerCase()} is at most ${duration(decision.delay_p95_h)}`
    : "it is on time";
  return el("p.note", `The times hold if the truck does not break down. In 19 cases of 20, ${outlook}.`);
}
