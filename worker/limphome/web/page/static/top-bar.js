// The counts and the red stop lamps in the live page's top bar, and in the title of its tab.
import { alarmAddress } from "./address.js";
import { byId, el, setChildren } from "./dom.js";
import { wholeNumber } from "./format.js";

/** `listing` is the `Listing` of listing.py. */
export function showTopBar(listing, { showsDeadLetters }) {
  byId("open-count").textContent = wholeNumber(listing.open);
  byId("letter-count").textContent = wholeNumber(listing.dead_letters);
  byId("letter-count").classList.toggle("nonzero", listing.dead_letters > 0);
  byId("to-alarms").setAttribute("aria-current", !showsDeadLetters);
  byId("to-letters").setAttribute("aria-current", showsDeadLetters);
  showRedLamps(listing);

  const stopPrefix = listing.red_lamps ? "STOP · " : "";
  const countPrefix = listing.open ? `(${listing.open}) ` : "";
  document.title = `${stopPrefix}${countPrefix}limphome`;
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

/** These come first, because no row in the list shows them. */
function refusedLampLink({ red_without_advice: vehicleIds }) {
  if (!vehicleIds.length) return null;
  const href = byId("to-letters").getAttribute("href");
  return el("a.tag.red", { href }, `Red stop lamp, no advice: ${vehicleIds.join(", ")}`);
}
