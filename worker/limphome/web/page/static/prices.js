// The slider sets the ratio of the two prices, and the two fields set them exactly.
import { el, fill } from "./dom.js";

const NOTCHES = 200;

export function priceControls(choice) {
  const ratioAt = ratioScale(choice);
  const slider = el("input", {
    type: "range",
    max: NOTCHES,
    "aria-label": "Price of an hour of delay against a public hour",
    oninput: () => choice.setPrices(pricesAt(choice.prices, ratioAt(slider.valueAsNumber))),
  });
  const outcome = el("p.outcome", { role: "status" });
  const back = () => {
    choice.setPrices(choice.answer.prices);
    slider.focus();
  };
  const reset = el("button", { type: "button", onclick: back }, "Reset");

  choice.watch(() => {
    const { public_hour_cost: publicCost, delay_hour_cost: delayCost } = choice.prices;
    const ratio = publicCost ? delayCost / publicCost : Infinity;
    slider.value = ratioAt.invert(Math.min(Math.max(ratio, ratioAt(0)), ratioAt(NOTCHES)));
    slider.setAttribute(
      "aria-valuetext",
      `${delayCost} against ${publicCost}: decision ${choice.pick.number}`,
    );
    reset.disabled = choice.atSitePrices;
    outcome.classList.toggle("moved", choice.pick !== choice.recommended);
    fill(outcome, outcomeOf(choice));
  });
  return el(
    "div.prices",
    el("div.ends", el("span", "← Spare other road users"), el("span", "Save our time →")),
    slider,
    bands(choice, ratioAt),
    el(
      "div.fields",
      priceField(choice, "public_hour_cost", "Price of a public hour"),
      priceField(choice, "delay_hour_cost", "Price of an hour’s delay"),
      reset,
    ),
    outcome,
  );
}

/** Notch to ratio. It reaches past the site's ratio, and past each at which two on the front cost the same. */
function ratioScale({ front, answer: { prices } }) {
  const even = d3
    .pairs(d3.sort(front, (decision) => decision.mission_delay_h))
    .map(([a, b]) => (a.public_time_loss_h - b.public_time_loss_h) / (b.mission_delay_h - a.mission_delay_h));
  const ratios = [...even, prices.delay_hour_cost / prices.public_hour_cost];
  const [least = 1, most = 1] = d3.extent(ratios.filter((ratio) => ratio > 0 && ratio < Infinity));
  const ends = [Math.log(least / 10), Math.log(most * 10)];
  const logarithm = d3.scaleLinear([0, NOTCHES], ends);
  const ratioAt = (notch) => Math.exp(logarithm(notch));
  return Object.assign(ratioAt, { invert: (ratio) => logarithm.invert(Math.log(ratio)) });
}

function pricesAt(prices, ratio) {
  const publicCost = prices.public_hour_cost || 1;
  return { public_hour_cost: publicCost, delay_hour_cost: Number((publicCost * ratio).toPrecision(3)) };
}

/** Under the slider: which decision is the pick along each part of it. */
function bands(choice, ratioAt) {
  const picks = d3.range(NOTCHES + 1).map((notch) => choice.cheapest(pricesAt({}, ratioAt(notch))));
  const band = ([decision, notches]) => {
    const node = el("span", notches.length >= NOTCHES / 25 && decision.number);
    node.style.flexGrow = notches.length;
    choice.watch(() => node.classList.toggle("pick", decision === choice.pick));
    return node;
  };
  return el("div.bands", { "aria-hidden": "true" }, d3.groups(picks, (decision) => decision).map(band));
}

function priceField(choice, name, label) {
  const typed = () =>
    field.validity.valid && choice.setPrices({ ...choice.prices, [name]: field.valueAsNumber });
  const field = el("input", {
    type: "number",
    name,
    min: 0,
    max: 1e15,
    step: "any",
    required: "",
    oninput: typed,
  });
  choice.watch(() => {
    if (field.valueAsNumber !== choice.prices[name]) field.value = choice.prices[name];
  });
  return el("label", label, field);
}

function outcomeOf({ front, pick, recommended, atSitePrices }) {
  if (front.length === 1) return "No price changes the pick: it is the only decision on the front.";
  if (atSitePrices) return "These are the site’s prices. What you try here is not saved.";
  if (pick === recommended) return "At these prices the pick stays the same.";
  return ["At these prices the pick is ", el("strong", `${pick.number}: ${pick.summary}`), "."];
}
