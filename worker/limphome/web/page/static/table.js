// The table of decisions. Its radio buttons let the keyboard show one.
import { priceTags } from "./costs.js";
import { card, el, setChildren } from "./dom.js";
import { capitalise, countOf, describeRoute, duration, money, percent, vehicleHours } from "./format.js";
import { delayLabel, hasDeadlines, isTour } from "./mission.js";
import { hasFleetCosts } from "./pricing.js";
import { strategyOf } from "./strategies.js";

/**
 * `revealShown()` brings the shown decision's timeline and route into view.
 * `chooseButton(decision)` is described in view.js.
 */
export function decisionTable(comparison, { revealShown, chooseButton }) {
  const columns = decisionColumns(comparison);
  const headings = el(
    "tr",
    el("th", { scope: "col" }, "Decision"),
    columns.map((column) => el("th.figure", { scope: "col" }, column.title)),
  );
  const rows = comparison.decisions.map((decision) =>
    decisionRow(comparison, decision, { columns, revealShown, chooseButton }),
  );
  const table = el("table", el("thead", headings), el("tbody", rows));
  const tagHolder = el("div");
  if (hasFleetCosts(comparison.answer)) {
    table.classList.add("with-costs");
    comparison.watch(() => setChildren(tagHolder, priceTags(comparison)));
  }
  const note = decisionTableNote(comparison);
  return card({ className: "decisions", title: "Decisions" }, tagHolder, table, note);
}

function decisionColumns(comparison) {
  const { answer } = comparison;
  const costColumn = (title, part) => ({
    title,
    textOf: (decision) => money(comparison.costsOf(decision)[part], answer.site),
  });
  const chanceColumn = (title, field) => ({ title, textOf: (decision) => percent(decision[field]) });
  const columns = [
    hasFleetCosts(answer) && costColumn("Total cost", "total"),
    hasFleetCosts(answer) && costColumn("Fleet cost", "fleet"),
    { title: delayLabel(answer), textOf: (decision) => duration(decision.mission_delay_h) },
    { title: "Public loss", textOf: (decision) => `${vehicleHours(decision.public_time_loss_h)} h` },
    !answer.broken_down && chanceColumn("Breakdown", "breakdown_probability"),
    hasDeadlines(answer) && chanceColumn("Late", "late_probability"),
  ];
  return columns.filter(Boolean);
}

function decisionTableNote({ answer, decisions, baseline }) {
  const sentences = [
    `${decisions.length} of ${countOf(answer.decisions_evaluated, "decision")} evaluated.`,
    "Delay and public loss (in vehicle-hours) are expected values, with the risk of a breakdown counted in.",
    isTour(answer) && "The delay is summed over the stops, and “Late” is the chance that any is late.",
    hasFleetCosts(answer) && "The total is the fleet cost plus the public loss at its price.",
    `The baseline is ${strategyOf(baseline).baselineText}.`,
  ];
  return el("p.note", sentences.filter(Boolean).join(" "));
}

function decisionRow(comparison, decision, { columns, revealShown, chooseButton }) {
  const show = () => comparison.show(decision);
  const radio = el("input", { type: "radio", name: "decision", value: decision.id, onchange: show });
  const pickTag = el("span.tag.pick", "★ Pick");
  const adviceTag = el("span.tag", "Advice");
  const description = el(
    "span.description",
    el("bdi", decision.summary),
    decision.pareto && el("span.visually-hidden", ". On the Pareto front. "),
    el(
      "small",
      decision === comparison.chosen && el("span.tag.chosen", "✓ Chosen"),
      pickTag,
      adviceTag,
      decision === comparison.baseline && el("span.tag", "Baseline"),
      decision.ruled_out && el("span.tag.forbidden", "Ruled out"),
      describeWayToRepair(comparison.answer, decision),
    ),
  );
  const buttons = el(
    "span.row-buttons",
    el("button.link", { type: "button", onclick: revealShown }, "Timeline ↑"),
    chooseButton(decision),
  );
  const cells = columns.map((column) => el("td.figure", { "data-name": column.title }));
  const row = el(
    decision.ruled_out ? "tr.forbidden" : "tr",
    { "data-decision": decision.id, onclick: show },
    el("th", { scope: "row" }, el("div", el("label", radio, numberBadge(decision), description), buttons)),
    cells,
  );

  comparison.watch(() => {
    const isShown = decision === comparison.shown;
    const isPick = decision === comparison.pick;
    row.classList.toggle("shown", isShown);
    row.classList.toggle("pick", isPick);
    radio.checked = isShown;
    columns.forEach((column, index) => setChildren(cells[index], column.textOf(decision)));
    pickTag.hidden = !isPick;
    // The advice needs a tag of its own only when trial prices have moved the pick away from it.
    adviceTag.hidden = isPick || decision !== comparison.recommended;
  });
  return row;
}

function describeWayToRepair(answer, decision) {
  const {
    first_route: firstRoute,
    tow_route: towRoute,
    van_route: vanRoute,
    after_stops: stopsBefore,
  } = decision;
  const stopCount = answer.places.customers.length;
  const isBetweenStops = stopsBefore > 0 && stopsBefore < stopCount;
  const parts = [
    isBetweenStops && `Repair after ${stopsBefore} of ${stopCount} stops`,
    (firstRoute.km > 0 || !(towRoute || vanRoute)) && describeRoute(firstRoute, answer.site),
    towRoute?.km > 0 && `towed ${describeRoute(towRoute, answer.site)}`,
    vanRoute && `van: ${describeRoute(vanRoute, answer.site)}`,
  ];
  return capitalise(parts.filter(Boolean).join(" · "));
}

function numberBadge(decision) {
  if (decision.pareto) return el("span.number.front", decision.number);
  if (decision.ruled_out) return el("span.number.ruled-out", decision.number);
  return el("span.number", decision.number);
}
