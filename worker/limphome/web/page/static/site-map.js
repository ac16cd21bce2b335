// What every map of the page starts from: the site's roads and a scale.
import { addBasemap } from "./basemap.js";
import { el } from "./dom.js";

export const FIT_OPTIONS = { padding: [36, 36], maxZoom: 16, animate: false };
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

/** It has no view yet. `basemap` is described in basemap.js. */
export function siteMap(site, basemap) {
  const container = el("div.map", {
    role: "group",
    "aria-label": "Map. Arrow keys move it, plus and minus zoom.",
  });
  const map = L.map(container, MAP_OPTIONS);
  scrollPageUntilFocused(map);
  addBasemap(map, basemap);
  const inMiles = site.units === "mi";
  L.control.scale({ imperial: inMiles, metric: !inMiles, position: "bottomright" }).addTo(map);
  return map;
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

export function creditLine(site, tiles) {
  const credits = new Set([site.attribution, tiles?.attribution].filter(Boolean));
  if (!credits.size) return null;
  return el("p.credit", [...credits].join(" · "));
}
