// The trucks with open alarms, in the gateway's order. The list is one stop for Tab, and the arrow keys move
// within it.
import { alarmAddress } from "./address.js";
import { byId, el } from "./dom.js";
import { clockIn, countOf, percent, wholeNumber } from "./format.js";
import { KeyedList } from "./keyed-list.js";

export class TruckList {
  #node = byId("alarms");
  #items = new KeyedList(this.#node, listItem);

  constructor() {
    this.#node.addEventListener("keydown", (event) => this.#moveFocus(event));
  }

  /** `listing` is the `AlarmListing` of listing.py. */
  show(listing) {
    this.#items.show(listEntries(listing));
    byId("list-note").textContent = describeListing(listing);
    byId("more").hidden = listing.rows.length >= listing.found;
    this.#setCurrent(listing.watched_truck[0]?.vehicle_id);
  }

  /** Highlights the truck that is on the screen. Tab stops at it, or else at the first in the list. */
  #setCurrent(vehicleId) {
    const current = this.#items.find(vehicleId);
    const links = this.#links();
    for (const link of links) {
      link.setAttribute("aria-current", link === current);
      link.tabIndex = link === (current ?? links[0]) ? 0 : -1;
    }
  }

  #links() {
    return [...this.#node.querySelectorAll("a")];
  }

  #moveFocus(event) {
    const links = this.#links();
    const index = links.indexOf(event.target);
    const linksByKey = {
      ArrowDown: links[index + 1],
      ArrowUp: links[index - 1],
      Home: links[0],
      End: links.at(-1),
    };
    if (!linksByKey[event.key]) return;
    event.preventDefault();
    linksByKey[event.key].focus();
  }
}

function listEntries({ rows, red_without_advice: refusedVehicleIds }) {
  const undecided = [
    ...refusedVehicleIds.map((refusedVehicleId) => ({ refusedVehicleId })),
    ...rows.filter((row) => row.needs_decision).map((row) => ({ row })),
  ];
  const decided = rows.filter((row) => !row.needs_decision).map((row) => ({ row }));
  const group = (heading, entries) => (entries.length ? [{ heading }, ...entries] : []);
  return [...group("Needs a decision", undecided), ...group("Under way", decided)];
}

function describeListing({ rows, trucks, found }) {
  if (!trucks) return "No open alarms";
  const total = found < trucks ? `${countOf(found, "truck")} found` : countOf(trucks, "truck");
  if (rows.length < found) return `The ${wholeNumber(rows.length)} most urgent of ${total}`;
  if (found > 1) return `${total}, the most urgent first`;
  return total;
}

function listItem({ heading, refusedVehicleId, row }) {
  if (heading) return el("li.group", el("h2", heading));
  return row ? truckItem(row) : refusedLampItem(refusedVehicleId);
}

function refusedLampItem(vehicleId) {
  const link = el(
    "a",
    { href: "#letters", "data-key": vehicleId },
    el("span.first-line", el("bdi.vehicle", vehicleId)),
    el("span.advice-summary", "Stop as soon as it is safe"),
    el("span.tag.red", "STOP: red lamp"),
    el("span.tag.amber", "Alarm refused"),
  );
  return el("li.red", link);
}

function truckItem(row) {
  const firstLine = el(
    "span.first-line",
    el("bdi.vehicle", row.vehicle_id),
    row.other_alarms > 0 && el("span.tag", countOf(row.other_alarms + 1, "alarm")),
    el("time", { datetime: row.alarm_time }, clockIn(row.time_zone, Date.now()).time(row.alarm_time)),
  );
  const link = el(
    "a",
    { href: alarmAddress(row.alarm_id), "data-key": row.vehicle_id },
    firstLine,
    el("small.fault-summary", faultSummary(row)),
    el("span.advice-summary", row.advice),
    stateLine(row),
  );
  return el(row.red_lamp || row.broken_down ? "li.red" : "li", link);
}

function stateLine(row) {
  const graveTags = [
    row.red_lamp && el("span.tag.red", "STOP: red lamp"),
    row.broken_down && el("span.tag.broken-down", "Broken down"),
    row.is_withdrawn && el("span.tag.amber", "Advice withdrawn"),
    row.choice_failed && el("span.tag.amber", "Plan has failed"),
    row.is_beaten && !row.is_withdrawn && el("span.tag.amber", "Better plan"),
  ];
  const unplannedTag = row.delivery_not_planned && el("span.tag.amber", "Delivery not planned");
  if (!row.needs_decision) {
    const chosen = el("small.chosen-by", "✓ Chosen", row.chosen_by && [" by ", el("bdi", row.chosen_by)]);
    return [graveTags, unplannedTag, chosen];
  }
  if (graveTags.some(Boolean)) return [graveTags, unplannedTag];
  const chance = el("strong", percent(row.baseline_breakdown_probability));
  const baseline = row.carries_on ? "if it carries on" : "to the nearest workshop";
  return [el("small", chance, ` breakdown chance ${baseline}`), unplannedTag];
}

export function faultSummary({ fault, alarm_id: alarmId }) {
  return fault ? fault.name || fault.description || fault.code : `Alarm ${alarmId}`;
}
