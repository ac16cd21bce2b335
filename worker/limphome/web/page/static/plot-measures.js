// What the plot can set the public time loss against. Each measure has its own Pareto front.
import { duration, money } from "./format.js";
import { delayLabel } from "./mission.js";
import { hasFleetCosts } from "./pricing.js";
import { costAxis, delayAxis } from "./scales.js";

/** The first is the one that the pick is made on. */
export function plotMeasures(answer) {
  const delay = delayMeasure(answer);
  return hasFleetCosts(answer) ? [fleetCostMeasure(answer), delay] : [delay];
}

/** It stays at the site's prices during a trial, because the answer's front holds only for those. */
function fleetCostMeasure({ site }) {
  const name = site.currency?.trim() ? `Fleet cost, ${site.currency},` : "Fleet cost";
  return {
    name: "Fleet cost",
    axisTitle: `${name} at the site’s prices`,
    amountOf: (decision) => decision.fleet_cost,
    isOnFront: (decision) => decision.pareto,
    format: (amount) => money(amount, site),
    makeAxis: costAxis,
  };
}

/** The paper's own trade-off. */
function delayMeasure(answer) {
  return {
    name: delayLabel(answer),
    axisTitle: delayLabel(answer),
    amountOf: (decision) => decision.mission_delay_h,
    isOnFront: (decision) => decision.risk_pareto,
    format: duration,
    makeAxis: delayAxis,
  };
}
