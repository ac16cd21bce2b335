// The lines of the map, as arrays of [lat, lon].

const STEPS_PER_DEGREE = 1e5;

/** The same meridian, within half a turn of `near`, so that a route across the date line stays whole. */
export const lonNear = (lon, near) => lon - 360 * Math.round((lon - near) / 360);

function pointsOf(steps) {
  const points = [];
  for (let at = 0, lat = 0, lon = 0; at < steps.length; at += 2) {
    lat += steps[at];
    lon += steps[at + 1];
    points.push([lat / STEPS_PER_DEGREE, lon / STEPS_PER_DEGREE]);
  }
  return points;
}

/** From Google's encoded polyline. */
export function routeLine(route, nearLon) {
  const steps = [];
  let [value, shift] = [0, 0];
  for (const character of route?.polyline ?? "") {
    const bits = character.charCodeAt(0) - 63;
    value |= (bits & 31) << shift;
    shift += 5;
    if (bits < 32) {
      steps.push(value & 1 ? ~(value >> 1) : value >> 1);
      value = shift = 0;
    }
  }
  return pointsOf(steps).map(([lat, lon]) => [lat, lonNear(lon, nearLon)]);
}

/** From the `Lines` of roads.py. */
export function roadLines({ lengths, steps }) {
  const points = pointsOf(steps);
  let end = 0;
  return lengths.map((length) => points.slice(end, (end += length)));
}

/** The part of a line between two shares of its length. */
export function partOf(line, from, to) {
  if (line.length < 2 || to <= 0 || from >= 1) return [];
  const along = d3.cumsum(line, (point, at) => (at ? L.latLng(point).distanceTo(line[at - 1]) : 0));
  const pointAt = d3.scaleLinear(along, line).clamp(true);
  const [start, end] = [from * along.at(-1), to * along.at(-1)];
  // The scale reuses its result, so each end is copied.
  return [
    [...pointAt(start)],
    ...line.filter((_, at) => along[at] > start && along[at] < end),
    [...pointAt(end)],
  ];
}
