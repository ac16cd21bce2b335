// Hands a chosen plan over: a text and a route for each driver, and a sheet for the workshop.
import { openDialog } from "./dialog.js";
import { button, el, setChildren } from "./dom.js";
import { capitalise } from "./format.js";
import { GatewayError, gatewayUrl, getJson } from "./gateway.js";

const PARTY_TITLES = new Map(
  Object.entries({ truck: "For the driver", spare: "For the spare truck’s driver", van: "For the van" }),
);

export function handOverButton(answer, kind) {
  return button("Hand over…", () => showHandOver(answer), kind);
}

/** The gateway refuses each part if the revision is no longer the latest. */
async function showHandOver(answer) {
  const parts = el("div.hand-over", el("p.note", { role: "status" }, "Loading…"));
  const title = ["Hand over the plan for ", el("bdi", answer.vehicle_id)];
  openDialog({ title }, (close) => [parts, el("div.form-buttons", button("Done", close))]);
  try {
    const { texts } = await getJson(pathOf("texts", answer), queryOf(answer));
    setChildren(
      parts,
      texts.map((text) => driverPart(answer, text)),
      workshopPart(answer),
    );
    parts.querySelector("button").focus();
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    const cause =
      error.reason === "outdated_revision" ? "The plan has just changed" : capitalise(error.message);
    setChildren(parts, el("p.refusal", { role: "alert" }, `${cause}. Close this and try again.`));
  }
}

function pathOf(part, answer) {
  return `v1/hand-over/${part}/${encodeURIComponent(answer.alarm_id)}`;
}

function queryOf(answer) {
  return { revision: answer.revision, decision: answer.chosen };
}

function driverPart(answer, { party, text, has_gpx: hasGpx }) {
  const title = PARTY_TITLES.get(party) ?? `For the ${party}`;
  const textNode = el("pre", { tabindex: 0, role: "group", "aria-label": title }, text.trimEnd());
  const result = el("span.progress", { role: "status" });
  const gpxUrl = gatewayUrl(pathOf("gpx", answer), { ...queryOf(answer), party });
  return el(
    "section",
    el("h3", title),
    textNode,
    el(
      "div.form-buttons",
      button("Copy the text", async () => setChildren(result, await copyText(textNode)), "primary"),
      hasGpx && el("a.button", { href: gpxUrl, download: "" }, "Route as GPX"),
      result,
    ),
  );
}

/** Returns what to tell the user. */
async function copyText(node) {
  try {
    await navigator.clipboard.writeText(node.textContent);
    return "✓ Copied";
  } catch {
    // Over plain HTTP a browser has no `clipboard`, and only this older way.
    getSelection().selectAllChildren(node);
    return document.execCommand("copy") ? "✓ Copied" : "The text is selected: copy it yourself";
  }
}

function workshopPart(answer) {
  const { workshop_id: workshopId } = answer.decisions.find(({ id }) => id === answer.chosen);
  const workshop = answer.places.workshops.find(({ id }) => id === workshopId);
  if (!workshop) return null;
  const sheetUrl = gatewayUrl(pathOf("sheet", answer), queryOf(answer));
  return el(
    "section",
    el("h3", "For the workshop"),
    el(
      "p",
      el("strong", el("bdi", workshop.name || workshop.id)),
      workshop.address && [", ", el("bdi", workshop.address)],
    ),
    el("p", phoneLink(workshop.phone)),
    el("div.form-buttons", el("a.button", { href: sheetUrl, target: "_blank" }, "Open its sheet")),
  );
}

/** Only a plain number can be dialled. A cell may hold several, or an extension. */
function phoneLink(phone) {
  if (!phone) return el("span.note", "The site’s files give no phone number.");
  const isPlain = /^\+?[\d\s.-]+$/.test(phone) || /^\(\d+\)[\d\s.-]+$/.test(phone);
  return isPlain ? el("a", { href: `tel:${phone.replace(/[^\d+]/g, "")}` }, phone) : el("bdi", phone);
}
