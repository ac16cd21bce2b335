// What lies under the routes: the site's own roads, and the operator's tiles if there are any.
import { roadLines } from "./lines.js";

const ROAD_WEIGHTS = [2.6, 1.8, 1.3, 0.8];

/** `source` has `roads(lat, lon, radiusM)`, which gives nothing if it has nothing new, and maybe `tiles`. */
export function addBasemap(map, source) {
  if (source.tiles) L.tileLayer(source.tiles.url, { referrerPolicy: "origin" }).addTo(map);
  // Under the tiles, so that the roads show wherever a tile fails.
  map.createPane("roads").style.zIndex = 100;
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
