// The entry point of the live page. It keeps the list and the pane in step with the gateway and the address.
import { alarmAddress, readAddress } from "./address.js";
import { byId } from "./dom.js";
import { GatewayError, getJson, listenToGateway } from "./gateway.js";
import { showHealth } from "./health.js";
import { AlarmList } from "./list.js";
import { alarmPane, deadLettersPane, listOnlyPane, noAlarmsPane } from "./panes.js";
import { throttled } from "./throttle.js";
import { showTopBar } from "./top-bar.js";

const INITIAL_ROW_LIMIT = 100;
const MAX_ROW_LIMIT = 10_000;
const REFRESH_PAUSE_MS = 500;

const main = document.querySelector("main");
// The width from which live.css puts the list and the pane side by side.
const wideScreen = matchMedia("(width >= 60rem)");
const alarmList = new AlarmList();
const state = {
  rowLimit: INITIAL_ROW_LIMIT,
  // Undefined until the event stream has first connected or failed, and null while it is lost.
  status: undefined,
  refreshError: null,
  pane: null,
  paneKey: null,
  // Whether the next pane comes because the user went to it, and not because of an event.
  userNavigated: false,
};

const refresh = throttled(async () => {
  try {
    await loadAndShow();
    state.refreshError = null;
  } catch (error) {
    // Any other error is a bug in the page, and belongs in the console too.
    if (!(error instanceof GatewayError)) reportError(error);
    state.refreshError = error;
  }
  if (state.status !== undefined) showHealth(state);
}, REFRESH_PAUSE_MS);

async function loadAndShow() {
  const { alarmId, revision, showsDeadLetters } = readAddress();
  const query = { limit: state.rowLimit, find: byId("find").value, watched: alarmId };
  const listing = await getJson("page/alarms", query);
  alarmList.show(listing);
  alarmList.setCurrent(alarmId);
  showTopBar(listing, { showsDeadLetters });

  if (showsDeadLetters) {
    const count = listing.dead_letters;
    await showPane({ kind: "dead letters", count }, () => deadLettersPane(count));
  } else if (alarmId) {
    const latestRevision = listing.watched_revision;
    const isOpen = latestRevision !== null;
    const isWithdrawn = listing.is_watched_withdrawn;
    const identity = { kind: "alarm", alarmId, revision, latestRevision, isWithdrawn };
    await showPane(identity, () => alarmPane({ alarmId, revision, isOpen }));
  } else if (!listing.open) {
    await showPane({ kind: "no alarms" }, noAlarmsPane);
  } else if (wideScreen.matches && listing.rows.length && !location.hash) {
    // The most urgent alarm goes into the address, so that a new one does not replace it while it is read.
    history.replaceState(null, "", alarmAddress(listing.rows[0].alarm_id));
    await loadAndShow();
  } else {
    await showPane({ kind: "list only" }, listOnlyPane);
  }
}

/** Builds the pane again only when its identity changes, so that a chosen decision or a trial price stays. */
async function showPane(identity, buildPane) {
  const paneKey = JSON.stringify(identity);
  if (paneKey === state.paneKey) return;
  const pane = await buildPane();
  const hadFocus = main.contains(document.activeElement);
  state.pane?.close?.();
  main.replaceChildren(pane.node);
  document.body.classList.toggle("list-only", Boolean(pane.isListOnly));

  if (state.userNavigated) {
    main.scrollTo(0, 0);
  } else if (state.pane && pane.announcement) {
    byId("announcement").textContent = pane.announcement;
  }
  const replacesList = state.userNavigated && !wideScreen.matches;
  if (hadFocus || replacesList) main.querySelector("h1")?.focus({ preventScroll: true });

  state.pane = pane;
  state.paneKey = paneKey;
  state.userNavigated = false;
}

addEventListener("hashchange", () => {
  state.userNavigated = true;
  refresh();
});
wideScreen.addEventListener("change", refresh);
byId("find").addEventListener("input", refresh);
byId("more").addEventListener("click", () => {
  state.rowLimit = Math.min(2 * state.rowLimit, MAX_ROW_LIMIT);
  refresh();
});
listenToGateway({
  onStatus(status) {
    state.status = status;
    showHealth(state);
  },
  onChange: refresh,
});
