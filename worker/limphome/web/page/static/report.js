// The entry point of a report, whose answer and roads are in the file itself.
import { byId } from "./dom.js";
import { alarmView } from "./view.js";

const embedded = JSON.parse(byId("data").textContent);
let roadsWereLoaded = false;

/** A report's roads never change, so they are drawn only once. */
function loadEmbeddedRoads() {
  if (roadsWereLoaded) return null;
  roadsWereLoaded = true;
  return embedded.roads;
}

const report = alarmView(embedded.answer, { basemap: { loadRoads: loadEmbeddedRoads } });
document.querySelector("main").replaceChildren(report.node);
