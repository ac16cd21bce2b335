// The plot's axes. Each turns logarithmic when its values span too much to be read otherwise.
// An axis is `{scale, ticks, formatTick, isLogarithmic}`.
import { duration } from "./format.js";

// An axis is linear until its greatest value is `MAX_LINEAR_…_RATIO` times its least.
// A value under `NEGLIGIBLE_…` counts as that much, so that a zero does not force a logarithm.
const MAX_LINEAR_LOSS_RATIO = 20;
const NEGLIGIBLE_LOSS_H = 0.01;
const MAX_LINEAR_DELAY_RATIO = 12;
const NEGLIGIBLE_DELAY_H = 0.5;
const MAX_LINEAR_COST_RATIO = 8;
const NEGLIGIBLE_COST = 1;

const COST_TICK_GAP_PX = 56;
const LINEAR_LOSS_TICK_COUNT = 4;
const MINUTES_PER_DAY = 1440;
const LINEAR_DELAY_STEPS_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, MINUTES_PER_DAY];
const LINEAR_DELAY_TICK_GAP_PX = 76;
const MIN_DELAY_SPAN_MINUTES = 2;
const LOG_DELAY_TICKS_H = [0, 0.25, 0.5, 1, 2, 4, 8, 24, 48, 96, 168, 336];
const LOG_DELAY_TICK_GAP_PX = 48;

export function lossAxis(lossesH, rangePx) {
  const [leastH, mostH] = d3.extent(lossesH);
  const isLogarithmic = mostH > MAX_LINEAR_LOSS_RATIO * Math.max(leastH, NEGLIGIBLE_LOSS_H);
  const makeScale = isLogarithmic ? logLossScale : linearLossScale;
  return { ...makeScale({ leastH, mostH, rangePx }), formatTick: d3.format(",~r"), isLogarithmic };
}

export function delayAxis(delaysH, rangePx) {
  const [leastH, mostH] = d3.extent(delaysH);
  const isLogarithmic = mostH > MAX_LINEAR_DELAY_RATIO * Math.max(leastH, NEGLIGIBLE_DELAY_H);
  const makeScale = isLogarithmic ? logDelayScale : linearDelayScale;
  return { ...makeScale({ leastH, mostH, rangePx }), formatTick: duration, isLogarithmic };
}

export function costAxis(costs, rangePx) {
  const [least, most] = d3.extent(costs);
  const isLogarithmic = most > MAX_LINEAR_COST_RATIO * Math.max(least, NEGLIGIBLE_COST);
  const makeScale = isLogarithmic ? logCostScale : linearCostScale;
  const { scale, ticks } = makeScale({ least, most, rangePx });
  return { scale, ticks: spacedTicks(ticks, scale), formatTick: d3.format(",~f"), isLogarithmic };
}

function linearCostScale({ least, most, rangePx }) {
  const [startPx, endPx] = rangePx;
  const tickCount = Math.max(2, Math.floor((endPx - startPx) / COST_TICK_GAP_PX));
  const scale = d3.scaleLinear([least, Math.max(most, least + NEGLIGIBLE_COST)], rangePx).nice(tickCount);
  return { scale, ticks: scale.ticks(tickCount) };
}

function logCostScale({ least, most, rangePx }) {
  const powers = d3.range(Math.ceil(Math.log10(most)) + 1);
  const roundCosts = [0, ...powers.flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power))];
  const start = roundCosts.findLast((cost) => cost <= least);
  const scale = d3.scaleSymlog([start, most], rangePx).constant(NEGLIGIBLE_COST);
  return { scale, ticks: roundCosts.filter((cost) => start <= cost && cost <= most) };
}

/** Leaves out each tick whose label would touch the one before. */
function spacedTicks(ticks, scale) {
  const kept = [];
  for (const tick of ticks) {
    if (!kept.length || scale(tick) - scale(kept.at(-1)) >= COST_TICK_GAP_PX) kept.push(tick);
  }
  return kept;
}

function linearLossScale({ mostH, rangePx }) {
  const scale = d3.scaleLinear([0, Math.max(mostH, NEGLIGIBLE_LOSS_H)], rangePx).nice(LINEAR_LOSS_TICK_COUNT);
  return { scale, ticks: scale.ticks(LINEAR_LOSS_TICK_COUNT) };
}

function logLossScale({ leastH, mostH, rangePx }) {
  const lowestPower = Math.floor(Math.log10(Math.max(leastH, NEGLIGIBLE_LOSS_H)));
  const highestPower = Math.ceil(Math.log10(mostH));
  const ticks = d3.range(lowestPower, highestPower + 1).map((power) => 10 ** power);
  if (leastH < NEGLIGIBLE_LOSS_H) ticks.unshift(0);
  // A symmetric logarithm has a place for zero, because it is linear near it.
  const linearUpToH = 10 ** lowestPower / 5;
  const scale = d3.scaleSymlog(d3.extent(ticks), rangePx).constant(linearUpToH);
  return { scale, ticks };
}

function linearDelayScale({ leastH, mostH, rangePx }) {
  const [startPx, endPx] = rangePx;
  const maxSteps = Math.max(2, Math.floor(Math.abs(endPx - startPx) / LINEAR_DELAY_TICK_GAP_PX));
  const spanMinutes = Math.max(60 * (mostH - leastH), MIN_DELAY_SPAN_MINUTES);
  const stepMinutes = roundStepMinutes(spanMinutes, maxSteps);

  const firstStep = Math.floor((60 * leastH) / stepMinutes);
  const lastStep = Math.max(Math.ceil((60 * mostH) / stepMinutes), firstStep + 1);
  const stepsH = d3.range(firstStep, lastStep + 1).map((step) => (step * stepMinutes) / 60);
  // Rounding both ends outward can add a step for which there is no room.
  const allFit = stepsH.length <= maxSteps + 1;
  const ticks = allFit ? stepsH : stepsH.filter((_, index) => index % 2 === 0);
  return { scale: d3.scaleLinear(d3.extent(stepsH), rangePx), ticks };
}

/** The shortest round step that covers the span in `maxSteps`. */
function roundStepMinutes(spanMinutes, maxSteps) {
  const listedStep = LINEAR_DELAY_STEPS_MINUTES.find((step) => spanMinutes / step <= maxSteps);
  return listedStep ?? MINUTES_PER_DAY * Math.ceil(spanMinutes / maxSteps / MINUTES_PER_DAY);
}

function logDelayScale({ leastH, mostH, rangePx }) {
  const startH = LOG_DELAY_TICKS_H.findLast((hours) => hours <= leastH);
  const linearUpToH = 0.25;
  const scale = d3.scaleSymlog([startH, mostH], rangePx).constant(linearUpToH);
  const ticks = [startH];
  for (const hours of LOG_DELAY_TICKS_H) {
    const gapPx = scale(hours) - scale(ticks.at(-1));
    if (hours <= mostH && gapPx > LOG_DELAY_TICK_GAP_PX) ticks.push(hours);
  }
  return { scale, ticks };
}
