// The entry point of the live page. It keeps the list and the pane in step with the gateway and the address.
import { readAddress } from "./address.js";
import { alarmPane } from "./alarm-pane.js";
import { caller } from "./caller.js";
import { byId } from "./dom.js";
import { GatewayError, getJson, listenToGateway } from "./gateway.js";
import { showHealth } from "./health.js";
import { historyPane } from "./history-pane.js";
import { deadLettersPane } from "./letters-pane.js";
import { TruckList } from "./list.js";
import { notifyOfRedLamps, offerNotifications } from "./notifications.js";
import { nowPane } from "./now-pane.js";
import { listOnlyPane, noAlarmsPane } from "./panes.js";
import { raisePane } from "./raise-pane.js";
import { ACTION_ENDED } from "./sending.js";
import { throttled } from "./throttle.js";
import { showTopBar } from "./top-bar.js";

const INITIAL_ROW_LIMIT = 100;
const MAX_ROW_LIMIT = 10_000;
const REFRESH_PAUSE_MS = 500;
// No event tells that a truck has moved, or that a bay is booked.
const POLL_MS = 3000;

const main = document.querySelector("main");
// The width from which live.css puts the list and the pane side by side.
const wideScreen = matchMedia("(width >= 60rem)");
const truckList = new TruckList();
const state = {
  rowLimit: INITIAL_ROW_LIMIT,
  // Undefined until the event stream has first connected or failed, and null while it is lost.
  status: undefined,
  refreshError: null,
  paneError: null,
  listing: null,
  pane: null,
  paneKey: null,
  // Whether the next pane comes because the user went to it, and not because of an event.
  userNavigated: false,
};

// The pane has a loop of its own, so that a slow map never holds up the news of a red lamp.
const refresh = reportingLoop(loadAndShow, "refreshError");
const updatePane = reportingLoop(() => state.pane?.update?.(state.listing), "paneError");

/** Keeps the work's last error in the state, under that name. */
function reportingLoop(work, errorName) {
  return throttled(async () => {
    try {
      await work();
      state[errorName] = null;
    } catch (error) {
      // Any other error is a bug in the page, and belongs in the console too.
      if (!(error instanceof GatewayError)) reportError(error);
      state[errorName] = error;
    }
    if (state.status !== undefined) showLatestHealth();
  }, REFRESH_PAUSE_MS);
}

function showLatestHealth() {
  showHealth({ status: state.status, refreshError: state.refreshError ?? state.paneError });
}

async function loadAndShow() {
  const address = readAddress();
  const query = { limit: state.rowLimit, find: byId("find").value, watched: address.alarmId };
  const [listing] = await Promise.all([getJson("page/alarms", query), caller.load()]);
  const view = viewAt(address, listing);
  truckList.show(listing);
  showTopBar(listing, view);
  notifyOfRedLamps(listing);
  await showPane(...paneOf(view, address, listing));
  state.listing = listing;
  updatePane();
}

function viewAt({ view }, listing) {
  // A map that is being watched stays when its last alarm closes.
  const showsMap = listing.open > 0 || listing.red_lamps > 0 || state.pane?.isMap;
  return view === "list" && wideScreen.matches && showsMap ? "map" : view;
}

/** Returns the pane's identity, and a function that builds it. */
function paneOf(view, { alarmId, revision, vehicleId, lamp }, listing) {
  switch (view) {
    case "alarm": {
      const { watched_revision: latestRevision, is_watched_withdrawn: isWithdrawn } = listing;
      const identity = { view, alarmId, revision, latestRevision, isWithdrawn };
      return [identity, () => alarmPane({ alarmId, revision, isOpen: latestRevision !== null })];
    }
    case "letters": {
      const letters = { totalCount: listing.dead_letters, refusedVehicleIds: listing.red_without_advice };
      return [{ view, letters }, () => deadLettersPane(letters)];
    }
    case "map":
      return [{ view }, nowPane];
    case "history":
      return [{ view }, historyPane];
    case "raise":
      return [{ view, vehicleId, lamp }, () => raisePane({ vehicleId, lamp })];
    default: {
      const isEmpty = !listing.open && !listing.red_without_advice.length;
      return [{ view, isEmpty }, isEmpty ? noAlarmsPane : listOnlyPane];
    }
  }
}

/** Builds the pane again only when its identity changes, so that a shown decision or a trial price stays. */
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
  state.paneKey = pane.isProvisional ? null : paneKey;
  state.userNavigated = false;
}

addEventListener("hashchange", () => {
  state.userNavigated = true;
  refresh();
});
addEventListener(ACTION_ENDED, refresh);
wideScreen.addEventListener("change", refresh);
setInterval(() => {
  if (state.status && !document.hidden) updatePane();
}, POLL_MS);
offerNotifications(refresh);
byId("find").addEventListener("input", refresh);
byId("more").addEventListener("click", () => {
  state.rowLimit = Math.min(2 * state.rowLimit, MAX_ROW_LIMIT);
  refresh();
});
listenToGateway({
  onStatus(status) {
    state.status = status;
    showLatestHealth();
  },
  onChange: refresh,
});
