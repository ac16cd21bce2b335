// What the live page can show beside the list.
// Each pane has a `node`. It may have `close()`, and an `announcement` for screen readers.
import { alarmAddress } from "./address.js";
import { el } from "./dom.js";
import { alarmClock, capitalise, clockIn, countOf } from "./format.js";
import { getJson } from "./gateway.js";
import { GatewayRoads } from "./gateway-roads.js";
import { alarmView } from "./view.js";

const FIRST_ALARM_COMMANDS = `limphome init example
curl ${location.origin}${location.pathname}v1/alarms \\
  -H 'Content-Type: application/json' \\
  -d @example/case1.json`;

const roads = new GatewayRoads();

/** Shows the latest revision if the one asked for is not there. */
export async function alarmPane({ alarmId, revision, isOpen }) {
  const [revisions, tiles] = await Promise.all([
    getJson("page/revisions", { alarm: alarmId }),
    getJson("page/tiles"),
  ]);
  if (!revisions.length) {
    const why = "It is still waiting, was never sent, has expired, or became a dead letter.";
    return messagePane("This alarm has no answer", el("p", el("bdi", alarmId), `: ${why}`));
  }
  const latest = revisions.at(-1);
  const shown = revisions.find((answer) => answer.revision === revision) ?? latest;
  roads.expire();
  const view = alarmView(shown, {
    basemap: { tiles, roads },
    notices: [
      !isOpen && closedNotice(),
      shown !== latest && replacedNotice(shown),
      revisions.length > 1 && revisionLinks(revisions, shown),
    ],
  });
  const announcement = `${latest.vehicle_id}, revision ${latest.revision}: ${adviceOf(latest)}`;
  return { ...view, announcement };
}

function adviceOf(answer) {
  return answer.decisions.find((decision) => decision.id === answer.recommended).summary;
}

function closedNotice() {
  return el("p.outdated", el("strong", "This alarm is closed."), " Its advice is no longer kept up to date.");
}

function replacedNotice(answer) {
  return el(
    "p.outdated",
    el("strong", `This is revision ${answer.revision}, which has been replaced. `),
    el("a", { href: alarmAddress(answer.alarm_id) }, "Show the current advice"),
  );
}

function revisionLinks(revisions, shown) {
  const clock = alarmClock(shown);
  function link(answer) {
    const isLatest = answer === revisions.at(-1);
    const caption = `Revision ${answer.revision} · ${clock.time(answer.planned_from)}`;
    return el(
      "a",
      {
        href: isLatest ? alarmAddress(answer.alarm_id) : alarmAddress(answer.alarm_id, answer.revision),
        title: answer.revision_reason,
        "aria-current": String(answer === shown),
      },
      el("small", isLatest ? `${caption} · current` : caption),
      el("bdi", adviceOf(answer)),
    );
  }
  const newestFirst = [...revisions].reverse();
  return el("nav.revisions", { "aria-label": "Revisions" }, newestFirst.map(link));
}

/** For when the list is all there is to show. */
export function listOnlyPane() {
  return { node: el("div"), isListOnly: true };
}

export function noAlarmsPane() {
  return messagePane(
    "No open alarms",
    el("p", "Each alarm appears here as soon as it is answered. To send the first one, run:"),
    el("pre", "limphome send alarm.json"),
    el("p", "Or post it. This writes the example site and posts its alarm, which fits that site only:"),
    el("pre", FIRST_ALARM_COMMANDS),
    el("p", "If the gateway has a token, add ", el("code", "-H 'Authorization: Bearer TOKEN'"), "."),
  );
}

export async function deadLettersPane(totalCount) {
  const { letters, time_zone: timeZone } = await getJson("page/dead-letters");
  const explanation =
    "A dead letter is an alarm or update that could not be used, so its truck may have no advice.";
  if (!letters.length) return messagePane("No dead letters", el("p", explanation));

  let title = countOf(totalCount, "dead letter");
  if (totalCount > letters.length) title += `, the newest ${letters.length} shown`;
  const clock = clockIn(timeZone);
  const introduction = el(
    "p",
    `${explanation} Once the cause is mended, `,
    el("code", "limphome dead-letters replay"),
    ` sends it again. Times are in ${clock.zone}.`,
  );
  const items = letters.map((entry) => deadLetterItem(entry, clock));
  return messagePane(title, introduction, el("ol.letters", items));
}

function deadLetterItem({ time, letter, cut: isTruncated }, clock) {
  const reason = capitalise(letter.reason.replaceAll("_", " ").replace("json", "JSON"));
  const lampTag = letter.lamp === "red" ? "span.tag.red" : "span.tag.amber";
  const encodingNote = letter.payload_encoding === "base64" ? ", in base64" : "";
  return el(
    "li",
    el(
      "p.first-line",
      el("bdi.vehicle", deadLetterSubject(letter)),
      letter.lamp && el(lampTag, `${capitalise(letter.lamp)} lamp`),
      el("span.tag", reason),
      el("time", { datetime: time }, clock.dateAndTime(time)),
    ),
    el("p", letter.message),
    el(
      "details",
      el("summary", `The message as it arrived${encodingNote}`),
      el("pre", letter.payload, isTruncated && " …"),
    ),
  );
}

function deadLetterSubject(letter) {
  const message = letter.alarm_id ?? (letter.stream.endsWith(":state") ? "An update" : null);
  if (letter.vehicle_id == null) return message ?? "An alarm with no readable id";
  return message == null ? letter.vehicle_id : `${letter.vehicle_id} · ${message}`;
}

function messagePane(title, ...children) {
  return { node: el("section.card.message", el("h1", { tabindex: -1 }, title), children) };
}
