// The state that the parts of a view share. It tells four decisions apart:
//   recommended  the published advice, which never changes here
//   chosen       the one that a dispatcher has chosen, if any
//   pick         the cheapest at the prices that the dispatcher is trying
//   shown        the one that the map and the timeline show
import { costsAt, hasFleetCosts } from "./pricing.js";

// An answer rounds the fleet's costs to 0.01, so a smaller saving than this may be none.
const FLEET_COST_TOLERANCE = 0.02;

export class Comparison {
  #listeners = [];

  constructor(answer) {
    this.answer = answer;
    this.decisions = answer.decisions.map((decision, index) => ({ ...decision, number: index + 1 }));
    this.front = this.decisions.filter((decision) => decision.pareto);
    this.recommended = this.decisions.find((decision) => decision.id === answer.recommended);
    this.chosen = this.decisions.find((decision) => decision.id === answer.chosen);
    // What the truck is to do, as things stand.
    this.plan = this.chosen ?? this.recommended;
    this.baseline = this.decisions.find((decision) => decision.id === answer.baseline);
    const { public_hour_cost, delay_hour_cost } = answer.prices;
    this.sitePrices = { public_hour_cost, delay_hour_cost };
    this.prices = this.sitePrices;
    this.pick = this.recommended;
    this.shown = this.plan;
  }

  get atSitePrices() {
    return Object.entries(this.sitePrices).every(([name, price]) => this.prices[name] === price);
  }

  /** At the prices that are being tried. At the site's own, the figures are the answer's. */
  costsOf(decision) {
    const costs = costsAt(this.prices, decision, this.answer);
    if (!this.atSitePrices) return costs;
    return { ...costs, items: decision.fleet_cost_items, fleet: decision.fleet_cost, total: decision.cost };
  }

  /** A tie goes to the recommended one, then to the front, then to the first listed. */
  cheapestAt(prices) {
    const totalOf = (decision) => costsAt(prices, decision, this.answer).total;
    const tolerance = hasFleetCosts(this.answer) ? FLEET_COST_TOLERANCE : 0;
    let cheapest = this.recommended;
    for (const decision of this.#candidatesAt(prices)) {
      if (totalOf(decision) < totalOf(cheapest) - tolerance) cheapest = decision;
    }
    return cheapest;
  }

  /** Where delay is one of several fleet costs, another price for it can bring others onto the front. */
  #candidatesAt(prices) {
    const frontHolds =
      !hasFleetCosts(this.answer) || prices.delay_hour_cost === this.sitePrices.delay_hour_cost;
    if (frontHolds) return this.front;
    return [...this.front, ...this.decisions.filter((decision) => !decision.pareto && !decision.ruled_out)];
  }

  setPrices(prices) {
    this.prices = prices;
    this.pick = this.atSitePrices ? this.recommended : this.cheapestAt(prices);
    this.show(this.atSitePrices ? this.plan : this.pick);
  }

  show(decision) {
    this.shown = decision;
    for (const listener of this.#listeners) listener();
  }

  /** Calls the listener now, and after each change. */
  watch(listener) {
    this.#listeners.push(listener);
    listener();
  }

  /** Calls the listener with the shown decision: now, and whenever another is shown. */
  watchShown(listener) {
    let lastShown = null;
    this.watch(() => {
      if (lastShown === this.shown) return;
      lastShown = this.shown;
      listener(lastShown);
    });
  }
}
