// The controls for trial prices. The slider sets their ratio, and the two fields set each exactly.
// A "ratio" here is always the price of an hour's delay over the price of a public hour.
import { clamp } from "./clamp.js";
import { el, setChildren } from "./dom.js";

const SLIDER_STEPS = 200;
// The slider reaches this many times past the lowest and the highest ratio that matters.
const SLIDER_MARGIN_FACTOR = 10;
const MIN_STEPS_FOR_BAND_NUMBER = 8;
const MAX_PRICE = 1e15;

export function priceControls(choice) {
  const scale = sliderScale(choice);
  const slider = ratioSlider(choice, scale);
  return el(
    "div.prices",
    el("div.slider-ends", el("span", "← Spare other road users"), el("span", "Save our time →")),
    slider,
    pickBands(choice, scale),
    el(
      "div.fields",
      priceField(choice, { name: "public_hour_cost", label: "Price of a public hour" }),
      priceField(choice, { name: "delay_hour_cost", label: "Price of an hour’s delay" }),
      resetButton(choice, slider),
    ),
    outcomeLine(choice),
  );
}

/** A logarithmic scale that covers the site's ratio and every ratio at which the pick changes. */
function sliderScale({ front, answer }) {
  const siteRatio = answer.prices.delay_hour_cost / answer.prices.public_hour_cost;
  const ratios = [...breakEvenRatios(front), siteRatio].filter((ratio) => ratio > 0 && ratio < Infinity);
  const lowest = (d3.min(ratios) ?? 1) / SLIDER_MARGIN_FACTOR;
  const highest = (d3.max(ratios) ?? 1) * SLIDER_MARGIN_FACTOR;
  const logRatioAt = d3.scaleLinear([0, SLIDER_STEPS], [Math.log(lowest), Math.log(highest)]);
  return {
    ratioAt: (step) => Math.exp(logRatioAt(step)),
    stepAt: (ratio) => logRatioAt.invert(Math.log(clamp(ratio, lowest, highest))),
  };
}

/** The ratios at which two neighbours on the Pareto front cost the same. */
function breakEvenRatios(front) {
  const fastestFirst = d3.sort(front, (decision) => decision.mission_delay_h);
  return d3.pairs(fastestFirst, (faster, slower) => {
    const lossSavedH = faster.public_time_loss_h - slower.public_time_loss_h;
    const delayAddedH = slower.mission_delay_h - faster.mission_delay_h;
    return lossSavedH / delayAddedH;
  });
}

function pricesWithRatio(ratio, publicHourCost) {
  return {
    public_hour_cost: publicHourCost,
    delay_hour_cost: Number((publicHourCost * ratio).toPrecision(3)),
  };
}

function ratioSlider(choice, scale) {
  const slider = el("input", {
    type: "range",
    max: SLIDER_STEPS,
    "aria-label": "Price of an hour of delay against a public hour",
    oninput() {
      // With a public price of 0, every ratio would give the same prices.
      const publicHourCost = choice.prices.public_hour_cost || 1;
      choice.setPrices(pricesWithRatio(scale.ratioAt(slider.valueAsNumber), publicHourCost));
    },
  });
  choice.watch(() => {
    const { public_hour_cost: publicHourCost, delay_hour_cost: delayHourCost } = choice.prices;
    const ratio = publicHourCost ? delayHourCost / publicHourCost : Infinity;
    slider.value = scale.stepAt(ratio);
    const spokenValue = `${delayHourCost} against ${publicHourCost}: decision ${choice.pick.number}`;
    slider.setAttribute("aria-valuetext", spokenValue);
  });
  return slider;
}

/** The bands under the slider, which show the pick along each part of it. */
function pickBands(choice, scale) {
  const pickAt = (step) => choice.cheapestAt(pricesWithRatio(scale.ratioAt(step), 1));
  const stepsByPick = d3.groups(d3.range(SLIDER_STEPS + 1), pickAt);
  const bands = stepsByPick.map(([decision, steps]) => {
    const band = el("span", steps.length >= MIN_STEPS_FOR_BAND_NUMBER && decision.number);
    band.style.flexGrow = steps.length;
    choice.watch(() => band.classList.toggle("pick", decision === choice.pick));
    return band;
  });
  return el("div.bands", { "aria-hidden": "true" }, bands);
}

function priceField(choice, { name, label }) {
  const field = el("input", {
    type: "number",
    name,
    min: 0,
    max: MAX_PRICE,
    step: "any",
    required: "",
    oninput() {
      if (field.validity.valid) choice.setPrices({ ...choice.prices, [name]: field.valueAsNumber });
    },
  });
  choice.watch(() => {
    // Writing an equal number back would disturb the typing, and turn "1.0" into "1".
    if (field.valueAsNumber !== choice.prices[name]) field.value = choice.prices[name];
  });
  return el("label", label, field);
}

function resetButton(choice, slider) {
  function reset() {
    choice.setPrices(choice.answer.prices);
    // The button is now disabled, and cannot keep the focus.
    slider.focus();
  }
  const button = el("button", { type: "button", onclick: reset }, "Reset");
  choice.watch(() => {
    button.disabled = choice.atSitePrices;
  });
  return button;
}

function outcomeLine(choice) {
  const line = el("p.outcome", { role: "status" });
  choice.watch(() => {
    line.classList.toggle("moved", choice.pick !== choice.recommended);
    setChildren(line, describeOutcome(choice));
  });
  return line;
}

function describeOutcome({ front, pick, recommended, atSitePrices }) {
  if (front.length === 1) return "No price changes the pick: it is the only decision on the front.";
  if (atSitePrices) return "These are the site’s prices. What you try here is not saved.";
  if (pick === recommended) return "At these prices the pick stays the same.";
  return ["At these prices the pick is ", el("strong", `${pick.number}: ${pick.summary}`), "."];
}
