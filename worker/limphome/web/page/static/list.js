// The open alarms, in the gateway's order. The list is one stop for Tab, and the arrow keys move within it.
import { el } from "./dom.js";
import { clockOf, counted, percent } from "./format.js";

export function alarmAddress(alarm, revision) {
  return `#${new URLSearchParams(revision ? { alarm, revision } : { alarm })}`;
}

export class AlarmList {
  #node = document.getElementById("alarms");
  #items = new Map();

  constructor() {
    this.#node.addEventListener("keydown", (event) => this.#move(event));
  }

  show({ rows, open, found }) {
    // An unchanged row keeps its element, and with it the focus and a click in progress.
    const focused = document.activeElement.dataset.alarm;
    const known = this.#items;
    this.#items = new Map(
      rows.map((row) => [JSON.stringify(row), row]).map(([key, row]) => [key, known.get(key) ?? item(row)]),
    );
    for (const [key, node] of known) if (!this.#items.has(key)) node.remove();
    [...this.#items.values()].forEach((node, at) => {
      if (this.#node.children[at] !== node) this.#node.insertBefore(node, this.#node.children[at] ?? null);
    });
    this.#link(focused)?.focus({ preventScroll: true });

    const part = rows.length < found ? `The ${rows.length.toLocaleString("en")} most urgent of ` : "";
    const order = found > 1 && !part ? ", the most urgent first" : "";
    const note = found < open ? `${counted(found, "alarm")} found` : counted(open, "open alarm");
    document.getElementById("list-note").textContent = part + note + order;
    document.getElementById("more").hidden = !part;
  }

  mark(alarmId) {
    const current = this.#link(alarmId);
    const entry = current ?? this.#node.querySelector("a");
    for (const link of this.#node.querySelectorAll("a")) {
      link.setAttribute("aria-current", link === current);
      link.tabIndex = link === entry ? 0 : -1;
    }
  }

  #link(alarmId) {
    return [...this.#node.querySelectorAll("a")].find((link) => link.dataset.alarm === alarmId);
  }

  #move(event) {
    const here = event.target.closest("li");
    const { firstElementChild: Home, lastElementChild: End } = this.#node;
    const target = { ArrowDown: here.nextElementSibling, ArrowUp: here.previousElementSibling, Home, End }[
      event.key
    ];
    if (!target) return;
    event.preventDefault();
    target.firstChild.focus();
  }
}

function item(row) {
  const { fault } = row;
  const risk = row.carries_on ? "if it carries on" : "to the nearest workshop";
  return el(
    row.red_lamp ? "li.red" : "li",
    el(
      "a",
      { href: alarmAddress(row.alarm_id), "data-alarm": row.alarm_id },
      el(
        "span.first-line",
        el("bdi.vehicle", row.vehicle_id),
        row.revision > 1 && el("span.tag", `rev. ${row.revision}`),
        el("time", { datetime: row.alarm_time }, clockOf(row.time_zone).time(row.alarm_time)),
      ),
      el("span.told", row.advice),
      row.red_lamp
        ? el("span.tag.red", "STOP: red lamp")
        : el("small", el("strong", percent(row.baseline_breakdown_probability)), ` breakdown chance ${risk}`),
      el("small.about", fault ? fault.description || fault.code : `Alarm ${row.alarm_id}`),
    ),
  );
}
