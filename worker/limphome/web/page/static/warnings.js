// An answer's warnings. The gravest are banners, and the others for the dispatcher stand in the advice.
// Those for the operator are folded away, but for a few words on what is a guess.
import { el } from "./dom.js";
import { unplannedDelivery } from "./mission.js";

const CODES_WITH_BANNERS = new Set([
  "red_stop_lamp",
  "advice_withdrawn",
  "choice_failed",
  "choice_beaten",
  "delivery_not_planned",
]);
// The prices are not here, because `prices.placeholder` tells of them.
const GUESSES_BY_CODE = new Map(
  Object.entries({
    placeholder_fault: "the figures for this fault",
    fallback_fault: "the remaining life",
    placeholder_workshop: "repair times",
    guessed_traffic: "traffic",
    no_traffic_data: "traffic",
    default_speed: "road speeds",
    default_capacity: "road capacities",
    time_zone_assumed: "the time zone",
  }),
);

function isForOperator(warning) {
  return warning.audience === "operator";
}

export function banners(answer) {
  const warningOf = (code) => answer.warnings.find((warning) => warning.code === code);
  const stopLamp = warningOf("red_stop_lamp");
  const withdrawn = warningOf("advice_withdrawn");
  const failedChoice = warningOf("choice_failed");
  const beatenChoice = warningOf("choice_beaten");
  const unplanned = unplannedDelivery(answer);
  const banner = (className, ...children) => el(`p.${className}`, { role: "alert" }, children);
  return [
    stopLamp && banner("stop-lamp", el("span.stop-sign", "STOP"), stopLamp.message),
    withdrawn && banner("banner.broken-down", el("strong", "Advice withdrawn"), withdrawn.message),
    answer.broken_down &&
      banner("banner.broken-down", el("strong", "Broken down"), "This truck cannot drive."),
    failedChoice && banner("banner.amber", el("strong", "Choose again"), failedChoice.message),
    beatenChoice && banner("banner.amber", el("strong", "A better plan"), beatenChoice.message),
    unplanned && banner("banner.amber", el("strong", "Delivery not planned"), unplanned.message),
  ];
}

export function dispatcherWarnings(answer) {
  const warnings = answer.warnings.filter(
    (warning) => !isForOperator(warning) && !CODES_WITH_BANNERS.has(warning.code),
  );
  if (!warnings.length) return null;
  return el("ul.warnings", { "aria-label": "Warnings" }, warnings.map(warningItem));
}

export function dataNotes(answer) {
  const notes = answer.warnings.filter(isForOperator);
  const guesses = guessedInputs(answer);
  if (!notes.length && !guesses.length) return null;
  return el(
    "div.data-notes",
    guesses.length > 0 && el("p.guesses", el("strong", "Guesses, not data: "), `${guesses.join(", ")}.`),
    notes.length > 0 &&
      el(
        "details",
        el("summary", `Notes on the site’s data (${notes.length})`),
        el("p", "These are for whoever runs limphome."),
        el("ul", notes.map(warningItem)),
      ),
  );
}

/** To stand beside an amount of money. Null once the fleet has set its prices. */
export function placeholderTag(answer) {
  return answer.prices.placeholder ? el("span.tag.amber.placeholder", "Placeholder prices") : null;
}

function guessedInputs({ warnings, prices }) {
  const guesses = warnings.map((warning) => GUESSES_BY_CODE.get(warning.code));
  if (prices.placeholder) guesses.unshift("the prices (placeholders)");
  return [...new Set(guesses.filter(Boolean))];
}

function warningItem(warning) {
  return el("li", warning.message);
}
