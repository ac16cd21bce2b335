// The plainest panes. A pane is what the live page shows beside the list. It has a `node`, and may have:
// - `update(listing)`, which is called at once and then every few seconds;
// - `close()`;
// - an `announcement` for screen readers;
// - `isMap` or `isListOnly`, which say what it is;
// - `isProvisional`, which has it built again at the next refresh.
import { caller } from "./caller.js";
import { el } from "./dom.js";

const FIRST_ALARM_COMMANDS = `limphome init example
curl ${location.origin}${location.pathname}v1/alarms \\
  -H 'Content-Type: application/json' \\
  -d @example/case1.json`;

/** For when the list is all there is to show. */
export function listOnlyPane() {
  return { node: el("div"), isListOnly: true };
}

export function noAlarmsPane() {
  return messagePane(
    "No open alarms",
    el("p", "Each alarm appears here as soon as it is answered."),
    el(
      "div.toolbar",
      el("a.button", { href: "#map" }, "See the workshops"),
      caller.mayAct && el("a.button", { href: "#raise" }, "Raise an alarm"),
    ),
    el(
      "details",
      el("summary", "How another system sends one"),
      el("pre", "limphome send alarm.json"),
      el("p", "Or post it. This writes the example site and posts its alarm, which fits that site only:"),
      el("pre", FIRST_ALARM_COMMANDS),
      el("p", "If the gateway has a token, add ", el("code", "-H 'Authorization: Bearer TOKEN'"), "."),
    ),
  );
}

export function noSitePane() {
  const help = el("p", "Load one with ", el("code", "limphome load --site DIR"), ".");
  return { ...messagePane("No site is loaded", help), isProvisional: true };
}

export function messagePane(title, ...children) {
  return { node: el("section.card.message", el("h1", { tabindex: -1 }, title), children) };
}
