// The map: the chosen decision's two legs and its tow over the other routes.
import { addBasemap } from "./basemap.js";
import { card, el, legend, onResize, setChildren } from "./dom.js";
import { pointOfPlace, routeLine, sliceLine } from "./lines.js";
import { addMarkers } from "./markers.js";
import { isLateStop, isTour } from "./mission.js";
import { legNames, strategyOf } from "./strategies.js";

const ROUTES_CARD = { className: "routes", title: "Routes" };
const FIT_OPTIONS = { padding: [36, 36], maxZoom: 16, animate: false };
// A profile rounds the length of its stretches, so their sum may overshoot the route by this much.
const PROFILE_ROUNDING_KM = 0.005;
const MAP_OPTIONS = {
  // Without animations, nothing of the map runs on after its view has been replaced.
  zoomAnimation: false,
  fadeAnimation: false,
  inertia: false,
  trackResize: false,
  attributionControl: false,
  zoomSnap: 0.25,
  minZoom: 2,
  maxZoom: 18,
};

/**
 * Returns the card as `node`, `close()`, and `highlightStretch(stretch)`.
 * The stretch is `{fromKm, toKm, label}` along the chosen route, or null for none.
 */
export function routeMap(choice, basemap) {
  const { places, site } = choice.answer;
  if (places.truck.lat == null) return cardWithoutMap();

  const container = el("div.map", {
    role: "group",
    "aria-label": "Map. Arrow keys move it, plus and minus zoom.",
  });
  const map = L.map(container, MAP_OPTIONS);
  scrollPageUntilFocused(map);
  addBasemap(map, basemap);
  const inMiles = site.units === "mi";
  L.control.scale({ imperial: inMiles, metric: !inMiles, position: "bottomright" }).addTo(map);

  const shapes = new Map(choice.decisions.map((decision) => [decision, shapeOf(decision, places)]));
  addMarkers(map, choice, () => shapes.get(choice.chosen).lines);
  // Each line is drawn over those that were added before it.
  addOtherRoutes(map, choice, shapes);
  const stretchLine = addRouteLine(map, "stretch");
  addChosenRoute(map, choice, shapes);
  const stopFitting = keepRoutesInView(map, choice, shapes);

  const legendHolder = el("div");
  choice.watchChosen(() => setChildren(legendHolder, mapLegend(choice, null)));
  return {
    node: card(ROUTES_CARD, container, legendHolder, creditLine(site, basemap.tiles)),
    highlightStretch(stretch) {
      const { chosen } = choice;
      stretchLine.setLatLngs(stretch ? linesOfStretch(stretch, chosen, shapes.get(chosen)) : []);
      setChildren(legendHolder, mapLegend(choice, stretch));
    },
    close() {
      stopFitting();
      map.remove();
    },
  };
}

function cardWithoutMap() {
  const text =
    "There is no map, because this site has no usable coordinates. Each route is given in words.";
  return {
    node: card(ROUTES_CARD, el("p.blank", text)),
    highlightStretch() {},
    close() {},
  };
}

/** The wheel and one finger scroll the page, until the map is clicked or tapped. */
function scrollPageUntilFocused(map) {
  const handlers = L.Browser.mobile ? [map.scrollWheelZoom, map.dragging] : [map.scrollWheelZoom];
  const enable = () => handlers.forEach((handler) => handler.enable());
  const disable = () => handlers.forEach((handler) => handler.disable());
  map.on("focus click", enable);
  map.on("blur", disable);
  disable();
}

/** A decision's lines on the map, and all the points that must be in view to see it whole. */
function shapeOf(decision, { truck, workshops }) {
  const firstLeg = routeLine(decision.first_route, truck);
  const secondLeg = routeLine(decision.second_route, truck);
  const truckPoint = pointOfPlace(truck, truck);
  let tow = routeLine(decision.tow_route, truck);
  const allPoints = [truckPoint, ...firstLeg, ...tow, ...secondLeg];

  // A strategy that the page does not know may have no workshop.
  const workshop = workshops.find(({ id }) => id === decision.workshop_id);
  if (workshop) {
    const workshopPoint = pointOfPlace(workshop, truck);
    allPoints.push(workshopPoint);
    if (towIsDrawnStraight(decision)) tow = [firstLeg.at(-1) ?? truckPoint, workshopPoint];
  }
  return { firstLeg, secondLeg, tow, lines: [firstLeg, tow, secondLeg], allPoints };
}

/** Version 1.0 gave no route for a tow. */
function towIsDrawnStraight(decision) {
  return strategyOf(decision).isTowed && !decision.tow_route;
}

function addRouteLine(map, className, { interactive = false } = {}) {
  return L.polyline([], { className: `route ${className}`, interactive }).addTo(map);
}

function addOtherRoutes(map, choice, shapes) {
  for (const [decision, shape] of shapes) {
    // Leaflet would read a string as markup, so the tooltip is an element.
    const tooltip = el("span", `${decision.number}. ${decision.summary}`);
    addRouteLine(map, "other", { interactive: true })
      .setLatLngs([shape.firstLeg, shape.tow])
      .bindTooltip(tooltip, { sticky: true })
      .on("click", () => choice.choose(decision));
  }
}

function addChosenRoute(map, choice, shapes) {
  const casingLine = addRouteLine(map, "casing");
  // The truck often drives back along its tow, so the tow is the wider line and lies underneath.
  const towLine = addRouteLine(map, "tow");
  const secondLegLine = addRouteLine(map, "second");
  const firstLegLine = addRouteLine(map, "first");
  choice.watch(() => {
    const shape = shapes.get(choice.chosen);
    casingLine.setLatLngs(shape.lines);
    firstLegLine.setLatLngs(shape.firstLeg);
    secondLegLine.setLatLngs(shape.secondLeg);
    towLine.setLatLngs(shape.tow);
  });
}

/** Fits the map once it has a size, and again when a chosen route is out of view. Returns a stop function. */
function keepRoutesInView(map, choice, shapes) {
  const boundsOf = (decisions) =>
    L.latLngBounds(decisions.flatMap((decision) => shapes.get(decision).allPoints));
  let hasSize = false;
  choice.watch(() => {
    if (!hasSize || map.getBounds().contains(boundsOf([choice.chosen]))) return;
    map.fitBounds(boundsOf([choice.chosen, choice.recommended]), FIT_OPTIONS);
  });
  return onResize(map.getContainer(), () => {
    map.invalidateSize({ animate: false });
    if (!hasSize) map.fitBounds(boundsOf([choice.baseline, ...choice.front]), FIT_OPTIONS);
    hasSize = true;
  });
}

/** A stretch lies on the first leg, and on the second too if the truck drives that before its repair. */
function linesOfStretch({ fromKm, toKm }, decision, shape) {
  const firstLegKm = decision.first_route.km;
  const profile = decision.breakdown_profile;
  const exposedKm = profile.stretch_km * profile.probability.length;
  const secondLegIsExposed = exposedKm > firstLegKm + PROFILE_ROUNDING_KM;
  const legs = [
    { line: shape.firstLeg, startKm: 0, lengthKm: firstLegKm },
    { line: shape.secondLeg, startKm: firstLegKm, lengthKm: secondLegIsExposed && decision.second_route?.km },
  ];
  return legs.map(({ line, startKm, lengthKm }) => {
    if (!lengthKm) return [];
    return sliceLine(line, (fromKm - startKm) / lengthKm, (toKm - startKm) / lengthKm);
  });
}

function mapLegend({ chosen, decisions, answer }, stretch) {
  const names = legNames(answer, chosen);
  const someWorkshopIsNotOpen = answer.places.workshops.some(({ status }) => status !== "open");
  return legend([
    chosen.first_route.km > 0 && { sample: "line", meaning: names.first },
    chosen.tow_route?.km > 0 && { sample: "line.tow", meaning: "Towed" },
    towIsDrawnStraight(chosen) && { sample: "line.tow", meaning: "Towed, drawn straight" },
    chosen.second_route?.km > 0 && { sample: "line.second", meaning: names.second },
    decisions.length > 1 && { sample: "line.other", meaning: "Other decisions" },
    ...(isTour(answer) ? tourStopLegend(answer, chosen) : []),
    { sample: "pin", meaning: "Workshop" },
    someWorkshopIsNotOpen && { sample: "pin.shut", meaning: "Not open" },
    stretch && { sample: "line.stretch", meaning: stretch.label },
  ]);
}

function tourStopLegend(answer, decision) {
  const someComeAfter = decision.after_stops < answer.places.customers.length;
  return [
    decision.after_stops > 0 && { sample: "stop-number.before-repair", meaning: "Stop before the repair" },
    someComeAfter && { sample: "stop-number", meaning: "Stop after the repair" },
    decision.timeline.some(isLateStop) && { sample: "stop-number.late", meaning: "Late" },
  ];
}

function creditLine(site, tiles) {
  const credits = new Set([site.attribution, tiles?.attribution].filter(Boolean));
  if (!credits.size) return null;
  return el("p.credit", [...credits].join(" · "));
}
