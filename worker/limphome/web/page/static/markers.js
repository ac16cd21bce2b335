// The places on the map. Each kind differs by shape and by words, not only by colour.
import { el } from "./dom.js";
import { lonNear } from "./lines.js";

const STATUS_WORDS = {
  open: "open",
  shut: "shut",
  unavailable: "unavailable",
  lacks_skill: "cannot do this repair",
  cut_off: "cut off",
};

/** Labels keep off the lines that `chosenLegs()` gives. */
export function addMarkers(map, choice, chosenLegs) {
  const { truck, customer, workshops, stops } = choice.answer.places;
  const marked = [];
  const add = (place, kind, label, title, zIndexOffset) => {
    const html = el(`div.place.${kind}`, el("span.pin"), el("span.label", label));
    const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
    const options = { icon, title, zIndexOffset, keyboard: false, riseOnHover: true, riseOffset: 3000 };
    marked.push(html);
    return { html, marker: L.marker([place.lat, lonNear(place.lon, truck.lon)], options).addTo(map) };
  };
  add(truck, "truck", "Truck", choice.answer.vehicle_id, 2000);
  if (customer) add(customer, "customer", "Customer", "Customer", 1500);
  for (const stop of stops) add(stop, "stop", stop.name || "Lay-by", stop.name || stop.id, 0);
  for (const shop of workshops) {
    const [open, status] = [shop.status === "open", STATUS_WORDS[shop.status] ?? shop.status];
    const label = open ? shop.id : [el("bdi", shop.id), ` ${status}`];
    const title = `${shop.name || shop.id}: ${status}`;
    const { html, marker } = add(shop, open ? "workshop" : "workshop.shut", label, title, 0);
    const best = choice.decisions.find((decision) => decision.workshop_id === shop.id);
    if (best) marker.on("click", () => choice.choose(best));
    choice.watch(() => {
      const chosen = html.classList.toggle("chosen", choice.chosen.workshop_id === shop.id);
      marker.setZIndexOffset(chosen ? 1000 : 0);
    });
  }
  const arrange = () => placeLabels(marked, map.getContainer(), screenPoints(map, chosenLegs()));
  map.whenReady(() => {
    map.on("moveend", arrange);
    choice.watch(arrange);
  });
}

/** Points along the lines, some pixels apart, in the window's coordinates. */
function screenPoints(map, lines) {
  const { left, top } = map.getContainer().getBoundingClientRect();
  const between = ([from, to]) => {
    const steps = Math.min(Math.ceil(from.distanceTo(to) / 6), 200);
    return d3.range(steps).map((step) => from.add(to.subtract(from).multiplyBy(step / steps)));
  };
  const onScreen = (point) => map.latLngToContainerPoint(point).add([left, top]);
  return lines.flatMap((line) => d3.pairs(line.map(onScreen)).flatMap(between));
}

/** Puts each label on the side of its pin where it is in view and hides the least. */
function placeLabels(places, frame, route) {
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const within = (box, x, y) => box.left < x && x < box.right && box.top < y && y < box.bottom;
  const view = frame.getBoundingClientRect();
  const pins = places.map((place) => place.firstChild);
  const taken = [...pins, ...frame.querySelectorAll(".leaflet-control")].map((node) =>
    node.getBoundingClientRect(),
  );
  for (const place of places) {
    const harm = (side) => {
      place.dataset.side = side;
      const box = place.lastChild.getBoundingClientRect();
      const cutOff = !within(view, box.left, box.top) || !within(view, box.right, box.bottom);
      return (
        4 * cutOff +
        2 * taken.filter((other) => overlap(box, other)).length +
        route.some(({ x, y }) => within(box, x, y))
      );
    };
    place.dataset.side = d3.least(["right", "left", "above", "below"], harm);
    taken.push(place.lastChild.getBoundingClientRect());
  }
}
