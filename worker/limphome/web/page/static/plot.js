// The Pareto plot: public time loss against the fleet's cost or the delay. Each decision is a numbered badge.
import { el, legend, onResize, setChildren } from "./dom.js";
import { vehicleHours } from "./format.js";
import {
  BADGE_RADIUS_PX,
  LABEL_ROOM_PX,
  PLOT_MARGIN_PX,
  placeBadgeLabels,
  spreadBadges,
} from "./plot-layout.js";
import { plotMeasures } from "./plot-measures.js";
import { lossAxis } from "./scales.js";

// Keeps the outermost badges off the edges of the plot.
const AXIS_INSET_PX = 20;
const RING_RADIUS_PX = BADGE_RADIUS_PX + 4;
// A badge that has moved further than this gets a leader line to its true place.
const MIN_LEADER_LENGTH_PX = 2;

export function paretoPlot(comparison) {
  const measures = plotMeasures(comparison.answer);
  let [measure] = measures;
  const container = el("div.plot");
  const legendHolder = el("div");
  const svg = d3.select(container).append("svg").attr("role", "img");
  const highlight = () => highlightShown(svg, comparison, container.clientWidth);

  function draw() {
    const description = `Public time loss against ${measure.name.toLowerCase()}.`;
    svg.attr("aria-label", `${description} The table of decisions has the same figures.`);
    drawPlot(svg, comparison, measure, { width: container.clientWidth, height: container.clientHeight });
    highlight();
  }
  function show(newMeasure) {
    measure = newMeasure;
    setChildren(legendHolder, plotLegend(comparison.decisions, measure));
    if (container.clientWidth > 0) draw();
  }

  show(measure);
  const close = onResize(container, draw);
  comparison.watch(highlight);
  return { nodes: [measures.length > 1 && measureSwitch(measures, show), container, legendHolder], close };
}

function measureSwitch(measures, show) {
  const buttons = measures.map((measure, index) => {
    const attributes = { type: "button", "aria-pressed": String(index === 0), onclick: () => press(index) };
    return el("button", attributes, measure.name);
  });
  function press(pressedIndex) {
    buttons.forEach((button, index) => button.setAttribute("aria-pressed", index === pressedIndex));
    show(measures[pressedIndex]);
  }
  return el("div.switch", { role: "group", "aria-label": "Plot the public time loss against" }, buttons);
}

function plotLegend(decisions, measure) {
  const someAreBeaten = decisions.some((decision) => !measure.isOnFront(decision) && !decision.ruled_out);
  const someAreRuledOut = decisions.some((decision) => decision.ruled_out);
  return legend([
    { sample: "dot.front", meaning: "Pareto front" },
    someAreBeaten && { sample: "dot", meaning: "Beaten by another" },
    someAreRuledOut && { sample: "dot.ruled-out", meaning: "Ruled out" },
    { sample: "dot.ringed", meaning: "Shown" },
  ]);
}

function drawPlot(svg, comparison, measure, { width, height }) {
  const area = {
    left: PLOT_MARGIN_PX.left,
    right: width - PLOT_MARGIN_PX.right,
    top: PLOT_MARGIN_PX.top,
    bottom: height - PLOT_MARGIN_PX.bottom,
  };
  const amounts = comparison.decisions.map(measure.amountOf);
  const lossesH = comparison.decisions.map((decision) => decision.public_time_loss_h);
  const xAxis = measure.makeAxis(amounts, [area.left + AXIS_INSET_PX, area.right - AXIS_INSET_PX]);
  const yAxis = lossAxis(lossesH, [area.bottom - LABEL_ROOM_PX, area.top + AXIS_INSET_PX / 2]);
  const points = comparison.decisions.map((decision) => ({
    decision,
    isOnFront: measure.isOnFront(decision),
    trueX: xAxis.scale(measure.amountOf(decision)),
    trueY: yAxis.scale(decision.public_time_loss_h),
  }));
  spreadBadges(points, area);

  svg.attr("viewBox", [0, 0, width, height]);
  svg.selectChildren().remove();
  drawAxes(svg, { xAxis, yAxis, area });
  appendAxisTitle(svg, "↑ Public time loss, vehicle-hours", yAxis).attr("y", 13);
  appendAxisTitle(svg, measure.axisTitle, xAxis)
    .attr("x", area.right)
    .attr("y", height - 4)
    .attr("text-anchor", "end")
    .append("tspan")
    .text(" →");
  drawFrontLine(svg, points);
  drawLeaderLines(svg, points);
  drawBadges(svg, points, comparison, measure);
  appendGroup(svg, "badge-labels");
}

function appendGroup(svg, className) {
  return svg.append("g").attr("class", className);
}

function drawAxes(svg, { xAxis, yAxis, area }) {
  // A negative tick size draws each tick across the plot, as a grid line.
  const withGrid = (makeAxis, { scale, ticks, formatTick }, gridLengthPx) =>
    makeAxis(scale).tickValues(ticks).tickFormat(formatTick).tickSize(-gridLengthPx).tickPadding(6);
  appendGroup(svg, "axis x")
    .attr("transform", `translate(0,${area.bottom})`)
    .call(withGrid(d3.axisBottom, xAxis, area.bottom - area.top));
  appendGroup(svg, "axis y")
    .attr("transform", `translate(${area.left},0)`)
    .call(withGrid(d3.axisLeft, yAxis, area.right - area.left));
}

function appendAxisTitle(svg, text, axis) {
  const title = axis.isLogarithmic ? `${text} (log scale)` : text;
  return svg.append("text").attr("class", "title").text(title);
}

function drawFrontLine(svg, points) {
  const front = points.filter((point) => point.isOnFront);
  const leftToRight = d3.sort(front, (point) => point.trueX);
  const corners = leftToRight.map((point) => [point.trueX, point.trueY]);
  svg.append("path").attr("class", "front-line").attr("d", d3.line()(corners));
}

function drawLeaderLines(svg, points) {
  const hasMoved = ({ x, y, trueX, trueY }) => Math.hypot(x - trueX, y - trueY) > MIN_LEADER_LENGTH_PX;
  const leaders = appendGroup(svg, "leaders").selectAll().data(points.filter(hasMoved)).enter();
  leaders.append("path").attr("d", ({ x, y, trueX, trueY }) =>
    d3.line()([
      [trueX, trueY],
      [x, y],
    ]),
  );
  leaders
    .append("circle")
    .attr("r", 2)
    .attr("cx", (point) => point.trueX)
    .attr("cy", (point) => point.trueY);
}

function drawBadges(svg, points, comparison, measure) {
  const badges = appendGroup(svg, "badges")
    .selectAll()
    .data(points)
    .join("g")
    .attr("class", "point")
    .classed("front", (point) => point.isOnFront)
    .classed("ruled-out", ({ decision }) => decision.ruled_out)
    .attr("data-decision", ({ decision }) => decision.id)
    .attr("transform", ({ x, y }) => `translate(${x},${y})`)
    .on("click", (_, { decision }) => comparison.show(decision));
  badges.append("circle").attr("class", "ring").attr("r", RING_RADIUS_PX);
  badges.append("circle").attr("class", "disc").attr("r", BADGE_RADIUS_PX);
  badges
    .append("text")
    .attr("dy", "0.35em")
    .text(({ decision }) => decision.number);
  badges.append("title").text(({ decision }) => badgeTooltip(decision, measure));
}

function badgeTooltip(decision, measure) {
  const loss = `${vehicleHours(decision.public_time_loss_h)} vehicle-hours`;
  return `${decision.summary}: ${loss}, ${measure.format(measure.amountOf(decision))}`;
}

function highlightShown(svg, comparison, plotWidthPx) {
  const badges = svg.selectAll(".point");
  badges.classed("shown", ({ decision }) => decision === comparison.shown);
  badges.classed("pick", ({ decision }) => decision === comparison.pick);

  const points = badges.data();
  const labels = points
    .map((point) => ({ point, text: badgeLabelText(point.decision, comparison) }))
    .filter((label) => label.text);
  svg
    .select(".badge-labels")
    .selectAll("text")
    .data(placeBadgeLabels(labels, points, plotWidthPx))
    .join("text")
    .classed("pick", (label) => label.point.decision === comparison.pick)
    .text((label) => label.text)
    .attr("dy", "0.35em")
    .attr("transform", ({ x, y }) => `translate(${x},${y})`);
}

function badgeLabelText(decision, comparison) {
  const roles = [];
  if (decision === comparison.chosen) roles.push("Chosen");
  if (decision === comparison.pick) roles.push("★ Pick");
  if (decision === comparison.baseline) roles.push("Baseline");
  return roles.join(", ");
}
