// The map of now: every truck with an open alarm, the workshops, the spares and the closures.
import { alarmAddress } from "./address.js";
import { caller } from "./caller.js";
import { el, legend, onResize } from "./dom.js";
import { clockIn } from "./format.js";
import { pointOfPlace, routeLine } from "./lines.js";
import { MarkerField } from "./marker-field.js";
import { placeMarkerLabels } from "./marker-labels.js";
import { bayText, spareStatusText, workshopStatusText } from "./now-lists.js";
import { askToChangeSpare, askToChangeWorkshop } from "./site-actions.js";
import { creditLine, FIT_OPTIONS, siteMap } from "./site-map.js";

// With more workshops than this, the map opens on the trucks alone.
const MAX_WORKSHOPS_FITTED = 30;
const CLOSE_UP_ZOOM = 13;

// The view outlasts a visit to an alarm.
let lastView = null;

export class NowMap {
  #map;
  #site;
  #trucks;
  #workshops;
  #spares;
  #closureLines;
  #closuresJson = null;
  #stopResizing;
  #now = null;
  #clock;
  #hasSize = false;
  #hasView = false;

  constructor(site, basemap) {
    this.#site = site;
    const map = (this.#map = siteMap(site, basemap));
    const renderer = L.canvas();
    this.#closureLines = L.layerGroup().addTo(map);
    this.#workshops = new MarkerField(map, renderer);
    this.#spares = new MarkerField(map, renderer);
    this.#trucks = new MarkerField(map, renderer);
    this.nodes = [map.getContainer(), nowLegend(), creditLine(site, basemap.tiles)];

    map.on("moveend", () => this.#hasView && this.#draw());
    this.#stopResizing = onResize(map.getContainer(), () => {
      map.invalidateSize({ animate: false });
      this.#hasSize = true;
      this.#draw();
    });
  }

  /** `now` has the `trucks` of trucks.py, and the fields of `Surroundings`. */
  show(now) {
    this.#now = now;
    this.#clock = clockIn(this.#site.time_zone, now.time);
    this.#draw();
  }

  showAll() {
    if (!this.#now) return;
    const { trucks, workshops } = this.#now;
    const places =
      trucks.length && workshops.length > MAX_WORKSHOPS_FITTED ? trucks : [...trucks, ...workshops];
    const points = places.map((place) => this.#pointOf(place));
    this.#map.fitBounds(points, { ...FIT_OPTIONS, maxZoom: CLOSE_UP_ZOOM });
  }

  zoomToClosure(closure) {
    this.#map.fitBounds(this.#linesOf(closure).flat(), { ...FIT_OPTIONS, maxZoom: CLOSE_UP_ZOOM });
    this.#map.getContainer().scrollIntoView({ block: "nearest" });
  }

  close() {
    if (this.#hasView) {
      lastView = { siteName: this.#site.name, centre: this.#map.getCenter(), zoom: this.#map.getZoom() };
    }
    this.#hasSize = false;
    this.#stopResizing();
    this.#map.remove();
  }

  #draw() {
    // An update can end after the map has closed.
    if (!this.#now || !this.#hasSize) return;
    if (!this.#hasView) {
      if (lastView?.siteName === this.#site.name) this.#map.setView(lastView.centre, lastView.zoom);
      else this.showAll();
      this.#hasView = true;
    }
    const { trucks, workshops, spares, closures } = this.#now;
    this.#drawClosures(closures);
    this.#workshops.show(workshops.map((workshop) => this.#workshopPlace(workshop)));
    this.#trucks.show(trucks.map((truck) => this.#truckPlace(truck)));
    this.#spares.show(spares.map((spare) => this.#sparePlace(spare)));
    const pinNodes = [this.#trucks, this.#workshops, this.#spares].flatMap((field) => field.pinNodes);
    placeMarkerLabels(this.#map, pinNodes, []);
  }

  #drawClosures(closures) {
    const json = JSON.stringify(closures);
    if (json === this.#closuresJson) return;
    this.#closuresJson = json;
    this.#closureLines.clearLayers();
    for (const closure of closures) {
      const line = L.polyline(this.#linesOf(closure), { className: "route closure" });
      line.bindTooltip(() => el("span", `${closure.road} ${closure.text}`), { sticky: true });
      this.#closureLines.addLayer(line);
    }
  }

  #linesOf(closure) {
    return closure.polylines.map((polyline) => routeLine({ polyline }, this.#now.workshops[0]));
  }

  /** A site has at least one workshop, which settles the side of the date line. */
  #pointOf(place) {
    return pointOfPlace(place, this.#now.workshops[0]);
  }

  #truckPlace(truck) {
    const { className, prefix, state, colour, zIndexOffset } = truckLook(truck);
    return {
      key: truck.vehicle_id,
      point: this.#pointOf(truck),
      look: {
        className: `vehicle-pin.${className}`,
        label: `${prefix}${truck.vehicle_id}`,
        title: `${truck.vehicle_id}: ${state}`,
        zIndexOffset,
        radius: 5,
        colour,
      },
      detail: () => `Last seen ${this.#clock.time(truck.seen)}`,
      onClick: () => location.assign(alarmAddress(truck.alarm_id)),
    };
  }

  #sparePlace(spare) {
    const label = spare.name || spare.id;
    const note = spareStatusText(spare);
    return {
      key: spare.id,
      point: this.#pointOf(spare),
      look: {
        className: "spare",
        label,
        note,
        title: `Spare truck ${label}: ${note}`,
        zIndexOffset: 0,
        radius: 3,
        colour: "--help",
      },
      onClick: () => caller.mayAct && askToChangeSpare(spare),
    };
  }

  #workshopPlace(workshop) {
    const isOpen = workshop.status === "open";
    const note = isOpen ? bayText(workshop, this.#clock) : workshopStatusText(workshop).toLowerCase();
    const label = workshop.name || workshop.id;
    return {
      key: workshop.id,
      point: this.#pointOf(workshop),
      look: {
        className: isOpen ? "workshop" : "workshop.shut",
        label,
        note,
        title: note ? `${label}: ${note}` : label,
        zIndexOffset: 0,
        radius: 3,
        colour: "--faint",
      },
      onClick: () => caller.mayAct && askToChangeWorkshop(workshop),
    };
  }
}

function truckLook({ red_lamp: hasRedLamp, broken_down: isBrokenDown, needs_decision: needsDecision }) {
  const state = needsDecision ? "needs a decision" : "has a plan";
  if (hasRedLamp) {
    return {
      className: "red-lamp.urgent",
      prefix: "STOP ",
      state: `red stop lamp, ${state}`,
      colour: "--red",
      zIndexOffset: 2500,
    };
  }
  if (isBrokenDown) {
    return {
      className: "broken-down.urgent",
      prefix: "Broken down: ",
      state,
      colour: "--ink",
      zIndexOffset: 2000,
    };
  }
  if (needsDecision)
    return { className: "undecided", prefix: "", state, colour: "--stretch", zIndexOffset: 1500 };
  return { className: "decided", prefix: "✓ ", state, colour: "--good", zIndexOffset: 1000 };
}

function nowLegend() {
  return legend([
    { sample: "pin.red-lamp", meaning: "Red stop lamp" },
    { sample: "pin.broken-down", meaning: "Broken down" },
    { sample: "pin.undecided", meaning: "Needs a decision" },
    { sample: "pin.decided", meaning: "Under way" },
    { sample: "pin", meaning: "Workshop" },
    { sample: "pin.spare", meaning: "Spare truck" },
    { sample: "pin.shut", meaning: "Not open" },
    { sample: "line.closure", meaning: "Closed road" },
  ]);
}
