// The places on the map. Each kind differs by shape and by words, not only by colour.
import { el } from "./dom.js";
import { pointOfPlace } from "./lines.js";
import { placeMarkerLabels } from "./marker-labels.js";
import { isLateStop, isTour } from "./mission.js";

const WORKSHOP_STATUS_TEXTS = {
  open: "open",
  shut: "shut",
  unavailable: "unavailable",
  lacks_skill: "cannot do this repair",
  cut_off: "cut off",
};
const MARKER_Z_OFFSETS = {
  ordinary: 0,
  stopAfterRepair: 300,
  stopBeforeRepair: 600,
  shownWorkshop: 1000,
  customer: 1500,
  truck: 2000,
  hovered: 3000,
};

/** The labels keep off the lines that `getShownLegs()` returns. Returns a function that moves the truck. */
export function addMarkers(map, comparison, getShownLegs) {
  const { truck, customers, workshops, stops, spares } = comparison.answer.places;
  const nodes = [];

  function addMarker(place, { className, pin, label, title, zIndexOffset = MARKER_Z_OFFSETS.ordinary }) {
    const node = el(`div.place.${className}`, el("span.pin", pin), label && el("span.label", label));
    nodes.push(node);
    const marker = L.marker(pointOfPlace(place, truck), {
      icon: L.divIcon({ html: node, className: "", iconSize: [0, 0] }),
      title,
      zIndexOffset,
      keyboard: false,
      riseOnHover: true,
      riseOffset: MARKER_Z_OFFSETS.hovered,
    });
    marker.addTo(map);
    return { node, marker };
  }

  const { marker: truckMarker } = addMarker(truck, {
    className: "truck",
    label: comparison.answer.broken_down ? "Broken down" : "Truck",
    title: comparison.answer.vehicle_id,
    zIndexOffset: MARKER_Z_OFFSETS.truck,
  });
  if (isTour(comparison.answer)) {
    // Stops at one place share a pin, or the last would hide the others.
    for (const stopsHere of d3.group(customers, (stop) => stop.node).values()) {
      const { marker } = addMarker(stopsHere[0], tourStopAppearance(stopsHere, comparison));
      raiseIfBeforeRepair(stopsHere[0], marker, comparison);
    }
  } else if (customers.length) {
    const name = customers[0].name || "Customer";
    addMarker(customers[0], {
      className: "customer",
      label: name,
      title: name,
      zIndexOffset: MARKER_Z_OFFSETS.customer,
    });
  }
  for (const workshop of workshops) {
    const workshopMarker = addMarker(workshop, workshopAppearance(workshop));
    linkWorkshopToDecisions(workshop, workshopMarker, comparison);
  }
  for (const spare of spares) {
    const name = spare.name || spare.id;
    const { node } = addMarker(spare, { className: "spare", label: name, title: `Spare truck: ${name}` });
    comparison.watchShown((decision) => node.classList.toggle("shown", decision.spare_id === spare.id));
  }
  // They come last, so that their long names do not crowd out the workshops' labels.
  for (const stop of stops) {
    addMarker(stop, { className: "stop", label: stop.name || "Lay-by", title: stop.name || stop.id });
  }

  const placeLabels = () => placeMarkerLabels(map, nodes, getShownLegs());
  map.whenReady(() => {
    map.on("moveend", placeLabels);
    comparison.watchShown(placeLabels);
  });
  return (place) => truckMarker.setLatLng(pointOfPlace(place, truck));
}

function tourStopAppearance(stops, comparison) {
  const titleOf = ({ number, name }) => (name ? `Stop ${number}: ${name}` : `Stop ${number}`);
  return {
    className: "tour-stop",
    pin: stops.map((stop) => stopNumber(stop, comparison)),
    title: stops.map(titleOf).join("\n"),
  };
}

/** Shows whether the shown decision serves the stop before the repair, and whether late. */
function stopNumber(stop, comparison) {
  const node = el("span.stop-number", stop.number);
  comparison.watchShown((decision) => {
    const isLate = decision.timeline.some((entry) => entry.stop === stop.number && isLateStop(entry));
    node.classList.toggle("before-repair", comesBeforeRepair(stop, decision, comparison.answer));
    node.classList.toggle("late", isLate);
  });
  return node;
}

/** Where pins crowd, those that the faulty truck must still reach lie on top. */
function raiseIfBeforeRepair(stop, marker, comparison) {
  const { stopBeforeRepair, stopAfterRepair } = MARKER_Z_OFFSETS;
  comparison.watchShown((decision) => {
    const isBefore = comesBeforeRepair(stop, decision, comparison.answer);
    marker.setZIndexOffset(isBefore ? stopBeforeRepair : stopAfterRepair);
  });
}

function comesBeforeRepair(stop, decision, answer) {
  return answer.places.customers.indexOf(stop) < decision.after_stops;
}

function workshopAppearance({ id, name, status }) {
  const statusText = WORKSHOP_STATUS_TEXTS[status] ?? status;
  const title = `${name || id}: ${statusText}`;
  if (status === "open") return { className: "workshop", label: id, title };
  return { className: "workshop.shut", label: [el("bdi", id), ` ${statusText}`], title };
}

/** A click shows the first decision that uses the workshop. The shown decision's workshop stands out. */
function linkWorkshopToDecisions(workshop, { node, marker }, comparison) {
  const firstDecision = comparison.decisions.find((decision) => decision.workshop_id === workshop.id);
  if (firstDecision) marker.on("click", () => comparison.show(firstDecision));
  comparison.watch(() => {
    const isShown = comparison.shown.workshop_id === workshop.id;
    node.classList.toggle("shown", isShown);
    marker.setZIndexOffset(isShown ? MARKER_Z_OFFSETS.shownWorkshop : MARKER_Z_OFFSETS.ordinary);
  });
}
