// The open alarms, in the gateway's order. The list is one stop for Tab, and the arrow keys move within it.
import { alarmAddress } from "./address.js";
import { byId, el } from "./dom.js";
import { clockIn, countOf, percent, wholeNumber } from "./format.js";

export class AlarmList {
  #node = byId("alarms");
  #itemsByRowJson = new Map();

  constructor() {
    this.#node.addEventListener("keydown", (event) => this.#moveFocus(event));
  }

  /** `listing` is the `Listing` of listing.py. */
  show(listing) {
    const focusedAlarmId = document.activeElement.dataset.alarm;
    this.#showRows(listing.rows);
    this.#linkTo(focusedAlarmId)?.focus({ preventScroll: true });
    byId("list-note").textContent = describeListing(listing);
    byId("more").hidden = listing.rows.length >= listing.found;
  }

  /** Highlights the alarm that is on the screen. Tab stops at it, or else at the first in the list. */
  setCurrent(alarmId) {
    const current = this.#linkTo(alarmId);
    const tabStop = current ?? this.#node.querySelector("a");
    for (const link of this.#node.querySelectorAll("a")) {
      link.setAttribute("aria-current", link === current);
      link.tabIndex = link === tabStop ? 0 : -1;
    }
  }

  /** An unchanged row keeps its element, and with it the focus and a click in progress. */
  #showRows(rows) {
    const oldItems = this.#itemsByRowJson;
    const newItems = new Map();
    for (const row of rows) {
      const rowJson = JSON.stringify(row);
      newItems.set(rowJson, oldItems.get(rowJson) ?? alarmItem(row));
    }
    for (const [rowJson, item] of oldItems) {
      if (!newItems.has(rowJson)) item.remove();
    }
    [...newItems.values()].forEach((item, index) => {
      const itemInPlace = this.#node.children[index] ?? null;
      if (itemInPlace !== item) this.#node.insertBefore(item, itemInPlace);
    });
    this.#itemsByRowJson = newItems;
  }

  #linkTo(alarmId) {
    return [...this.#node.querySelectorAll("a")].find((link) => link.dataset.alarm === alarmId);
  }

  #moveFocus(event) {
    const focusedItem = event.target.closest("li");
    const itemsByKey = {
      ArrowDown: focusedItem.nextElementSibling,
      ArrowUp: focusedItem.previousElementSibling,
      Home: this.#node.firstElementChild,
      End: this.#node.lastElementChild,
    };
    const item = itemsByKey[event.key];
    if (!item) return;
    event.preventDefault();
    item.querySelector("a").focus();
  }
}

function describeListing({ rows, open, found }) {
  const total = found < open ? `${countOf(found, "alarm")} found` : countOf(open, "open alarm");
  if (rows.length < found) return `The ${wholeNumber(rows.length)} most urgent of ${total}`;
  if (found > 1) return `${total}, the most urgent first`;
  return total;
}

function alarmItem(row) {
  const firstLine = el(
    "span.first-line",
    el("bdi.vehicle", row.vehicle_id),
    row.revision > 1 && el("span.tag", `rev. ${row.revision}`),
    el("time", { datetime: row.alarm_time }, clockIn(row.time_zone).time(row.alarm_time)),
  );
  const link = el(
    "a",
    { href: alarmAddress(row.alarm_id), "data-alarm": row.alarm_id },
    firstLine,
    el("span.advice-summary", row.advice),
    urgencyLine(row),
    row.delivery_not_planned && el("span.tag.amber", "Delivery not planned"),
    el("small.fault-summary", faultSummary(row)),
  );
  return el(row.red_lamp || row.broken_down ? "li.red" : "li", link);
}

function urgencyLine(row) {
  const tags = [
    row.red_lamp && el("span.tag.red", "STOP: red lamp"),
    row.broken_down && el("span.tag.broken-down", "Broken down"),
    row.is_withdrawn && el("span.tag.amber", "Advice withdrawn"),
  ];
  if (tags.some(Boolean)) return tags;
  const chance = el("strong", percent(row.baseline_breakdown_probability));
  const baseline = row.carries_on ? "if it carries on" : "to the nearest workshop";
  return el("small", chance, ` breakdown chance ${baseline}`);
}

function faultSummary(row) {
  if (!row.fault) return `Alarm ${row.alarm_id}`;
  return row.fault.description || row.fault.code;
}
