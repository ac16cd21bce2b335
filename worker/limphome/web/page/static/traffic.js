// What the recommended route's traffic rests on, and the roadworks along it.
import { card, el } from "./dom.js";
import { alarmClock, duration } from "./format.js";

/** Nothing for an answer of an earlier release, or for a route that is all counted and has no events. */
export function trafficCard(answer) {
  const basis = answer.inputs.traffic;
  if (!basis) return null;
  const hasNews = [basis.avoided, basis.events, basis.feeds].some((list) => list.length > 0);
  if (basis.counted_share === 1 && !hasNews) return null;
  const clock = alarmClock(answer);
  const items = [
    ...basis.avoided.map((closure) => eventItem("It goes round a closure", closure)),
    ...basis.events.map((event) => eventItem(`At ${clock.time(event.passed_at)}`, event)),
  ];
  const feedAges = basis.feeds.map(({ name, age_h }) => `${name}: last news ${duration(age_h)} ago`);
  return card(
    { className: "traffic", title: "Traffic on the recommended route" },
    el("p", sharesText(basis)),
    items.length > 0 && el("ul", items),
    feedAges.length > 0 && el("p.note", feedAges.join(" · ")),
  );
}

function eventItem(lead, { text, description }) {
  return el("li", `${lead}: `, el("bdi", text), description && [" ", el("bdi.note", description)]);
}

function sharesText(basis) {
  const shares = [
    [basis.live_share, "has live readings"],
    [basis.counted_share, "rests on counts"],
    [basis.guessed_share, "is a guess"],
  ];
  const percent = (share) => (share < 0.005 ? "under 1%" : `${Math.round(100 * share)}%`);
  const parts = shares.filter(([share]) => share > 0).map(([share, kind]) => `${percent(share)} ${kind}`);
  const age =
    basis.oldest_age_h === null ? "" : ` The readings are up to ${duration(basis.oldest_age_h)} old.`;
  return `Of its length, ${new Intl.ListFormat("en-GB").format(parts)}.${age}`;
}
