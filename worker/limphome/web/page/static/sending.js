// Sends an action, and follows it until the service has taken or refused it.
import { button, byId, el, setChildren } from "./dom.js";
import { capitalise } from "./format.js";
import { GatewayError, getJson, postJson } from "./gateway.js";

const FIRST_POLL_MS = 100;
const LONGEST_POLL_MS = 2000;
const TAKEN_SHOWN_MS = 8000;
// The service would otherwise seem to have lost it.
const SLOW_MS = 3000;
const WAITING_TEXT = "It is stored, and waits for the service. Do not send it again.";
const UNKNOWN_TEXT =
  "The gateway did not answer, so this may not have been sent. Check before you try again.";

/** Raised on the window when an action has changed something. */
export const ACTION_ENDED = "limphome-action-ended";

/**
 * Returns the outcome: `{isTaken, alarmId, reason, cause}`.
 * `onSlow(text)` is called if the service keeps it waiting.
 */
export async function sendAction(message, onSlow) {
  let sent;
  try {
    sent = await postJson("page/actions", message);
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    const cause = error.reason === "offline" ? UNKNOWN_TEXT : asSentence(error.message);
    return { isTaken: false, reason: error.reason, cause };
  }
  const slowTimer = setTimeout(() => onSlow(WAITING_TEXT), SLOW_MS);
  const { state, reason, message: cause } = await awaitOutcome(sent);
  clearTimeout(slowTimer);
  dispatchEvent(new Event(ACTION_ENDED));
  return { isTaken: state === "taken", alarmId: sent.alarm_id, reason, cause: cause && asSentence(cause) };
}

async function awaitOutcome({ stream, entry }) {
  for (let pauseMs = FIRST_POLL_MS; ; pauseMs = Math.min(1.5 * pauseMs, LONGEST_POLL_MS)) {
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
    try {
      const outcome = await getJson("page/outcome", { stream, entry });
      if (outcome.state !== "waiting") return outcome;
    } catch (error) {
      // The message is stored, and the top of the page tells of the outage.
      if (!(error instanceof GatewayError)) throw error;
    }
  }
}

function asSentence(message) {
  // The user has typed nothing into these fields.
  const text = message.replace(/^(revision|decision_id|alarm_id): /, "");
  return capitalise(/[.!?]$/.test(text) ? text : `${text}.`);
}

export function refusalWords({ reason, cause }) {
  return [el("strong", reason === "offline" ? "Not confirmed. " : "Not taken. "), cause];
}

/** A line at the foot of the page that outlasts the form. `subject` says what was sent. */
export class Receipt {
  #node = el("div.receipt");
  #subject;

  constructor(subject) {
    this.#subject = subject;
  }

  showWaiting() {
    this.#show("waiting", el("strong", "Waiting. "), this.#subject);
  }

  /** A refusal stays until it is dismissed. */
  showOutcome(outcome) {
    if (!outcome.isTaken) {
      this.#show("refused", this.#subject, " ", refusalWords(outcome));
      return;
    }
    byId("receipts").querySelector("[data-state=taken]")?.remove();
    this.#show("taken", el("strong", "✓ Taken. "), this.#subject);
    setTimeout(() => this.#node.remove(), TAKEN_SHOWN_MS);
  }

  #show(state, ...words) {
    this.#node.dataset.state = state;
    setChildren(
      this.#node,
      el("p", words),
      button("Dismiss", () => this.#node.remove(), "link"),
    );
    byId("receipts").append(this.#node);
  }
}
