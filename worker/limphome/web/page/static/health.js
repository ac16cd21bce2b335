// Says at the top of the page when alarms are not being answered, or what is shown may be old.
import { byId, el, setChildren } from "./dom.js";
import { capitalise } from "./format.js";

const MAY_BE_OUT_OF_DATE = "What you see may be out of date. The page keeps trying.";
const ALARMS_MUST_WAIT = "New alarms are kept, but get no advice until one is back.";
const NO_NEW_ADVICE = "No alarm gets advice until then, and what you see may be out of date.";

const OFFLINE = { label: "Offline", cause: "No connection to the gateway.", detail: MAY_BE_OUT_OF_DATE };
const NO_STORE = {
  label: "No store",
  cause: "The gateway cannot reach its store (Redis).",
  detail: MAY_BE_OUT_OF_DATE,
};
const LOCKED_OUT = {
  label: "Locked out",
  cause: "The gateway refuses the token.",
  detail: "Reload the page and give the new one.",
};
const NO_WORKERS = { label: "No workers", cause: "No worker is running.", detail: ALARMS_MUST_WAIT };
const NO_INGRESS = { label: "No ingress", cause: "No ingress is running.", detail: ALARMS_MUST_WAIT };

const PROBLEMS_BY_REASON = { offline: OFFLINE, store_unavailable: NO_STORE, unauthorized: LOCKED_OUT };

/**
 * `status` is the last that the gateway sent, or null while there is no connection.
 * `refreshError` is null if the last refresh worked.
 */
export function showHealth({ status, refreshError }) {
  // A failed request knows less of the cause than a status that names it.
  const problem = refreshError && !status?.trouble ? problemOfError(refreshError) : problemOfStatus(status);
  const label = problem ? problem.label : "Live";
  const indicator = byId("pulse");
  const banner = byId("trouble");
  const bannerText = problem ? `${problem.cause} ${problem.detail}` : "";
  // A screen reader would read the banner out again each time that it is written.
  if (indicator.textContent === label && banner.textContent === bannerText) return;
  indicator.textContent = label;
  indicator.dataset.state = problem ? "bad" : "good";

  banner.hidden = !problem;
  setChildren(banner, problem && [el("strong", problem.cause), " ", problem.detail]);
}

function problemOfError(error) {
  const otherProblem = {
    label: "Trouble",
    cause: `The page could not be updated: ${error.message}.`,
    detail: MAY_BE_OUT_OF_DATE,
  };
  return PROBLEMS_BY_REASON[error.reason] ?? otherProblem;
}

function problemOfStatus(status) {
  if (!status) return OFFLINE;
  if (status.trouble) {
    return { label: "Not working", cause: `${capitalise(status.trouble)}.`, detail: NO_NEW_ADVICE };
  }
  if (!status.store) return NO_STORE;
  if (!status.workers) return NO_WORKERS;
  if (!status.ingress) return NO_INGRESS;
  return null;
}
