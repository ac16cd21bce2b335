// The plot's two axes. Each turns logarithmic when its values span too much to be read otherwise.
import { duration } from "./format.js";

const MINUTE_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];
const LOG_DELAYS_H = [0, 0.25, 0.5, 1, 2, 4, 8, 24, 48, 96, 168, 336];
const LEAST_LOSS_H = 0.01;

export function lossAxis(values, range) {
  const [least, most] = d3.extent(values);
  const label = d3.format(",~r");
  if (most <= 20 * Math.max(least, LEAST_LOSS_H)) {
    const scale = d3.scaleLinear([0, Math.max(most, LEAST_LOSS_H)], range).nice(4);
    return { scale, ticks: scale.ticks(4), label };
  }
  const [low, high] = [Math.floor(Math.log10(Math.max(least, LEAST_LOSS_H))), Math.ceil(Math.log10(most))];
  const ticks = d3.range(low, high + 1).map((power) => 10 ** power);
  // A symmetric logarithm has a place for zero.
  if (least < LEAST_LOSS_H) ticks.unshift(0);
  const scale = d3.scaleSymlog(d3.extent(ticks), range).constant(10 ** low / 5);
  return { scale, ticks, label, logarithmic: true };
}

export function delayAxis(values, range) {
  const [least, most] = d3.extent(values);
  const room = Math.max(2, Math.floor(Math.abs(range[1] - range[0]) / 76));
  if (most > 12 * Math.max(least, 0.5)) {
    const low = LOG_DELAYS_H.findLast((hours) => hours <= least);
    const scale = d3.scaleSymlog([low, most], range).constant(0.25);
    const ticks = [low];
    for (const hours of LOG_DELAYS_H)
      if (hours <= most && scale(hours) - scale(ticks.at(-1)) > 48) ticks.push(hours);
    return { scale, ticks, label: duration, logarithmic: true };
  }
  const spanMinutes = Math.max(60 * (most - least), 2);
  const minutes =
    MINUTE_STEPS.find((step) => spanMinutes / step <= room) ?? 1440 * Math.ceil(spanMinutes / room / 1440);
  const first = Math.floor((60 * least) / minutes);
  const last = Math.max(Math.ceil((60 * most) / minutes), first + 1);
  const steps = d3.range(first, last + 1).map((count) => (count * minutes) / 60);
  const ticks = steps.filter((_, at) => steps.length <= room + 1 || at % 2 === 0);
  return { scale: d3.scaleLinear(d3.extent(steps), range), ticks, label: duration };
}
