// What the parts of a view share: the prices, the pick at those prices, and the chosen decision.

export class Choice {
  #listeners = [];

  constructor(answer) {
    this.answer = answer;
    this.decisions = answer.decisions.map((decision, index) => ({ ...decision, number: index + 1 }));
    this.front = this.decisions.filter((decision) => decision.pareto);
    this.recommended = this.decisions.find((decision) => decision.id === answer.recommended);
    this.baseline = this.decisions.find((decision) => decision.id === answer.baseline);
    this.prices = answer.prices;
    this.pick = this.chosen = this.recommended;
  }

  get atSitePrices() {
    return Object.entries(this.answer.prices).every(([name, price]) => this.prices[name] === price);
  }

  /** The cheapest on the front. Of equals, the first listed. */
  cheapest(prices) {
    const cost = (decision) =>
      prices.public_hour_cost * decision.public_time_loss_h +
      prices.delay_hour_cost * decision.mission_delay_h;
    return this.front.reduce((best, each) => (cost(each) < cost(best) ? each : best), this.recommended);
  }

  setPrices(prices) {
    this.prices = prices;
    this.pick = this.chosen = this.atSitePrices ? this.recommended : this.cheapest(prices);
    this.#tell();
  }

  choose(decision) {
    this.chosen = decision;
    this.#tell();
  }

  /** Calls the listener now, and after each change. */
  watch(listener) {
    this.#listeners.push(listener);
    listener();
  }

  #tell() {
    for (const listener of this.#listeners) listener();
  }
}
