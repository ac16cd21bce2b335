// The entry point of a report, whose answer and roads are in the file itself.
import { byId } from "./dom.js";
import { pathsOfTile } from "./road-tiles.js";
import { alarmView } from "./view.js";

/** The `roads` of basemap.js. A tile is decoded when it is first in view. */
function embeddedRoads({ zooms, tiles, is_whole_site: isWholeSite }) {
  const decoded = new Map();
  return {
    zooms,
    whyMissing: "This report leaves out the smaller roads here",
    load: async () => true,
    pathsOf(name) {
      if (!(name in tiles)) return isWholeSite ? [] : undefined;
      if (!decoded.has(name)) decoded.set(name, pathsOfTile(tiles[name]));
      return decoded.get(name);
    },
  };
}

const embedded = JSON.parse(byId("data").textContent);
const report = alarmView(embedded.answer, { basemap: { roads: embeddedRoads(embedded.roads) } });
document.querySelector("main").replaceChildren(report.node);
