// The controls for trial prices. The slider weighs the fleet against the public, and the fields set prices.
import { clamp } from "./clamp.js";
import { el, setChildren } from "./dom.js";
import { chargesDelay, hasFleetCosts } from "./pricing.js";

const SLIDER_STEPS = 200;
// The slider reaches this many times past the lowest and the highest ratio that matters.
const SLIDER_MARGIN_FACTOR = 10;
const MIN_STEPS_FOR_BAND_NUMBER = 8;
const MAX_PRICE = 1e15;

/**
 * The two ways in which the slider can work. Its "ratio" is what a unit of the fleet's burden is worth
 * in public hours. The burden is hours of delay in the one, and money in the other.
 */
const DELAY_PRICE_SLIDER = {
  label: "Price of an hour of delay against a public hour",
  rightEnd: "Save our time →",
  burdenOf: (decision) => decision.mission_delay_h,
  ratioOf: (prices) =>
    prices.public_hour_cost ? prices.delay_hour_cost / prices.public_hour_cost : Infinity,
  pricesAt(ratio, prices) {
    // With a public price of 0, every ratio would give the same prices.
    const publicHourCost = prices.public_hour_cost || 1;
    return { public_hour_cost: publicHourCost, delay_hour_cost: roundPrice(publicHourCost * ratio) };
  },
  spokenValue: (prices) => `${prices.delay_hour_cost} against ${prices.public_hour_cost}`,
};
const PUBLIC_PRICE_SLIDER = {
  label: "The fleet’s cost against the public time loss",
  rightEnd: "Save our money →",
  burdenOf: (decision) => decision.fleet_cost,
  ratioOf: (prices) => 1 / prices.public_hour_cost,
  pricesAt: (ratio, prices) => ({ ...prices, public_hour_cost: roundPrice(1 / ratio) }),
  spokenValue: (prices) => `${prices.public_hour_cost} for a public hour`,
};

function roundPrice(price) {
  return Number(price.toPrecision(3));
}

export function priceControls(comparison) {
  const { answer } = comparison;
  const movesDelayPrice = chargesDelay(answer) && !hasFleetCosts(answer);
  const mode = movesDelayPrice ? DELAY_PRICE_SLIDER : PUBLIC_PRICE_SLIDER;
  const scale = sliderScale(comparison, mode);
  const slider = ratioSlider(comparison, mode, scale);
  const inCurrency = answer.site.currency?.trim() ? `, ${answer.site.currency}` : "";
  const fields = el(
    "div.fields",
    priceField(comparison, { name: "public_hour_cost", label: `Price of a public hour${inCurrency}` }),
    chargesDelay(answer) &&
      priceField(comparison, { name: "delay_hour_cost", label: `Price of an hour’s delay${inCurrency}` }),
  );
  fields.append(resetButton(comparison, { slider, fields }));
  return el(
    "div.prices",
    el("div.slider-ends", el("span", "← Spare other road users"), el("span", mode.rightEnd)),
    slider,
    pickBands(comparison, mode, scale),
    fields,
    outcomeLine(comparison),
  );
}

/** A logarithmic scale that covers the site's ratio and every ratio at which the pick changes. */
function sliderScale({ front, sitePrices }, mode) {
  const allRatios = [...breakEvenRatios(front, mode), mode.ratioOf(sitePrices)];
  const ratios = allRatios.filter((ratio) => ratio > 0 && ratio < Infinity);
  const lowest = (d3.min(ratios) ?? 1) / SLIDER_MARGIN_FACTOR;
  const highest = (d3.max(ratios) ?? 1) * SLIDER_MARGIN_FACTOR;
  const logRatioAt = d3.scaleLinear([0, SLIDER_STEPS], [Math.log(lowest), Math.log(highest)]);
  return {
    ratioAt: (step) => Math.exp(logRatioAt(step)),
    stepAt: (ratio) => logRatioAt.invert(Math.log(clamp(ratio, lowest, highest))),
  };
}

/** The ratios at which two neighbours on the Pareto front cost the same. */
function breakEvenRatios(front, { burdenOf }) {
  return d3.pairs(d3.sort(front, burdenOf), (lighter, heavier) => {
    const lossSavedH = lighter.public_time_loss_h - heavier.public_time_loss_h;
    return lossSavedH / (burdenOf(heavier) - burdenOf(lighter));
  });
}

function ratioSlider(comparison, mode, scale) {
  const slider = el("input", {
    type: "range",
    max: SLIDER_STEPS,
    "aria-label": mode.label,
    oninput: () =>
      comparison.setPrices(mode.pricesAt(scale.ratioAt(slider.valueAsNumber), comparison.prices)),
  });
  comparison.watch(() => {
    slider.value = scale.stepAt(mode.ratioOf(comparison.prices));
    const spokenValue = `${mode.spokenValue(comparison.prices)}: decision ${comparison.pick.number}`;
    slider.setAttribute("aria-valuetext", spokenValue);
  });
  return slider;
}

/** The bands under the slider, which show the pick along each part of it. A typed price can move them. */
function pickBands(comparison, mode, scale) {
  const holder = el("div.bands", { "aria-hidden": "true" });
  const pickAt = (step) => comparison.cheapestAt(mode.pricesAt(scale.ratioAt(step), comparison.prices));
  function band([decision, steps]) {
    const node = el("span", steps.length >= MIN_STEPS_FOR_BAND_NUMBER && decision.number);
    node.style.flexGrow = steps.length;
    node.classList.toggle("pick", decision === comparison.pick);
    return node;
  }
  comparison.watch(() => setChildren(holder, d3.groups(d3.range(SLIDER_STEPS + 1), pickAt).map(band)));
  return holder;
}

function priceField(comparison, { name, label }) {
  const field = el("input", {
    type: "number",
    name,
    min: 0,
    max: MAX_PRICE,
    step: "any",
    required: "",
    oninput() {
      if (field.validity.valid) comparison.setPrices({ ...comparison.prices, [name]: field.valueAsNumber });
    },
  });
  comparison.watch(() => {
    // Writing an equal number back would disturb the typing, and turn "1.0" into "1".
    if (field.valueAsNumber !== comparison.prices[name]) field.value = comparison.prices[name];
  });
  return el("label", label, field);
}

function resetButton(comparison, { slider, fields }) {
  function reset() {
    comparison.setPrices(comparison.sitePrices);
    // The button is now disabled, and cannot keep the focus.
    slider.focus();
  }
  const button = el("button", { type: "button", onclick: reset }, "Reset");
  function update() {
    // An invalid price changes nothing but its field, and that too needs resetting.
    button.disabled = comparison.atSitePrices && !fields.querySelector(":invalid");
  }
  comparison.watch(update);
  fields.addEventListener("input", update);
  return button;
}

function outcomeLine(comparison) {
  const line = el("p.outcome", { role: "status" });
  comparison.watch(() => {
    line.classList.toggle("moved", comparison.pick !== comparison.recommended);
    setChildren(line, describeOutcome(comparison));
  });
  return line;
}

function describeOutcome({ answer, front, pick, recommended, atSitePrices }) {
  if (pick !== recommended) {
    const name = el("strong", `${pick.number}: ${pick.summary}`);
    return ["At these prices the pick among those listed is ", name, "."];
  }
  if (!atSitePrices) return "At these prices the pick stays the same.";
  const whose = answer.prices.placeholder ? "These are placeholder prices." : "These are the site’s prices.";
  if (front.length > 1) return `${whose} What you try here is not saved.`;
  const noPrice = hasFleetCosts(answer) ? "No public price" : "No price";
  return `${whose} ${noPrice} changes the pick: it is the only decision on the front.`;
}
