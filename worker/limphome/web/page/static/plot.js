// The Pareto plot: public time loss against delay.
import { el, legend, onResize } from "./dom.js";
import { delayName, duration, vehicleHours } from "./format.js";
import { delayAxis, lossAxis } from "./scales.js";

const MARGIN = { top: 30, right: 14, bottom: 40, left: 46 };
const INSET = 20;
const BADGE = 10;
const LABEL_ROOM = 34; // under the lowest badge

export function paretoPlot(choice) {
  const frame = el("div.plot");
  const description = "Public time loss against delay. The table of decisions has the same figures.";
  const svg = d3.select(frame).append("svg").attr("role", "img").attr("aria-label", description);
  const mark = () => markChoice(svg, choice, frame.clientWidth);
  const close = onResize(frame, () => {
    drawPlot(svg, choice, frame.clientWidth, frame.clientHeight);
    mark();
  });
  choice.watch(mark);
  const key = legend([
    ["dot.front", "Pareto front"],
    choice.decisions.some((each) => !each.pareto && !each.ruled_out) && ["dot", "Beaten by another"],
    choice.decisions.some((each) => each.ruled_out) && ["dot.ruled-out", "Ruled out"],
    ["dot.ringed", "Shown"],
  ]);
  return { nodes: [frame, key], close };
}

function drawPlot(svg, choice, width, height) {
  const box = {
    left: MARGIN.left,
    right: width - MARGIN.right,
    top: MARGIN.top,
    bottom: height - MARGIN.bottom,
  };
  const x = delayAxis(
    choice.decisions.map((each) => each.mission_delay_h),
    [box.left + INSET, box.right - INSET],
  );
  const y = lossAxis(
    choice.decisions.map((each) => each.public_time_loss_h),
    [box.bottom - LABEL_ROOM, box.top + INSET / 2],
  );
  svg.attr("viewBox", [0, 0, width, height]).selectChildren().remove();

  const axis = (side, { scale, ticks, label }, length) =>
    side(scale).tickValues(ticks).tickFormat(label).tickSize(-length).tickPadding(6);
  const group = (name) => svg.append("g").attr("class", name);
  group("axis x")
    .attr("transform", `translate(0,${box.bottom})`)
    .call(axis(d3.axisBottom, x, box.bottom - box.top));
  group("axis y")
    .attr("transform", `translate(${box.left},0)`)
    .call(axis(d3.axisLeft, y, box.right - box.left));
  const title = (text, { logarithmic }) =>
    svg
      .append("text")
      .attr("class", "title")
      .text(logarithmic ? `${text} (log scale)` : text);
  title("↑ Public time loss, vehicle-hours", y).attr("y", 13);
  title(delayName(choice.answer), x)
    .attr("x", box.right)
    .attr("y", height - 4)
    .attr("text-anchor", "end")
    .append("tspan")
    .text(" →");

  const points = choice.decisions.map((decision) => ({
    decision,
    at: [x.scale(decision.mission_delay_h), y.scale(decision.public_time_loss_h)],
  }));
  const front = d3.sort(
    points.filter(({ decision }) => decision.pareto),
    ({ at }) => at[0],
  );
  svg
    .append("path")
    .attr("class", "front-line")
    .attr("d", d3.line()(front.map(({ at }) => at)));
  spread(points, box);
  drawLeaders(group("leaders"), points);
  drawBadges(group("badges"), points, choice);
  group("roles");
}

/** Decisions often differ by less than a badge, so badges give way to each other. */
function spread(points, box) {
  for (const point of points) [point.x, point.y] = point.at;
  const simulation = d3
    .forceSimulation(points)
    .force(
      "x",
      d3.forceX(({ at }) => at[0]).strength(({ decision }) => (decision.pareto ? 0.5 : 0.1)),
    )
    .force(
      "y",
      d3.forceY(({ at }) => at[1]).strength(({ decision }) => (decision.pareto ? 0.5 : 0.1)),
    )
    .force("apart", d3.forceCollide(BADGE + 2).iterations(3))
    .stop();
  for (let tick = 0; tick < 150; tick++) {
    simulation.tick();
    for (const point of points) {
      point.x = Math.max(box.left + BADGE, Math.min(box.right - BADGE, point.x));
      point.y = Math.max(box.top + BADGE / 2, Math.min(box.bottom - LABEL_ROOM, point.y));
    }
  }
}

function drawLeaders(group, points) {
  const moved = group
    .selectAll()
    .data(points.filter(({ x, y, at }) => Math.hypot(x - at[0], y - at[1]) > 2))
    .enter();
  moved.append("path").attr("d", ({ x, y, at }) => d3.line()([at, [x, y]]));
  moved
    .append("circle")
    .attr("r", 2)
    .attr("cx", ({ at }) => at[0])
    .attr("cy", ({ at }) => at[1]);
}

function drawBadges(group, points, choice) {
  const badges = group
    .selectAll()
    .data(points)
    .join("g")
    .attr("class", "point")
    .classed("front", ({ decision }) => decision.pareto)
    .classed("ruled-out", ({ decision }) => decision.ruled_out)
    .attr("data-decision", ({ decision }) => decision.id)
    .attr("transform", ({ x, y }) => `translate(${x},${y})`)
    .on("click", (_, { decision }) => choice.choose(decision));
  badges
    .append("circle")
    .attr("class", "ring")
    .attr("r", BADGE + 4);
  badges.append("circle").attr("class", "disc").attr("r", BADGE);
  badges
    .append("text")
    .attr("dy", "0.35em")
    .text(({ decision }) => decision.number);
  badges.append("title").text(({ decision }) => {
    const risks = `${vehicleHours(decision.public_time_loss_h)} vehicle-hours, ${duration(decision.mission_delay_h)}`;
    return `${decision.summary}: ${risks}`;
  });
}

function markChoice(svg, choice, width) {
  const badges = svg.selectAll(".point");
  badges.classed("chosen", ({ decision }) => decision === choice.chosen);
  badges.classed("pick", ({ decision }) => decision === choice.pick);
  const role = ({ decision }) =>
    [decision === choice.pick && "★ Pick", decision === choice.baseline && "Baseline"]
      .filter(Boolean)
      .join(", ");
  const taken = badges.data().map(({ x, y }) => [x, y, BADGE]);
  svg
    .select(".roles")
    .selectAll("text")
    .data(badges.data().filter(role))
    .join("text")
    .classed("pick", ({ decision }) => decision === choice.pick)
    .text(role)
    .attr("dy", "0.35em")
    .attr("transform", (point) => `translate(${freeSpot(point, 3.4 * role(point).length, taken, width)})`);
}

/** The centre of a label beside its badge, where it covers the least. `taken` has [x, y, half the width]. */
function freeSpot({ x, y }, half, taken, width) {
  const [aside, off] = [BADGE + 8 + half, 2 * BADGE + 4];
  const spots = [
    [aside, 0],
    [-aside, 0],
    [0, -off],
    [0, off],
    [half, -off],
    [aside, -off],
    [half, off],
  ];
  const cover = ([atX, atY]) =>
    (atX - half < MARGIN.left || atX + half > width || atY < MARGIN.top - 6 ? 10 : 0) +
    taken.filter((other) => Math.abs(other[0] - atX) < half + other[2] && Math.abs(other[1] - atY) < 18)
      .length;
  const spot = d3.least(
    spots.map(([right, down]) => [x + right, y + down]),
    cover,
  );
  taken.push([...spot, half]);
  return spot;
}
