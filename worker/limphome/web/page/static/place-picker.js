// Picks a place on the site's map: by a click, by Enter at the map's centre, or by typing its coordinates.
import { el, onResize } from "./dom.js";
import { textField } from "./fields.js";
import { GatewayError, getJson } from "./gateway.js";
import { pointOfPlace } from "./lines.js";
import { placeMarkerLabels } from "./marker-labels.js";
import { creditLine, FIT_OPTIONS, siteMap } from "./site-map.js";
import { throttled } from "./throttle.js";

const DECIMALS = 5;
const LOOK_UP_PAUSE_MS = 300;
// The roads around the outermost landmarks must be in view too.
const MARGIN_SHARE = 0.3;
const COORDINATES = /^\s*(-?\d+(?:\.\d+)?)\s*[,; ]\s*(-?\d+(?:\.\d+)?)\s*$/;
const COORDINATES_HELP = "Give the latitude and the longitude, such as 58.4108, 15.6214.";
const PICKER_LABEL = "Map. Arrow keys move it, plus and minus zoom, and Enter picks its centre.";

/** `{lat, lon}`, or undefined if the text is no place. */
export function parsePlace(text = "") {
  const [, lat, lon] = (COORDINATES.exec(text) ?? []).map(Number);
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat, lon } : undefined;
}

async function nearestRoadText(place) {
  try {
    return place ? await getJson("page/road-at", place) : "";
  } catch (error) {
    // The top of the page tells of the outage, and the place can be sent all the same.
    if (!(error instanceof GatewayError)) throw error;
    return "";
  }
}

export class PlacePicker {
  #map;
  #reference;
  #stopResizing;
  #inputs = [];
  #aimedInput;

  /** The map first shows the `landmarks`, each with `lat`, `lon`, `label` and the `className` of its pin. */
  constructor(site, basemap, landmarks) {
    this.#map = siteMap(site, basemap);
    [this.#reference] = landmarks;
    const container = this.#map.getContainer();
    container.classList.add("picker");
    container.setAttribute("aria-label", PICKER_LABEL);
    container.append(el("span.crosshair"));
    this.node = el("div.picker-holder", container, creditLine(site, basemap.tiles));

    const markers = landmarks.map((landmark) => this.#marker(landmark).addTo(this.#map));
    const pinNodes = markers.map((marker) => marker.options.icon.options.html);
    this.#map.on("moveend", () => placeMarkerLabels(this.#map, pinNodes, []));
    this.#map.on("click", ({ latlng }) => this.#takePick(latlng.wrap()));
    container.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === container) this.#takePick(this.#map.getCenter().wrap());
    });
    let hasSize = false;
    this.#stopResizing = onResize(container, () => {
      this.#map.invalidateSize({ animate: false });
      const points = landmarks.map((landmark) => pointOfPlace(landmark, this.#reference));
      if (!hasSize)
        this.#map.fitBounds(L.latLngBounds(points).pad(MARGIN_SHARE), { ...FIT_OPTIONS, maxZoom: 13 });
      hasSize = true;
    });
  }

  /** A field for coordinates. The map fills the one that last had the focus, and at first the first. */
  field({ label, name, hint, className, pinLabel }) {
    const node = textField(label, { name, placeholder: "Click the map" }, hint);
    const input = node.querySelector("input");
    const marker = this.#marker({ ...this.#reference, label: pinLabel, className });
    const showPin = () => {
      const place = parsePlace(input.value);
      input.setCustomValidity(place || !input.value.trim() ? "" : COORDINATES_HELP);
      if (place) marker.setLatLng(pointOfPlace(place, this.#reference)).addTo(this.#map);
      else marker.remove();
    };
    const road = node.appendChild(el("small.road-name", { role: "status" }));
    const showRoad = throttled(async () => {
      road.textContent = await nearestRoadText(parsePlace(input.value));
    }, LOOK_UP_PAUSE_MS);
    input.addEventListener("input", showPin);
    input.addEventListener("input", showRoad);
    input.addEventListener(
      "change",
      () => parsePlace(input.value) && this.#map.panTo(marker.getLatLng(), { animate: false }),
    );
    input.addEventListener("focus", () => this.#aimAt(input));
    this.#inputs.push(input);
    this.#aimAt(this.#inputs[0]);
    return node;
  }

  close() {
    this.#stopResizing();
    this.#map.remove();
  }

  #aimAt(input) {
    this.#aimedInput = input;
    for (const each of this.#inputs) each.classList.toggle("aimed", each === input);
  }

  #takePick({ lat, lng }) {
    if (this.#aimedInput.closest("details:not([open])")) this.#aimAt(this.#inputs[0]);
    this.#aimedInput.value = `${lat.toFixed(DECIMALS)}, ${lng.toFixed(DECIMALS)}`;
    this.#aimedInput.dispatchEvent(new Event("input", { bubbles: true }));
  }

  #marker({ label, className, ...place }) {
    const html = el(
      `div.place.${className}`,
      { "data-side": "right" },
      el("span.pin"),
      label && el("span.label", label),
    );
    const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
    return L.marker(pointOfPlace(place, this.#reference), { icon, keyboard: false, interactive: false });
  }
}
