// The workshops with their bays, and the closures, in words beside the map of now.
import { caller } from "./caller.js";
import { button, card, el } from "./dom.js";
import { clockIn, countOf, duration, wholeNumber } from "./format.js";
import { KeyedList } from "./keyed-list.js";
import { askToChangeWorkshop } from "./site-actions.js";

const MAX_WORKSHOPS_LISTED = 12;
const MAX_BOOKINGS_LISTED = 4;
const MAX_CLOSURES_LISTED = 10;
const STATUS_TEXTS = { open: "Open", shut: "Shut now", unavailable: "Out" };

export function workshopStatusText({ status }) {
  return STATUS_TEXTS[status];
}

/** Null for a workshop with no limit on its bays. */
export function bayText({ bays, bays_taken: takenCount, next_full: nextFull }, clock) {
  if (!bays) return null;
  if (takenCount >= bays) return `full until ${clock.time(nextFull.end)}`;
  const free = takenCount ? `${bays - takenCount} of ${bays} bays free` : `${countOf(bays, "bay")} free`;
  return nextFull ? `${free} until ${clock.time(nextFull.start)}` : free;
}

/** Returns the card as `node`, and `show(now)`. */
export function workshopCard(site) {
  const list = el("ul.places");
  const items = new KeyedList(list, (workshop) => workshopItem(workshop, clockIn(site.time_zone, now.time)));
  const search = el("input", { type: "search", placeholder: "Find a workshop", "aria-label": "Find a workshop", oninput: draw });
  const note = el("p.note");
  let now;

  function draw() {
    const words = search.value.toLowerCase();
    const found = now.workshops.filter(({ id, name }) => `${id} ${name}`.toLowerCase().includes(words));
    const fitAll = found.length <= MAX_WORKSHOPS_LISTED;
    const listed = fitAll ? found : d3.sort(found, (workshop) => !hasNews(workshop)).slice(0, MAX_WORKSHOPS_LISTED);
    items.show(listed);
    search.hidden = now.workshops.length <= MAX_WORKSHOPS_LISTED;
    note.hidden = fitAll;
    note.textContent = `${listed.length} of ${wholeNumber(found.length)}, those that are out or booked first.`;
  }

  return {
    node: card({ className: "workshops", title: "Workshops" }, search, list, note),
    show(latest) {
      now = latest;
      draw();
    },
  };
}

function hasNews({ status, bookings }) {
  return status === "unavailable" || bookings.length > 0;
}

function workshopItem(workshop, clock) {
  const name = workshop.name || workshop.id;
  const facts = [
    workshop.next_full ? el("strong", bayText(workshop, clock)) : bayText(workshop, clock),
    workshop.wait_h > 0 && el("strong", `wait ${duration(workshop.wait_h)}`),
    workshop.has_van && "has a van",
    workshop.phone && el("bdi.phone", workshop.phone),
  ].filter(Boolean);
  const change = button("Change…", () => askToChangeWorkshop(workshop), "link");
  change.setAttribute("aria-label", `Change ${name}`);
  change.dataset.key = workshop.id;
  return el(
    "li",
    el(
      "div.first-line",
      el("bdi.place-name", name),
      workshop.status !== "open" && el(workshop.status === "shut" ? "span.tag" : "span.tag.amber", workshopStatusText(workshop)),
      caller.mayAct && change,
    ),
    facts.length > 0 && el("p.note", facts.map((fact, index) => [index > 0 && " · ", fact])),
    workshop.bookings.length > 0 && bookingList(workshop.bookings, clock),
  );
}

function bookingList(bookings, clock) {
  const item = ({ vehicle_id: vehicleId, start, end }) =>
    el("li", el("span.period", `${clock.time(start)}–${clock.time(end)}`), el("bdi", vehicleId ?? "Another customer"));
  const laterCount = bookings.length - MAX_BOOKINGS_LISTED;
  return el(
    "ul.bookings",
    { "aria-label": "Bookings" },
    bookings.slice(0, MAX_BOOKINGS_LISTED).map(item),
    laterCount > 0 && el("li", "and later ones"),
  );
}

/** Returns the card as `node`, and `show(now)`. `zoomTo(closure)` is null if there is no map. */
export function closureCard(zoomTo) {
  const list = el("ul.places");
  const items = new KeyedList(list, (closure) => closureItem(closure, zoomTo));
  const note = el("p.note");
  return {
    node: card({ className: "closures", title: "Closed roads" }, list, note),
    show({ closures, closures_left_out: undrawnCount }) {
      items.show(closures.slice(0, MAX_CLOSURES_LISTED));
      const unlistedCount = closures.length - MAX_CLOSURES_LISTED;
      const sentences = [
        !closures.length && "None is known.",
        unlistedCount > 0 && `${wholeNumber(unlistedCount)} more are on the map.`,
        undrawnCount > 0 && `Another ${wholeNumber(undrawnCount)} are not drawn.`,
      ];
      note.textContent = sentences.filter(Boolean).join(" ");
      note.hidden = !note.textContent;
    },
  };
}

function closureItem(closure, zoomTo) {
  const words = el("span", el("bdi.place-name", closure.road), ` ${closure.text}`);
  return el(
    "li",
    el("div.first-line", words, zoomTo && button("Show", () => zoomTo(closure), "link")),
    closure.description && el("p.note", closure.description),
  );
}
