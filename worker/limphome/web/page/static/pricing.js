// What a decision costs, at the site's prices or at those that the dispatcher is trying.
// `prices` is `{public_hour_cost, delay_hour_cost}`. The fleet's other prices are always the site's.
import { hasStops } from "./mission.js";

/** Whether the fleet pays for anything but delay. If not, the trade-off is the paper's. */
export function hasFleetCosts(answer) {
  return Object.entries(answer.prices.fleet).some(([item, price]) => item !== "delay" && price > 0);
}

/** On a site with [costs], a truck with no stops pays for its hours and not for delay. */
export function chargesDelay(answer) {
  const { fleet, delay_hour_cost: delayHourCost } = answer.prices;
  if (hasStops(answer) || fleet.delay > 0) return true;
  return !hasFleetCosts(answer) && delayHourCost === 0;
}

/** Returns `{items, fleet, publicLoss, total}`, all in money. The items add up to `fleet`. */
export function costsAt(prices, decision, answer) {
  const items = decision.fleet_cost_items;
  const delay = chargesDelay(answer) ? prices.delay_hour_cost * decision.mission_delay_h : 0;
  const fleet = decision.fleet_cost - (items.delay ?? 0) + delay;
  const publicLoss = prices.public_hour_cost * decision.public_time_loss_h;
  return { items: { ...items, delay }, fleet, publicLoss, total: fleet + publicLoss };
}
