// Puts each label on the map on the side of its pin where it is in view and hides the least.
// All boxes and points here are in the window's pixels.

// In order of preference. The styles move a label to the side that its `data-side` names.
const LABEL_SIDES = ["right", "left", "above", "below"];
const CUT_OFF_PENALTY = 4;
const OVERLAP_PENALTY = 2;
const COVERS_ROUTE_PENALTY = 1;
const ROUTE_SAMPLE_SPACING_PX = 6;
const MAX_SAMPLES_PER_SEGMENT = 200;
const MAIN_PLACES = ".truck, .customer, .shown, .urgent";

/** The main places get the first choice of side. Any other label is hidden if it finds no free side. */
export function placeMarkerLabels(map, markerNodes, routeLines) {
  const container = map.getContainer();
  const mapBox = container.getBoundingClientRect();
  const routePoints = routeLines
    .flatMap((line) => samplePointsAlong(line, map, mapBox))
    .filter((point) => boxContains(mapBox, point));
  const pins = markerNodes.map((node) => node.querySelector(".pin"));
  const controls = container.querySelectorAll(".leaflet-control");
  const takenBoxes = [...pins, ...controls].map((node) => node.getBoundingClientRect());

  function isInView({ left, top, right, bottom }) {
    return boxContains(mapBox, { x: left, y: top }) && boxContains(mapBox, { x: right, y: bottom });
  }

  function penaltyFor(box) {
    const overlaps = takenBoxes.filter((other) => boxesOverlap(box, other));
    let penalty = OVERLAP_PENALTY * overlaps.length;
    if (!isInView(box)) penalty += CUT_OFF_PENALTY;
    if (routePoints.some((point) => boxContains(box, point))) penalty += COVERS_ROUTE_PENALTY;
    return penalty;
  }

  const labelled = markerNodes.filter((node) => node.querySelector(".label"));
  for (const node of d3.sort(labelled, (each) => !each.matches(MAIN_PLACES))) {
    const bestSide = d3.least(LABEL_SIDES, (side) => penaltyFor(moveLabelAndMeasure(node, side)));
    const box = moveLabelAndMeasure(node, bestSide);
    const hasRoom = isInView(box) && !takenBoxes.some((other) => boxesOverlap(box, other));
    const isCrowdedOut = !hasRoom && !node.matches(MAIN_PLACES);
    node.classList.toggle("crowded-out", isCrowdedOut);
    if (!isCrowdedOut) takenBoxes.push(box);
  }
}

function moveLabelAndMeasure(markerNode, side) {
  markerNode.dataset.side = side;
  return markerNode.querySelector(".label").getBoundingClientRect();
}

function samplePointsAlong(line, map, mapBox) {
  const corners = line.map((point) => map.latLngToContainerPoint(point).add([mapBox.left, mapBox.top]));
  return d3.pairs(corners).flatMap(([start, end]) => {
    const count = Math.min(
      Math.ceil(start.distanceTo(end) / ROUTE_SAMPLE_SPACING_PX),
      MAX_SAMPLES_PER_SEGMENT,
    );
    const segment = end.subtract(start);
    return d3.range(count).map((index) => start.add(segment.multiplyBy(index / count)));
  });
}

function boxContains(box, { x, y }) {
  return box.left < x && x < box.right && box.top < y && y < box.bottom;
}

function boxesOverlap(box, other) {
  return box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom;
}
