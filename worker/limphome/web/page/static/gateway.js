// The line to the gateway. Its event stream says when to look again; what is shown always comes from `ask`.

const SILENCE_MS = 25_000; // a `status` event comes every 10 s
const RETRY_MS = 2_000;
const HIDDEN_POLL_MS = 10_000;
const PATIENCE_MS = 30_000;
const PAUSE_MS = 500;
const NEWS_EVENTS = ["recommendation", "dead_letter"];

/** Fails with a `reason`: the gateway's, or `offline`. */
export async function ask(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  // `fetch` refuses an address with a password in it, which the page's own may have.
  const url = new URL(`${path}?${new URLSearchParams(given)}`, location.origin + location.pathname);
  let response, body;
  try {
    response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
    body = await response.json();
  } catch (cause) {
    throw Object.assign(new Error("the gateway does not answer", { cause }), { reason: "offline" });
  }
  if (!response.ok) throw Object.assign(new Error(body.message), { reason: body.reason ?? "offline" });
  return body;
}

/** Wraps `work` so that it never overlaps itself, and a burst of calls is one more run after a pause. */
export function coalesced(work) {
  let [running, again] = [false, false];
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await work();
        if (again) await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      }
    } finally {
      running = false;
    }
  };
}

/** `onPulse` gets each status, and null when the line is dead. `onNews` is called when the lists may be old. */
export function follow(onPulse, onNews) {
  let stream, timer;
  const after = (delayMs, action) => {
    clearTimeout(timer);
    timer = setTimeout(action, delayMs);
  };
  function lost() {
    stream.close();
    onPulse(null);
    onNews();
    after(RETRY_MS, connect);
  }
  function connect() {
    stream?.close();
    stream = new EventSource("v1/events");
    stream.addEventListener("error", lost);
    for (const name of NEWS_EVENTS) stream.addEventListener(name, onNews);
    stream.addEventListener("status", ({ data }) => {
      onPulse(JSON.parse(data));
      onNews();
      // A browser allows six connections to a host, so tabs in the background must not hold one each.
      if (document.hidden) stream.close();
      after(...(document.hidden ? [HIDDEN_POLL_MS, connect] : [SILENCE_MS, lost]));
    });
    after(SILENCE_MS, lost);
  }
  document.addEventListener("visibilitychange", connect);
  connect();
}
