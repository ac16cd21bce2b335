// The shown decision's cost, item by item, beside that of the decision it is best compared with.
import { card, el, setChildren } from "./dom.js";
import { capitalise, money } from "./format.js";
import { placeholderTag } from "./warnings.js";

const COST_ITEM_LABELS = new Map(
  Object.entries({
    delay: "Delay",
    late_stop: "Late stops",
    breakdown: "Breakdown",
    tow_callout: "Tow call-out",
    tow_km: "Towing",
    roadside_hour: "Standing in the road",
    truck_hour: "Truck time",
    truck_km: "Distance",
    side_street_km: "Side streets",
    van_callout: "Van call-out",
    spare_truck: "Spare truck",
  }),
);
// Anything less is written as 0.
const LEAST_COST_SHOWN = 0.5;

export function costCard(comparison) {
  const body = el("div");
  const note = "Each figure is an expected value: a cost times the chance that it is paid.";
  comparison.watch(() => setChildren(body, priceTags(comparison), costTable(comparison), el("p.note", note)));
  return card({ className: "costs", title: "What it costs" }, body);
}

/** Says whose prices the money is at, unless they are simply the site's own. */
export function priceTags(comparison) {
  const trialTag = !comparison.atSitePrices && el("span.tag.amber.trial", "At your trial prices");
  return el("p.price-tags", placeholderTag(comparison.answer), trialTag);
}

function costTable(comparison) {
  const decisions = [comparison.shown, comparedDecision(comparison)].filter(Boolean);
  const costs = decisions.map((decision) => comparison.costsOf(decision));
  const row = (selector, label, amountOf) =>
    el(
      selector,
      el("th", { scope: "row" }, label),
      costs.map((each) => el("td", money(amountOf(each), comparison.answer.site))),
    );
  const heading = (decision) => el("th", { scope: "col" }, costColumnTitle(decision, comparison));
  return el(
    "table",
    el("thead", el("tr", el("td"), decisions.map(heading))),
    el(
      "tbody",
      itemsToShow(costs).map((item) => row("tr", costItemLabel(item), ({ items }) => items[item] ?? 0)),
    ),
    el(
      "tfoot",
      row("tr.sum", "Fleet cost", ({ fleet }) => fleet),
      row("tr", "Public time loss", ({ publicLoss }) => publicLoss),
      row("tr.sum", "Total cost", ({ total }) => total),
    ),
  );
}

/** The pick. For the pick itself the baseline, or where that is ruled out, the cheapest other one. */
function comparedDecision(comparison) {
  const { shown, pick, baseline, decisions } = comparison;
  if (shown !== pick) return pick;
  if (baseline !== pick && !baseline.ruled_out) return baseline;
  const others = decisions.filter((decision) => decision !== pick && !decision.ruled_out);
  return d3.least(others, (decision) => comparison.costsOf(decision).total);
}

function costColumnTitle(decision, { pick, baseline, shown, chosen }) {
  if (decision === chosen) return `${decision.number}: Chosen`;
  if (decision === pick) return `${decision.number}: Pick`;
  if (decision.ruled_out) return `${decision.number}: Ruled out`;
  if (decision === baseline) return `${decision.number}: Baseline`;
  return `${decision.number}: ${decision === shown ? "Shown" : "Next best"}`;
}

/** In the answer's order, so that the rows keep their places from one decision to the next. */
function itemsToShow(costs) {
  const allItems = new Set(costs.flatMap(({ items }) => Object.keys(items)));
  return [...allItems].filter((item) => costs.some(({ items }) => Math.abs(items[item]) > LEAST_COST_SHOWN));
}

function costItemLabel(item) {
  return COST_ITEM_LABELS.get(item) ?? capitalise(item.replaceAll("_", " "));
}
