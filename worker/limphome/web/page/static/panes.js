// What the live page can show beside the list. Each pane has a `node`, and may have `close()`.
import { el } from "./dom.js";
import { clockOf, counted, sentence } from "./format.js";
import { ask } from "./gateway.js";
import { alarmAddress } from "./list.js";
import { alarmView } from "./view.js";

const FIRST_ALARM = `limphome init example
curl ${location.origin}${location.pathname}v1/alarms \\
  -H 'Content-Type: application/json' \\
  -d @example/case1.json`;

export async function alarmPane(alarmId, revision, isOpen) {
  const [revisions, tiles] = await Promise.all([
    ask("page/revisions", { alarm: alarmId }),
    ask("page/tiles"),
  ]);
  if (!revisions.length) {
    const why = "It is still waiting, was never sent, has expired, or became a dead letter.";
    return messagePane("This alarm has no answer", el("p", el("bdi", alarmId), `: ${why}`));
  }
  const latest = revisions.at(-1);
  const answer = revisions.find((each) => each.revision === revision) ?? latest;
  const roads = (lat, lon, radiusM) => ask("page/roads", { lat, lon, radius_m: radiusM }).catch(() => null);
  const view = alarmView(answer, { tiles, roads }, [
    !isOpen &&
      el("p.outdated", el("strong", "This alarm is closed."), " Its advice is no longer kept up to date."),
    answer !== latest &&
      el(
        "p.outdated",
        el("strong", `This is revision ${answer.revision}, which has been replaced. `),
        el("a", { href: alarmAddress(alarmId) }, "Show the current advice"),
      ),
    revisions.length > 1 && revisionLinks(revisions, answer),
  ]);
  return { ...view, news: `${latest.vehicle_id}, revision ${latest.revision}: ${adviceOf(latest)}` };
}

const adviceOf = (answer) => answer.decisions.find(({ id }) => id === answer.recommended).summary;

function revisionLinks(revisions, shown) {
  const clock = clockOf(shown.site.time_zone, shown.alarm_time);
  const link = (answer, at) =>
    el(
      "a",
      {
        href: alarmAddress(answer.alarm_id, at > 0 && answer.revision),
        title: answer.revision_reason,
        "aria-current": String(answer === shown),
      },
      el(
        "small",
        `Revision ${answer.revision} · ${clock.time(answer.planned_from)}${at ? "" : " · current"}`,
      ),
      el("bdi", adviceOf(answer)),
    );
  return el("nav.revisions", { "aria-label": "Revisions" }, [...revisions].reverse().map(link));
}

export function emptyPane() {
  return messagePane(
    "No open alarms",
    el("p", "Each alarm appears here as soon as it is answered. To send the first one, run:"),
    el("pre", "limphome send alarm.json"),
    el("p", "Or post it. This writes the example site and posts its alarm, which fits that site only:"),
    el("pre", FIRST_ALARM),
    el("p", "If the gateway has a token, add ", el("code", "-H 'Authorization: Bearer TOKEN'"), "."),
  );
}

export async function lettersPane(total) {
  const { letters, time_zone: timeZone } = await ask("page/dead-letters");
  const about =
    "A dead letter is an alarm or update that could not be used, so its truck may have no advice.";
  if (!letters.length) return messagePane("No dead letters", el("p", about));
  const clock = clockOf(timeZone);
  const item = ({ time, letter, cut }) =>
    el(
      "li",
      el(
        "p.first-line",
        el(
          "bdi.vehicle",
          letter.alarm_id ??
            (letter.stream.endsWith(":state") ? "An update" : "An alarm with no readable id"),
        ),
        el("span.tag", sentence(letter.reason.replaceAll("_", " ").replace("json", "JSON"))),
        el("time", { datetime: time }, clock.full(time)),
      ),
      el("p", letter.message),
      el(
        "details",
        el(
          "summary",
          `The message as it arrived${letter.payload_encoding === "base64" ? ", in base64" : ""}`,
        ),
        el("pre", letter.payload, cut && " …"),
      ),
    );
  const replay = el("code", "limphome dead-letters replay");
  return messagePane(
    counted(total, "dead letter") + (total > letters.length ? `, the newest ${letters.length} shown` : ""),
    el("p", `${about} Once the cause is mended, `, replay, ` sends it again. Times are in ${clock.zone}.`),
    el("ol.letters", letters.map(item)),
  );
}

function messagePane(title, ...children) {
  return { node: el("section.card.message", el("h1", { tabindex: -1 }, title), children) };
}
