// What lies under the routes: the site's own roads, and the operator's tiles if there are any.
import { roadLines } from "./lines.js";

// By rank, from a motorway to a street.
const ROAD_WIDTHS_PX = [2.6, 1.8, 1.3, 0.8];
// Under Leaflet's tiles, so that the roads show wherever a tile fails to load.
const ROADS_Z_INDEX = 100;
// Roads are loaded a little beyond the corners of the map.
const ROAD_RADIUS_FACTOR = 1.2;

/**
 * `loadRoads({lat, lon, radiusM})` gives the roads in a circle, or null to keep those that are drawn.
 * `tiles` is `{url, attribution}`, and may be missing.
 */
export function addBasemap(map, { loadRoads, tiles }) {
  if (tiles) L.tileLayer(tiles.url, { referrerPolicy: "origin" }).addTo(map);
  map.createPane("roads").style.zIndex = ROADS_Z_INDEX;
  const renderer = L.canvas({ pane: "roads", padding: 0.3 });
  const roadLayer = L.layerGroup().addTo(map);

  function drawRoads(roadGroups) {
    const theme = getComputedStyle(map.getContainer());
    const streetsFirst = d3.sort(roadGroups, (group) => -group.rank);
    roadLayer.clearLayers();
    for (const group of streetsFirst) {
      const style = {
        renderer,
        color: theme.getPropertyValue(`--road-${group.rank}`),
        weight: ROAD_WIDTHS_PX[group.rank],
        interactive: false,
      };
      roadLayer.addLayer(L.polyline(roadLines(group), style));
    }
  }

  // A reply is dropped if the map has since moved again or been removed.
  let latestRequest = null;
  map.on("unload", () => {
    latestRequest = null;
  });
  map.on("moveend", async () => {
    const centre = map.getCenter();
    const radiusM = ROAD_RADIUS_FACTOR * centre.distanceTo(map.getBounds().getNorthEast());
    const request = { lat: centre.lat, lon: centre.lng, radiusM };
    latestRequest = request;
    const roadGroups = await loadRoads(request);
    if (roadGroups && request === latestRequest) drawRoads(roadGroups);
  });
}
