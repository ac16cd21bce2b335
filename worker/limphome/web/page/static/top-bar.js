// The counts and the red stop lamps in the live page's top bar, and in the title and icon of its tab.
import { alarmAddress } from "./address.js";
import { byId, el, setChildren } from "./dom.js";
import { wholeNumber } from "./format.js";

const REFUSED_LAMPS_NAMED = 3;
const TABS_BY_VIEW = { list: "to-alarms", map: "to-map", history: "to-history", letters: "to-letters" };

/** `listing` is the `AlarmListing` of listing.py, and `view` is that of address.js. */
export function showTopBar(listing, view) {
  byId("open-count").textContent = wholeNumber(listing.trucks);
  byId("letter-count").textContent = listing.dead_letters ? wholeNumber(listing.dead_letters) : "";
  for (const [name, id] of Object.entries(TABS_BY_VIEW)) byId(id).setAttribute("aria-current", name === view);
  showRedLamps(listing);
  document.title = tabTitle(listing);
  const icon = `page/files/static/${listing.red_lamps ? "stop-icon" : "icon"}.svg`;
  if (byId("icon").getAttribute("href") !== icon) byId("icon").href = icon;
}

/** The count is of the trucks that need a decision. */
function tabTitle(listing) {
  const undecidedCount = listing.needing_decision + listing.red_without_advice.length;
  const name = undecidedCount ? `(${undecidedCount}) limphome` : "limphome";
  const [refusedVehicleId] = listing.red_without_advice;
  if (refusedVehicleId) return `STOP ${refusedVehicleId}, no advice · ${name}`;
  return listing.first_red ? `STOP ${listing.first_red.vehicle_id} · ${name}` : name;
}

function showRedLamps(listing) {
  const holder = byId("red-lamps");
  const answeredLink = listing.first_red && redLampLink(listing.first_red, listing.red_lamps);
  const link = refusedLampLink(listing) ?? answeredLink;
  // A screen reader would read the alert out again each time that it is written.
  if (!holder.firstChild?.isEqualNode(link)) setChildren(holder, link);
}

/** The link names its truck, so that nobody takes it for a lamp of the truck on the screen. */
function redLampLink(row, lampCount) {
  const lamps = lampCount > 1 ? `${lampCount} red stop lamps, first` : "Red stop lamp";
  return el("a.tag.red", { href: alarmAddress(row.alarm_id) }, `${lamps}: ${row.vehicle_id}`);
}

/** These come first, because nobody has been told what to do. */
function refusedLampLink({ red_without_advice: vehicleIds }) {
  if (!vehicleIds.length) return null;
  const names = vehicleIds.slice(0, REFUSED_LAMPS_NAMED).join(", ");
  return el("a.tag.red", { href: "#letters" }, `Red stop lamp, no advice: ${names}`);
}
