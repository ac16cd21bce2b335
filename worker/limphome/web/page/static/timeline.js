// A decision's timeline as a list. A long tour's is shortened, so that what needs a look is not buried.
import { el } from "./dom.js";
import { alarmClock, distance, duration } from "./format.js";
import { isLateStop } from "./mission.js";

// With more rows than this, each drive to a stop joins the stop's row. If there are still more, some fold.
const MAX_PLAIN_ROWS = 14;
const MIN_STOPS_IN_FOLD = 3;
const MS_PER_HOUR = 3_600_000;
// The kinds of entry that stand out, with the word for each.
const TIMELINE_FLAGS = new Map(
  Object.entries({
    wait: "Wait",
    stand: "Wait",
    tow: "Tow",
    repair: "Repair",
    hand_over: "Hand-over",
    break: "Break",
    rest: "Rest",
  }),
);

export function timelineList(answer, decision) {
  const allEntries = decision.timeline.length ? decision.timeline : entriesFromArrivals(decision);
  const entries = allEntries.length > MAX_PLAIN_ROWS ? withDrivesJoined(allEntries) : allEntries;
  const groups = entries.length > MAX_PLAIN_ROWS ? groupOnTimeStops(entries) : entries.map((each) => [each]);
  const items = groups.map((group) =>
    group.length >= MIN_STOPS_IN_FOLD
      ? foldedStops(answer, group)
      : group.map((entry) => timelineItem(answer, entry)),
  );
  const clock = alarmClock(answer);
  const list = el("ol.timeline", { tabindex: 0, "aria-label": "Timeline" }, items);
  list.classList.toggle("with-days", !entries.every((entry) => clock.isOnAlarmDay(entry.start)));
  return list;
}

/** Version 1.0 gave three times and no timeline. */
function entriesFromArrivals(decision) {
  const atWorkshop = { start: decision.workshop_arrival, text: `At workshop ${decision.workshop_id}` };
  const repaired = { start: decision.repaired_at, text: "Repaired" };
  const atCustomer = { start: decision.customer_arrival, text: "At the customer" };
  const deliversFirst = decision.after_stops > 0;
  const entries = deliversFirst ? [atCustomer, atWorkshop, repaired] : [atWorkshop, repaired, atCustomer];
  return entries.filter((entry) => entry.start);
}

/** The entry after a drive to a stop gets that drive's length as `drivenKm`. The first drive stays. */
function withDrivesJoined(entries) {
  const leadsToStop = (drive, next) =>
    drive.kind === "drive" && drive.stop != null && drive.stop === next?.stop;
  const joinsNext = (index) => index > 0 && leadsToStop(entries[index], entries[index + 1]);
  return entries
    .map((entry, index) => (joinsNext(index - 1) ? { ...entry, drivenKm: entries[index - 1].km } : entry))
    .filter((_, index) => !joinsNext(index));
}

/** Stops in a row that are on time make one group. Every other entry is a group of its own. */
function groupOnTimeStops(entries) {
  const isOnTimeStop = (entry) => entry.kind === "serve" && !isLateStop(entry);
  const groups = [];
  for (const entry of entries) {
    const lastGroup = groups.at(-1);
    if (lastGroup && isOnTimeStop(lastGroup[0]) && isOnTimeStop(entry)) lastGroup.push(entry);
    else groups.push([entry]);
  }
  return groups;
}

function foldedStops(answer, entries) {
  const text = `Serve stops ${entries[0].stop} to ${entries.at(-1).stop}`;
  const summary = el("summary.entry", startTime(answer, entries[0]), textWithDetails(text, ["none late"]));
  const items = entries.map((entry) => timelineItem(answer, entry));
  return el("li", el("details", summary, el("ol", items)));
}

function timelineItem(answer, entry) {
  const flag = isLateStop(entry) ? "Late" : TIMELINE_FLAGS.get(entry.kind);
  return el(
    "li.entry",
    { "data-flag": flag, "data-actor": entry.actor },
    startTime(answer, entry),
    textWithDetails(entry.text, entryDetails(answer, entry)),
    flag && el("span.flag", flag),
  );
}

function textWithDetails(text, details) {
  const aside = details.length > 0 && [" ", el("small", `(${details.join(", ")})`)];
  return el("span", el("span.text", text), aside);
}

function startTime(answer, entry) {
  return el("time", { datetime: entry.start }, alarmClock(answer).time(entry.start));
}

function entryDetails(answer, entry) {
  const clock = alarmClock(answer);
  const details = [];
  if (entry.drivenKm) details.push(`after ${distance(entry.drivenKm, answer.site)}`);
  if (entry.kind === "serve") {
    const stop = answer.places.customers.find(({ number }) => number === entry.stop);
    if (stop?.deadline) details.push(`due ${clock.time(stop.deadline)}`);
  } else if (["break", "rest"].includes(entry.kind)) {
    // Its text gives its length.
    details.push(`until ${clock.time(entry.end)}`);
  } else if (entry.end) {
    details.push(duration((Date.parse(entry.end) - Date.parse(entry.start)) / MS_PER_HOUR));
    if (entry.kind === "repair") details.push(`until ${clock.time(entry.end)}`);
  }
  return details;
}
