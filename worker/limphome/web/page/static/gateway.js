// Talks to the gateway. Its event stream only says when to reload; what is shown always comes from `getJson`.

const REQUEST_TIMEOUT_MS = 30_000;
// The gateway sends a `status` event every 10 s.
const STREAM_TIMEOUT_MS = 25_000;
const RECONNECT_DELAY_MS = 2_000;
const HIDDEN_TAB_POLL_MS = 10_000;
const CHANGE_EVENTS = ["recommendation", "dead_letter"];

/** A request that failed. Its `reason` is the one that the gateway gave, or "offline". */
export class GatewayError extends Error {
  constructor(message, { reason, cause }) {
    super(message, { cause });
    this.reason = reason;
  }
}

/** Null values are left out of the query. */
export function gatewayUrl(path, query = {}) {
  const parameters = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null));
  // `fetch` refuses an address with a password in it, which the page's own may have.
  const url = new URL(path, location.origin + location.pathname);
  url.search = parameters;
  return url;
}

/** Throws a `GatewayError`, as does `postJson`. */
export function getJson(path, query) {
  return request(gatewayUrl(path, query), {});
}

export function postJson(path, message) {
  const headers = { "Content-Type": "application/json" };
  // Under the page's own policy a browser would hide the origin, which the gateway checks.
  const options = { method: "POST", headers, body: JSON.stringify(message), referrerPolicy: "same-origin" };
  return request(gatewayUrl(path), options);
}

async function request(url, options) {
  let response;
  let body;
  try {
    response = await fetch(url, { ...options, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
    body = await response.json();
  } catch (cause) {
    throw new GatewayError("the gateway does not answer", { reason: "offline", cause });
  }
  if (!response.ok) throw new GatewayError(body.message, { reason: body.reason ?? "offline" });
  return body;
}

/**
 * Listens to the event stream for as long as the page is open, and reconnects when it is lost.
 * `onStatus` gets each status of the service, and null when the connection is lost.
 * `onChange` is called whenever what the page shows may be out of date.
 */
export function listenToGateway({ onStatus, onChange }) {
  let stream;
  let timer;

  function replaceTimer(action, delayMs) {
    clearTimeout(timer);
    timer = setTimeout(action, delayMs);
  }

  function connect() {
    stream?.close();
    stream = new EventSource("v1/events");
    stream.addEventListener("error", handleLostConnection);
    stream.addEventListener("status", handleStatus);
    for (const name of CHANGE_EVENTS) stream.addEventListener(name, onChange);
    replaceTimer(handleLostConnection, STREAM_TIMEOUT_MS);
  }

  function handleStatus(event) {
    onStatus(JSON.parse(event.data));
    onChange();
    if (document.hidden) {
      // A browser allows six connections to a host, so tabs in the background must not hold one each.
      stream.close();
      replaceTimer(connect, HIDDEN_TAB_POLL_MS);
    } else {
      replaceTimer(handleLostConnection, STREAM_TIMEOUT_MS);
    }
  }

  function handleLostConnection() {
    stream.close();
    onStatus(null);
    onChange();
    replaceTimer(connect, RECONNECT_DELAY_MS);
  }

  document.addEventListener("visibilitychange", connect);
  connect();
}
