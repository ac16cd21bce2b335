// What the recommended route's traffic rests on, and the roadworks along it.
import { card, el } from "./dom.js";
import { alarmClock, duration, percent } from "./format.js";

/** Nothing for an answer of an earlier release, or for a route that is all counted and has no events. */
export function trafficCard(answer) {
  const basis = answer.inputs.traffic;
  if (!basis || (basis.counted_share === 1 && !basis.events.length && !basis.feeds.length)) return null;
  const clock = alarmClock(answer);
  const eventItem = ({ passed_at, text, description }) =>
    el("li", `${clock.time(passed_at)}: `, el("bdi", text), description && [" ", el("bdi.note", description)]);
  const feedAges = basis.feeds.map(({ name, age_h }) => `${name}: last news ${duration(age_h)} ago`);
  return card(
    { className: "traffic", title: "Traffic on the recommended route" },
    el("p", sharesText(basis)),
    basis.events.length > 0 && el("ul", basis.events.map(eventItem)),
    feedAges.length > 0 && el("p.note", feedAges.join(" · ")),
  );
}

function sharesText(basis) {
  const shares = [
    [basis.live_share, "has live readings"],
    [basis.counted_share, "rests on counts"],
    [basis.guessed_share, "is a guess"],
  ];
  const parts = shares.filter(([share]) => share > 0).map(([share, kind]) => `${percent(share)} ${kind}`);
  const age = basis.oldest_age_h === null ? "" : ` The readings are up to ${duration(basis.oldest_age_h)} old.`;
  return `Of its length, ${new Intl.ListFormat("en-GB").format(parts)}.${age}`;
}
