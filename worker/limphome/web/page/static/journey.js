// The chosen decision in detail: its times, and where on it a breakdown is likely and what it would cost.
import { card, el, fill } from "./dom.js";
import { clockOf, delayName, duration, percent, vehicleHours } from "./format.js";
import { routeWords } from "./table.js";

const NO_STRETCH = { fromKm: 0, toKm: 0 };
const CHANCE_WORTH_MARKING = 0.01;

export function journey(choice, markStretch) {
  const body = el("div");
  let shown;
  choice.watch(() => {
    if (shown === choice.chosen) return;
    shown = choice.chosen;
    fill(
      body,
      el("p.subject", `${shown.number}: ${shown.summary}`),
      shown.ruled_out && el("p.tag.forbidden", "The red stop lamp rules this out"),
      timetable(choice.answer, shown),
      el("h4", "Where it may break down"),
      breakdowns(choice.answer, shown, markStretch),
    );
  });
  return card("journey", "Along the chosen route", body);
}

function timetable(answer, decision) {
  const clock = clockOf(answer.site.time_zone, answer.alarm_time);
  const [first, second] = [decision.first_route, decision.second_route].map(
    (route) => route && routeWords(route),
  );
  const delivers = decision.strategy === "deliver_first";
  const towed = decision.first_route.km ? `${first}, then by tow truck` : "by tow truck";
  const toWorkshop = decision.strategy === "stop_and_tow" ? towed : delivers ? second : first;
  const workshop = [
    [decision.workshop_arrival, `At workshop ${decision.workshop_id}`, toWorkshop],
    [decision.repaired_at, "Repaired"],
  ];
  const customer = decision.customer_arrival
    ? [[decision.customer_arrival, "At the customer", delivers ? first : second]]
    : [];
  const step = ([when, what, how]) =>
    el("li", el("time", { datetime: when }, clock.time(when)), el("span", what, how && el("small", how)));
  const atWorst = `the ${delayName(answer).toLowerCase()} is at most ${duration(decision.delay_p95_h)}`;
  const worst = `In 19 cases of 20, ${decision.delay_p95_h ? atWorst : "it is on time"}.`;
  return [
    el("ol.timetable", (delivers ? [...customer, ...workshop] : [...workshop, ...customer]).map(step)),
    el("p.note", `The times hold if the truck does not break down. ${worst}`),
  ];
}

function breakdowns(answer, { breakdown_profile: profile, breakdown_probability: chance }, markStretch) {
  const { stretch_km: km, probability } = profile;
  if (!km || !chance) {
    markStretch(NO_STRETCH);
    return el(
      "p.note",
      km ? "No breakdown is expected on this route." : "The truck does not drive before its repair.",
    );
  }
  // The last is the least value that fills a bar, so that a small risk does not look like a large one.
  const columns = [
    ["Chance", probability, percent, 0.02],
    ["Public loss", profile.public_time_loss_h, (hours) => `${vehicleHours(hours)} h`, 10],
    [delayName(answer), profile.mission_delay_h, duration, 1],
  ];
  const kmAt = (at) => (at * km).toFixed(km >= 2 ? 0 : km >= 0.2 ? 1 : 2);
  const mark = (index) => {
    rows.forEach((row, at) => row.classList.toggle("marked", at === index));
    if (index === null) return markStretch(NO_STRETCH);
    const words = `${index === likeliest ? "Likeliest breakdown, " : ""}km ${kmAt(index)}–${kmAt(index + 1)}`;
    markStretch({ fromKm: index * km, toKm: (index + 1) * km, words });
  };
  const rows = probability.map((_, at) =>
    el(
      "tr",
      { tabindex: 0, onpointerenter: () => mark(at), onfocus: () => mark(at) },
      el("th", { scope: "row" }, `${kmAt(at)}–${kmAt(at + 1)}`),
      columns.map(([, values, text, full]) =>
        barCell(values[at] / Math.max(full, ...values), text(values[at])),
      ),
    ),
  );
  const likeliest = chance >= CHANCE_WORTH_MARKING ? d3.maxIndex(probability) : null;
  mark(likeliest);
  const head = el(
    "tr",
    ["km", ...columns.map(([name]) => name)].map((name) => el("th", { scope: "col" }, name)),
  );
  const note =
    "The loss and the delay are those of a breakdown on that stretch. Point at one to see it on the map.";
  return [
    el("table.profile", { onpointerleave: () => mark(likeliest) }, el("thead", head), el("tbody", rows)),
    el("p.note", note),
  ];
}

function barCell(share, text) {
  const cell = el("td", el("span", text));
  cell.style.setProperty("--share", `${100 * share}%`);
  return cell;
}
