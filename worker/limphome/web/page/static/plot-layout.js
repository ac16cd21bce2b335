// Where the plot's badges and labels go, so that they do not cover each other.
// A point has its decision's true place as `trueX` and `trueY`, and the centre of its badge as `x` and `y`.
import { clamp } from "./clamp.js";

export const PLOT_MARGIN_PX = { top: 30, right: 14, bottom: 40, left: 46 };
export const BADGE_RADIUS_PX = 10;
// Kept free under the lowest badge, for its label.
export const LABEL_ROOM_PX = 34;

const BADGE_CLEARANCE_PX = 2;
const SIMULATION_STEPS = 150;
// Badges on the Pareto front are pulled harder towards their true places, so the others give way.
const PULL_ON_FRONT = 0.5;
const PULL_OFF_FRONT = 0.1;

const LABEL_CHARACTER_WIDTH_PX = 6.8;
const LABEL_HEIGHT_PX = 18;
const LABEL_MIN_Y_PX = PLOT_MARGIN_PX.top - 6;
// Each badge or label that a label covers counts as 1.
const OUTSIDE_PLOT_PENALTY = 10;

/** Sets each point's `x` and `y`. Decisions often differ by less than a badge, so the badges move apart. */
export function spreadBadges(points, area) {
  for (const point of points) {
    point.x = point.trueX;
    point.y = point.trueY;
  }
  const pull = (point) => (point.isOnFront ? PULL_ON_FRONT : PULL_OFF_FRONT);
  const simulation = d3
    .forceSimulation(points)
    .force("x", d3.forceX((point) => point.trueX).strength(pull))
    .force("y", d3.forceY((point) => point.trueY).strength(pull))
    .force("apart", d3.forceCollide(BADGE_RADIUS_PX + BADGE_CLEARANCE_PX).iterations(3))
    .stop();
  for (let step = 0; step < SIMULATION_STEPS; step++) {
    simulation.tick();
    for (const point of points) {
      point.x = clamp(point.x, area.left + BADGE_RADIUS_PX, area.right - BADGE_RADIUS_PX);
      point.y = clamp(point.y, area.top + BADGE_RADIUS_PX / 2, area.bottom - LABEL_ROOM_PX);
    }
  }
}

/** Gives each `{point, text}` a centre `x` and `y` beside its badge, where it covers the least. */
export function placeBadgeLabels(labels, points, plotWidthPx) {
  const taken = points.map(({ x, y }) => ({ x, y, halfWidth: BADGE_RADIUS_PX }));
  const placed = [];
  for (const label of labels) {
    const best = d3.least(candidateSpots(label), (spot) => spotPenalty(spot, taken, plotWidthPx));
    taken.push(best);
    placed.push({ ...label, x: best.x, y: best.y });
  }
  return placed;
}

/** In order of preference. */
function candidateSpots({ point, text }) {
  const halfWidth = (LABEL_CHARACTER_WIDTH_PX * text.length) / 2;
  const beside = BADGE_RADIUS_PX + 8 + halfWidth;
  const below = 2 * BADGE_RADIUS_PX + 4;
  const above = -below;
  const offsets = [
    { x: beside, y: 0 },
    { x: -beside, y: 0 },
    { x: 0, y: above },
    { x: 0, y: below },
    { x: halfWidth, y: above },
    { x: beside, y: above },
    { x: halfWidth, y: below },
  ];
  return offsets.map((offset) => ({ x: point.x + offset.x, y: point.y + offset.y, halfWidth }));
}

function spotPenalty({ x, y, halfWidth }, taken, plotWidthPx) {
  const isOutside = x - halfWidth < PLOT_MARGIN_PX.left || x + halfWidth > plotWidthPx || y < LABEL_MIN_Y_PX;
  const covered = taken.filter(
    (other) => Math.abs(other.x - x) < halfWidth + other.halfWidth && Math.abs(other.y - y) < LABEL_HEIGHT_PX,
  );
  return covered.length + (isOutside ? OUTSIDE_PLOT_PENALTY : 0);
}
