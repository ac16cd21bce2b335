// The newest dead letters, under the red stop lamps that they have left with no advice.
import { redAlarmAddress } from "./address.js";
import { askToClearFault } from "./alarm-actions.js";
import { caller } from "./caller.js";
import { button, el } from "./dom.js";
import { capitalise, clockIn, countOf } from "./format.js";
import { getJson } from "./gateway.js";
import { messagePane } from "./panes.js";

export async function deadLettersPane({ totalCount, refusedVehicleIds }) {
  const { letters, time_zone: timeZone } = await getJson("page/dead-letters");
  const explanation =
    "A dead letter is an alarm or update that could not be used, so its truck may have no advice.";
  const lamps = refusedVehicleIds.map(refusedLamp);
  if (!letters.length) return messagePane("No dead letters", lamps, el("p", explanation));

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
  return messagePane(title, lamps, introduction, el("ol.letters", items));
}

function refusedLamp(vehicleId) {
  const buttons = el(
    "div.toolbar",
    el("a.button", { href: redAlarmAddress(vehicleId) }, "Raise its alarm by hand"),
    button("The fault is gone…", () => askToClearFault(vehicleId)),
  );
  const words = [
    el("bdi", vehicleId),
    " has a red stop lamp, and no advice. Ring the driver: the truck must stop.",
  ];
  return el(
    "div.refused-lamp",
    el("p.stop-lamp", el("span.stop-sign", "STOP"), el("span", words)),
    caller.mayAct && buttons,
  );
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
