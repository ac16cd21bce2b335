// The map: the shown decision's two legs and its tow over the other routes.
import { card, el, legend, onResize, setChildren } from "./dom.js";
import { pointOfPlace, routeLine, sliceLine } from "./lines.js";
import { addMarkers } from "./markers.js";
import { isLateStop, isTour } from "./mission.js";
import { creditLine, FIT_OPTIONS, siteMap } from "./site-map.js";
import { legNames, strategyOf } from "./strategies.js";

const ROUTES_CARD = { className: "routes", title: "Routes" };
// A profile rounds the length of its stretches, so their sum may overshoot the route by this much.
const PROFILE_ROUNDING_KM = 0.005;

/**
 * Returns the card as `node`, `close()`, `showTruckAt(place)` and `highlightStretch(stretch)`.
 * The stretch is `{fromKm, toKm, label}` along the shown route, or null for none.
 */
export function routeMap(comparison, basemap) {
  const { places, site } = comparison.answer;
  if (places.truck.lat == null) return cardWithoutMap();

  const map = siteMap(site, basemap);
  const shapes = new Map(comparison.decisions.map((decision) => [decision, shapeOf(decision, places)]));
  const showTruckAt = addMarkers(map, comparison, () => shapes.get(comparison.shown).lines);
  // Each line is drawn over those that were added before it.
  addOtherRoutes(map, comparison, shapes);
  const stretchLine = addRouteLine(map, "stretch");
  addShownRoute(map, comparison, shapes);
  const stopFitting = keepRoutesInView(map, comparison, shapes);

  const legendHolder = el("div");
  comparison.watchShown(() => setChildren(legendHolder, mapLegend(comparison, null)));
  return {
    node: card(ROUTES_CARD, map.getContainer(), legendHolder, creditLine(site, basemap.tiles)),
    highlightStretch(stretch) {
      const { shown } = comparison;
      stretchLine.setLatLngs(stretch ? linesOfStretch(stretch, shown, shapes.get(shown)) : []);
      setChildren(legendHolder, mapLegend(comparison, stretch));
    },
    showTruckAt,
    close() {
      stopFitting();
      map.remove();
    },
  };
}

function cardWithoutMap() {
  const text = "There is no map, because this site has no usable coordinates. Each route is given in words.";
  return {
    node: card(ROUTES_CARD, el("p.blank", text)),
    highlightStretch() {},
    showTruckAt() {},
    close() {},
  };
}

/** A decision's lines on the map, and all the points that must be in view to see it whole. */
function shapeOf(decision, { truck, workshops }) {
  const firstLeg = routeLine(decision.first_route, truck);
  const secondLeg = routeLine(decision.second_route, truck);
  const truckPoint = pointOfPlace(truck, truck);
  let tow = routeLine(decision.tow_route, truck);
  // The way of the van or the spare truck that comes to help.
  const help = routeLine(decision.van_route ?? decision.spare_route, truck);
  const allPoints = [truckPoint, ...firstLeg, ...tow, ...secondLeg, ...help];

  // A strategy that the page does not know may have no workshop.
  const workshop = workshops.find(({ id }) => id === decision.workshop_id);
  if (workshop) {
    const workshopPoint = pointOfPlace(workshop, truck);
    allPoints.push(workshopPoint);
    if (towIsDrawnStraight(decision)) tow = [firstLeg.at(-1) ?? truckPoint, workshopPoint];
  }
  return { firstLeg, secondLeg, tow, help, lines: [firstLeg, tow, secondLeg, help], allPoints };
}

/** Version 1.0 gave no route for a tow. */
function towIsDrawnStraight(decision) {
  return strategyOf(decision).isTowed && !decision.tow_route;
}

function addRouteLine(map, className, { interactive = false } = {}) {
  return L.polyline([], { className: `route ${className}`, interactive }).addTo(map);
}

function addOtherRoutes(map, comparison, shapes) {
  for (const [decision, shape] of shapes) {
    // Leaflet would read a string as markup, so the tooltip is an element.
    const tooltip = el("span", `${decision.number}. ${decision.summary}`);
    addRouteLine(map, "other", { interactive: true })
      .setLatLngs([shape.firstLeg, shape.tow])
      .bindTooltip(tooltip, { sticky: true })
      .on("click", () => comparison.show(decision));
  }
}

function addShownRoute(map, comparison, shapes) {
  const casingLine = addRouteLine(map, "casing");
  // The truck often drives back along its tow, so the tow is the wider line and lies underneath.
  const towLine = addRouteLine(map, "tow");
  const helpLine = addRouteLine(map, "help");
  const secondLegLine = addRouteLine(map, "second");
  const firstLegLine = addRouteLine(map, "first");
  comparison.watch(() => {
    const shape = shapes.get(comparison.shown);
    casingLine.setLatLngs(shape.lines);
    firstLegLine.setLatLngs(shape.firstLeg);
    secondLegLine.setLatLngs(shape.secondLeg);
    towLine.setLatLngs(shape.tow);
    helpLine.setLatLngs(shape.help);
  });
}

/** Fits the map once it has a size, and again when a shown route is out of view. Returns a stop function. */
function keepRoutesInView(map, comparison, shapes) {
  const boundsOf = (decisions) =>
    L.latLngBounds(decisions.flatMap((decision) => shapes.get(decision).allPoints));
  let hasSize = false;
  comparison.watch(() => {
    if (!hasSize || map.getBounds().contains(boundsOf([comparison.shown]))) return;
    map.fitBounds(boundsOf([comparison.shown, comparison.plan]), FIT_OPTIONS);
  });
  return onResize(map.getContainer(), () => {
    map.invalidateSize({ animate: false });
    const { plan, baseline, front } = comparison;
    if (!hasSize) map.fitBounds(boundsOf([plan, baseline, ...front]), FIT_OPTIONS);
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

function mapLegend({ shown, decisions, answer }, stretch) {
  const names = legNames(answer, shown);
  const someWorkshopIsNotOpen = answer.places.workshops.some(({ status }) => status !== "open");
  return legend([
    shown.first_route.km > 0 && { sample: "line", meaning: names.first },
    shown.tow_route?.km > 0 && { sample: "line.tow", meaning: "Towed" },
    towIsDrawnStraight(shown) && { sample: "line.tow", meaning: "Towed, drawn straight" },
    shown.van_route?.km > 0 && { sample: "line.help", meaning: "The van" },
    shown.spare_route?.km > 0 && { sample: "line.help", meaning: "The spare truck comes" },
    shown.second_route?.km > 0 && { sample: "line.second", meaning: names.second },
    decisions.length > 1 && { sample: "line.other", meaning: "Other decisions" },
    ...(isTour(answer) ? tourStopLegend(answer, shown) : []),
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
