// Says at the top of the page when alarms are not being answered, or what is shown may be old.
import { el, fill } from "./dom.js";

const OLD = "What you see may be out of date. The page keeps trying.";
const TROUBLES = {
  offline: ["Offline", "No connection to the gateway.", OLD],
  store_unavailable: ["No store", "The gateway cannot reach its store (Redis).", OLD],
  unauthorized: ["Locked out", "The gateway refuses the token.", "Reload the page and give the new one."],
  workers: [
    "No workers",
    "No worker is running.",
    "New alarms are kept, but get no advice until one is back.",
  ],
  ingress: [
    "No ingress",
    "No ingress is running.",
    "New alarms are kept, but get no advice until one is back.",
  ],
};

function troubleOf(pulse, failure) {
  if (failure)
    return TROUBLES[failure.reason] ?? ["Trouble", `The page could not be updated: ${failure.message}.`, OLD];
  if (!pulse) return TROUBLES.offline;
  if (!pulse.store) return TROUBLES.store_unavailable;
  return pulse.workers ? (pulse.ingress ? null : TROUBLES.ingress) : TROUBLES.workers;
}

/** `pulse` is the stream's last status or null, and `failure` the error of the last request or null. */
export function showHealth(pulse, failure) {
  const [sign, banner] = ["pulse", "trouble"].map((id) => document.getElementById(id));
  const [name, what, meaning] = troubleOf(pulse, failure) ?? ["Live"];
  if (sign.textContent === name) return;
  sign.textContent = name;
  sign.dataset.state = what ? "bad" : "good";
  banner.hidden = !what;
  fill(banner, what && [el("strong", what), " ", meaning]);
}
