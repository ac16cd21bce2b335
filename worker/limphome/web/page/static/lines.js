// Decodes and cuts the lines of the map. A line is a list of points, each [lat, lon] as Leaflet takes them.

const STEPS_PER_DEGREE = 1e5;

// Google's encoded polyline has five bits of a number in each character, and a sixth that says "more follow".
const POLYLINE_CHARACTER_OFFSET = 63;
const POLYLINE_BITS_PER_CHARACTER = 5;
const POLYLINE_VALUE_MASK = 0b011111;
const POLYLINE_MORE_FOLLOWS = 0b100000;

/** The same meridian within 180° of `referenceLon`, so that a route across the date line stays whole. */
function lonNear(lon, referenceLon) {
  return lon - 360 * Math.round((lon - referenceLon) / 360);
}

/** A place as a point on the same side of the date line as the truck. */
export function pointOfPlace({ lat, lon }, truck) {
  return [lat, lonNear(lon, truck.lon)];
}

/** A route as a line on the same side of the date line as the truck. No route gives an empty line. */
export function routeLine(route, truck) {
  const points = pointsFromSteps(decodePolyline(route?.polyline ?? ""));
  return points.map(([lat, lon]) => pointOfPlace({ lat, lon }, truck));
}

/** The numbers in it, which are steps from the point before. */
export function decodePolyline(encoded) {
  const steps = [];
  let value = 0;
  let shift = 0;
  for (const character of encoded) {
    const bits = character.charCodeAt(0) - POLYLINE_CHARACTER_OFFSET;
    value |= (bits & POLYLINE_VALUE_MASK) << shift;
    shift += POLYLINE_BITS_PER_CHARACTER;
    if (bits & POLYLINE_MORE_FOLLOWS) continue;

    const isNegative = value & 1;
    steps.push(isNegative ? ~(value >> 1) : value >> 1);
    value = 0;
    shift = 0;
  }
  return steps;
}

/** The steps come in pairs: north and east from the point before. */
function pointsFromSteps(steps) {
  const points = [];
  let north = 0;
  let east = 0;
  for (let index = 0; index < steps.length; index += 2) {
    north += steps[index];
    east += steps[index + 1];
    points.push([north / STEPS_PER_DEGREE, east / STEPS_PER_DEGREE]);
  }
  return points;
}

/** The part of a line between two shares of its length. The shares may lie outside 0 to 1. */
export function sliceLine(line, fromShare, toShare) {
  if (line.length < 2 || toShare <= 0 || fromShare >= 1) return [];
  const segmentsM = d3.pairs(line, (previous, point) => L.latLng(point).distanceTo(previous));
  const distancesM = d3.cumsum([0, ...segmentsM]);
  const fromM = fromShare * distancesM.at(-1);
  const toM = toShare * distancesM.at(-1);

  const interpolate = d3.scaleLinear(distancesM, line).clamp(true);
  // The scale reuses the array that it returns, so it is copied.
  const pointAt = (distanceM) => [...interpolate(distanceM)];
  const between = line.filter((_, index) => distancesM[index] > fromM && distancesM[index] < toM);
  return [pointAt(fromM), ...between, pointAt(toM)];
}
