// The places on the map. Each kind differs by shape and by words, not only by colour.
import { el } from "./dom.js";
import { lonNear } from "./lines.js";

export const STATUS_WORDS = {
  open: "open",
  shut: "shut",
  unavailable: "unavailable",
  lacks_skill: "cannot do this repair",
  cut_off: "cut off",
};

export function addMarkers(map, choice) {
  const { truck, customer, workshops, stops } = choice.answer.places;
  const add = (place, kind, label, title, zIndexOffset) => {
    const html = el(`div.place.${kind}`, el("span.pin"), el("span.label", label));
    const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
    const options = { icon, title, zIndexOffset, keyboard: false, riseOnHover: true, riseOffset: 3000 };
    return { html, marker: L.marker([place.lat, lonNear(place.lon, truck.lon)], options).addTo(map) };
  };
  const marked = [add(truck, "truck", "Truck", choice.answer.vehicle_id, 2000)];
  if (customer) marked.push(add(customer, "customer", "Customer", "Customer", 1500));
  for (const stop of stops) marked.push(add(stop, "stop", stop.name || "Lay-by", stop.name || stop.id, 0));
  for (const shop of workshops) {
    const [open, status] = [shop.status === "open", STATUS_WORDS[shop.status] ?? shop.status];
    const label = open ? shop.id : [el("bdi", shop.id), ` ${status}`];
    const title = `${shop.name || shop.id}: ${status}`;
    const { html, marker } = add(shop, open ? "workshop" : "workshop.shut", label, title, 0);
    const best = choice.decisions.find((decision) => decision.workshop_id === shop.id);
    if (best) marker.on("click", () => choice.choose(best));
    marked.push({ html, marker });
    choice.watch(() => {
      const chosen = html.classList.toggle("chosen", choice.chosen.workshop_id === shop.id);
      marker.setZIndexOffset(chosen ? 1000 : 0);
    });
  }
  const arrange = () => placeLabels(marked.map(({ html }) => html), map.getContainer());
  map.on("moveend", arrange);
  choice.watch(arrange);
}

/** Puts each label on the first side of its pin where it hides nothing and is in view. */
function placeLabels(places, frame) {
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const view = frame.getBoundingClientRect();
  const inView = (box) => box.left >= view.left && box.right <= view.right && box.top >= view.top;
  const taken = places.map((place) => place.firstChild.getBoundingClientRect());
  for (const place of places) {
    const fits = (side) => {
      place.dataset.side = side;
      const box = place.lastChild.getBoundingClientRect();
      return inView(box) && !taken.some((other) => overlap(box, other));
    };
    place.dataset.side = ["right", "left", "above", "below"].find(fits) ?? "right";
    taken.push(place.lastChild.getBoundingClientRect());
  }
}
