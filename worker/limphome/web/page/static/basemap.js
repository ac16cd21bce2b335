// What lies under the routes: the site's own roads, or the operator's tiles.
import { roadLines } from "./lines.js";

const ROAD_WEIGHTS = [2.6, 1.8, 1.2, 0.7];

/** `source` has `tiles` ({url}), or `roads(lat, lon, radiusM)`, which gives null if it has nothing new. */
export function addBasemap(map, source) {
  if (source.tiles) {
    L.tileLayer(source.tiles.url, { maxZoom: 19, referrerPolicy: "origin" }).addTo(map);
    return;
  }
  map.createPane("roads").style.zIndex = 300;
  const renderer = L.canvas({ pane: "roads", padding: 0.3 });
  const drawn = L.layerGroup().addTo(map);
  let asked = 0;
  map.on("unload", () => asked++);
  map.on("moveend", async () => {
    const [centre, request] = [map.getCenter(), ++asked];
    const radiusM = 1.2 * centre.distanceTo(map.getBounds().getNorthEast());
    const layers = await source.roads(centre.lat, centre.lng, radiusM);
    if (!layers || request !== asked) return;
    const colours = getComputedStyle(map.getContainer());
    drawn.clearLayers();
    for (const lines of [...layers].sort((a, b) => b.rank - a.rank)) {
      const color = colours.getPropertyValue(`--road-${lines.rank}`);
      const style = { renderer, color, weight: ROAD_WEIGHTS[lines.rank], interactive: false };
      drawn.addLayer(L.polyline(roadLines(lines), style));
    }
  });
}
