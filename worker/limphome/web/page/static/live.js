// The start of the live page. The address says what to show: `#alarm=ID[&revision=N]`, `#letters` or the list.
import { el, fill } from "./dom.js";
import { ask, coalesced, follow } from "./gateway.js";
import { showHealth } from "./health.js";
import { AlarmList, alarmAddress } from "./list.js";
import { alarmPane, emptyPane, lettersPane } from "./panes.js";

const ROWS_AT_A_TIME = 100;
const MAX_ROWS = 10_000;

const byId = (id) => document.getElementById(id);
const main = document.querySelector("main");
const sideBySide = matchMedia("(width >= 60rem)");
const list = new AlarmList();
const state = {
  limit: ROWS_AT_A_TIME,
  pulse: undefined,
  failure: null,
  pane: null,
  paneKey: null,
  navigated: false,
};

const refresh = coalesced(async () => {
  try {
    await update();
    state.failure = null;
  } catch (error) {
    if (!error.reason) reportError(error);
    state.failure = error;
  }
  if (state.pulse !== undefined) showHealth(state.pulse, state.failure);
});

function wanted() {
  const address = new URLSearchParams(location.hash.slice(1));
  return {
    alarm: address.get("alarm"),
    revision: Number(address.get("revision")),
    letters: address.has("letters"),
  };
}

async function update() {
  const { alarm, revision, letters } = wanted();
  const listing = await ask("page/alarms", { limit: state.limit, find: byId("find").value, watched: alarm });
  list.show(listing);
  list.mark(alarm);
  showCounts(listing, letters);
  if (letters) {
    await showPane(["letters", listing.dead_letters], () => lettersPane(listing.dead_letters));
  } else if (alarm) {
    const latest = listing.watched_revision;
    await showPane([alarm, revision, latest], () => alarmPane(alarm, revision, latest !== null));
  } else if (!listing.open) {
    await showPane(["empty"], emptyPane);
  } else if (sideBySide.matches && listing.rows.length && !location.hash) {
    // The address holds on to this alarm, so that the next one does not replace it under the reader's eyes.
    history.replaceState(null, "", alarmAddress(listing.rows[0].alarm_id));
    await update();
  } else {
    await showPane(["list"], () => ({ node: el("div") }));
  }
}

function showCounts(
  { open, red_lamps: redLamps, first_red: firstRed, dead_letters: deadLetters },
  onLetters,
) {
  byId("open-count").textContent = open.toLocaleString("en");
  byId("letter-count").textContent = deadLetters.toLocaleString("en");
  byId("letter-count").classList.toggle("some", deadLetters > 0);
  byId("to-alarms").setAttribute("aria-current", !onLetters);
  byId("to-letters").setAttribute("aria-current", onLetters);
  // It names the truck, or it would be taken for the lamp of the one on show.
  const lamps =
    firstRed &&
    `${redLamps > 1 ? `${redLamps} red stop lamps, first` : "Red stop lamp"}: ${firstRed.vehicle_id}`;
  const link = firstRed && el("a.tag.red", { href: alarmAddress(firstRed.alarm_id) }, lamps);
  if (!byId("red-lamps").firstChild?.isEqualNode(link)) fill(byId("red-lamps"), link);
  document.title = `${redLamps ? "STOP · " : ""}${open ? `(${open}) ` : ""}limphome`;
}

/** Builds the pane anew only when its key changes, so that a choice or a trial price stays. */
async function showPane(parts, build) {
  const key = JSON.stringify(parts);
  if (key === state.paneKey) return;
  const pane = await build();
  const hadFocus = main.contains(document.activeElement);
  state.pane?.close?.();
  main.replaceChildren(pane.node);
  document.body.classList.toggle("list-only", parts.length === 1 && parts[0] === "list");
  if (state.navigated) main.scrollTo(0, 0);
  else if (state.pane && pane.news) byId("news").textContent = pane.news;
  if (hadFocus || (state.navigated && !sideBySide.matches))
    main.querySelector("h1")?.focus({ preventScroll: true });
  Object.assign(state, { pane, paneKey: key, navigated: false });
}

addEventListener("hashchange", () => {
  state.navigated = true;
  refresh();
});
sideBySide.addEventListener("change", refresh);
byId("find").addEventListener("input", refresh);
byId("more").addEventListener("click", () => {
  state.limit = Math.min(2 * state.limit, MAX_ROWS);
  refresh();
});
follow((pulse) => {
  state.pulse = pulse;
  showHealth(pulse, state.failure);
}, refresh);
