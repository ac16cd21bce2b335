// The state that the parts of a view share. It tells three decisions apart:
//   recommended  the published advice, which never changes here
//   pick         the cheapest at the prices that the dispatcher is trying
//   chosen       the one that the map and the timetable show

export class Choice {
  #listeners = [];

  constructor(answer) {
    this.answer = answer;
    this.decisions = answer.decisions.map((decision, index) => ({ ...decision, number: index + 1 }));
    this.front = this.decisions.filter((decision) => decision.pareto);
    this.recommended = this.decisions.find((decision) => decision.id === answer.recommended);
    this.baseline = this.decisions.find((decision) => decision.id === answer.baseline);
    this.prices = answer.prices;
    this.pick = this.recommended;
    this.chosen = this.recommended;
  }

  get atSitePrices() {
    return Object.entries(this.answer.prices).every(([name, price]) => this.prices[name] === price);
  }

  /** The cheapest on the Pareto front. A tie goes to the recommended one, then to the first listed. */
  cheapestAt(prices) {
    let cheapest = this.recommended;
    for (const decision of this.front) {
      if (costAt(prices, decision) < costAt(prices, cheapest)) cheapest = decision;
    }
    return cheapest;
  }

  setPrices(prices) {
    this.prices = prices;
    this.pick = this.atSitePrices ? this.recommended : this.cheapestAt(prices);
    this.choose(this.pick);
  }

  choose(decision) {
    this.chosen = decision;
    for (const listener of this.#listeners) listener();
  }

  /** Calls the listener now, and after each change. */
  watch(listener) {
    this.#listeners.push(listener);
    listener();
  }
}

function costAt(prices, decision) {
  const publicCost = prices.public_hour_cost * decision.public_time_loss_h;
  const delayCost = prices.delay_hour_cost * decision.mission_delay_h;
  return publicCost + delayCost;
}
