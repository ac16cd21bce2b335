// What was advised and chosen for one alarm, by whom and when, and how it ended.
import { el } from "./dom.js";
import { capitalise, clockIn, countOf, money } from "./format.js";

const EVENT_NAMES = new Map(
  Object.entries({
    advised: "Advised",
    chosen: "Chosen",
    refused: "Choice refused",
    withdrawn: "Advice withdrawn",
    broke_down: "Broke down",
    left: "Moved on",
    cleared: "Fault cleared",
    closed: "Closed",
    expired: "Closed by age",
    displaced: "Replaced by later alarms",
  }),
);

/** A kind that the page does not know is shown by its name. */
export function eventName({ kind }) {
  return EVENT_NAMES.get(kind) ?? capitalise(kind.replaceAll("_", " "));
}

/** Anyone can give any name, so the token's is shown too where it differs. */
export function byWhom({ by, sender }) {
  if (!by && !sender) return null;
  return [
    " by ",
    el("bdi", by ?? sender),
    by && sender && by !== sender && [", through ", el("bdi", sender)],
  ];
}

/** `history` is the `AlarmHistory` of messages/history.py. */
export function eventList({ events, events_left_out: leftOutCount }, site) {
  const clock = clockIn(site.time_zone, Date.now());
  const item = (event) =>
    el(
      "li",
      { "data-kind": event.kind },
      el("time", { datetime: event.time }, clock.time(event.time)),
      el(
        "div",
        el(
          "p",
          el("strong", eventName(event)),
          byWhom(event),
          event.text && [": ", el("bdi", event.text)],
          event.cost != null && el("small", ` (total cost ${money(event.cost, site)})`),
        ),
        event.reason && el("p.note", event.reason),
        event.note && el("blockquote.choice-note", event.note),
      ),
    );
  return [
    el("ol.events", events.map(item)),
    leftOutCount > 0 && el("p.note", `Left out of the middle: ${countOf(leftOutCount, "event")}.`),
  ];
}
