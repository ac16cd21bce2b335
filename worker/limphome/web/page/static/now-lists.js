// The workshops with their bays, the spare trucks and the closures, in words beside the map of now.
import { caller } from "./caller.js";
import { button, card, el } from "./dom.js";
import { clockIn, countOf, duration, wholeNumber } from "./format.js";
import { KeyedList } from "./keyed-list.js";
import { askToChangeSpare, askToChangeWorkshop } from "./site-actions.js";

const MAX_PLACES_LISTED = 12;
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
  const free = `${countOf(bays - takenCount, "bay")} free`;
  return nextFull ? `${free} until ${clock.time(nextFull.start)}` : free;
}

export function spareStatusText({ available, reserved_for: vehicleId }) {
  if (vehicleId) return `reserved for ${vehicleId}`;
  return available ? "free" : "out";
}

/** Each card here is returned as its `node`, and `show(now)`. */
export function workshopCard(site) {
  return placeCard({
    className: "workshops",
    title: "Workshops",
    placesOf: (now) => now.workshops,
    itemOf: (workshop, now) => workshopItem(workshop, clockIn(site.time_zone, now.time)),
    hasNews: ({ status, bookings }) => status === "unavailable" || bookings.length > 0,
  });
}

export function spareCard() {
  return placeCard({
    className: "spares",
    title: "Spare trucks",
    placesOf: (now) => now.spares,
    itemOf: spareItem,
    hasNews: (spare) => spareStatusText(spare) !== "free",
  });
}

/** A long list shows only those of which there is news, and can be searched. */
function placeCard({ className, title, placesOf, itemOf, hasNews }) {
  const list = el("ul.places");
  const items = new KeyedList(list, (place) => itemOf(place, now));
  const searchLabel = `Find among the ${title.toLowerCase()}`;
  const search = el("input", {
    type: "search",
    placeholder: "Find",
    "aria-label": searchLabel,
    oninput: draw,
  });
  const note = el("p.note");
  const node = card({ className, title }, search, list, note);
  node.hidden = true;
  let now;

  function draw() {
    const places = placesOf(now);
    const text = search.value.toLowerCase();
    const found = places.filter(({ id, name }) => `${id} ${name}`.toLowerCase().includes(text));
    const allFit = found.length <= MAX_PLACES_LISTED;
    const listed = allFit ? found : d3.sort(found, (place) => !hasNews(place)).slice(0, MAX_PLACES_LISTED);
    items.show(listed);
    node.hidden = !places.length;
    search.hidden = places.length <= MAX_PLACES_LISTED;
    note.hidden = allFit;
    note.textContent = `${listed.length} of ${wholeNumber(found.length)}: first those out or booked.`;
  }

  function show(latest) {
    now = latest;
    draw();
  }
  return { node, show };
}

function workshopItem(workshop, clock) {
  const statusTag = workshop.status === "shut" ? "span.tag" : "span.tag.amber";
  return el(
    "li",
    placeHeading(
      workshop,
      workshop.status !== "open" && el(statusTag, workshopStatusText(workshop)),
      askToChangeWorkshop,
    ),
    factLine([
      workshop.next_full ? el("strong", bayText(workshop, clock)) : bayText(workshop, clock),
      workshop.wait_h > 0 && el("strong", `wait ${duration(workshop.wait_h)}`),
      workshop.has_van && "has a van",
      workshop.phone && el("bdi.phone", workshop.phone),
    ]),
    workshop.bookings.length > 0 && bookingList(workshop.bookings, clock),
  );
}

function spareItem(spare) {
  const readiness = spare.ready_h ? `sets out in ${duration(spare.ready_h)}` : "sets out at once";
  return el(
    "li",
    placeHeading(spare, !spare.available && el("span.tag.amber", "Out"), askToChangeSpare),
    factLine([
      spare.reserved_for ? el("strong", spareStatusText(spare)) : spare.available && `free, ${readiness}`,
    ]),
  );
}

function placeHeading(place, tag, askToChange) {
  const name = place.name || place.id;
  const attributes = { type: "button", "aria-label": `Change ${name}`, "data-key": place.id };
  const change = el("button.link", { ...attributes, onclick: () => askToChange(place) }, "Change…");
  return el("div.first-line", el("bdi.place-name", name), tag, caller.mayAct && change);
}

function factLine(facts) {
  const present = facts.filter(Boolean);
  return (
    present.length > 0 &&
    el(
      "p.note",
      present.map((fact, index) => [index > 0 && " · ", fact]),
    )
  );
}

function bookingList(bookings, clock) {
  const item = ({ vehicle_id: vehicleId, start, end }) =>
    el(
      "li",
      el("span.period", `${clock.time(start)}–${clock.time(end)}`),
      el("bdi", vehicleId ?? "Another customer"),
    );
  const laterCount = bookings.length - MAX_BOOKINGS_LISTED;
  return el(
    "ul.bookings",
    { "aria-label": "Bookings" },
    bookings.slice(0, MAX_BOOKINGS_LISTED).map(item),
    laterCount > 0 && el("li", "and later ones"),
  );
}

/** `zoomTo(closure)` is null if there is no map. */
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
