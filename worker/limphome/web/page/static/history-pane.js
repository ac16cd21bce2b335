// The closed alarms: search them, read what happened to each, and export them.
import { alarmAddress } from "./address.js";
import { button, el, setChildren } from "./dom.js";
import { field, valuesOf } from "./fields.js";
import { capitalise, clockIn, countOf } from "./format.js";
import { GatewayError, gatewayUrl, getJson } from "./gateway.js";
import { byWhom, eventList, eventName } from "./history-events.js";
import { throttled } from "./throttle.js";

const PAGE_SIZE = 50;
const TYPING_PAUSE_MS = 300;

export async function historyPane() {
  const site = (await getJson("page/site")) ?? { time_zone: "UTC" };
  const list = el("ol.closed-alarms");
  const status = el("p.note", { role: "status" });
  const more = button("Search earlier ones", () => load({ before: nextPage }));
  const exportLink = el("a.button", { download: "" }, "Export as CSV");
  const search = throttled(() => load({}), TYPING_PAUSE_MS);
  const form = el(
    "form.history-search",
    { role: "search", oninput: search, onsubmit: (event) => event.preventDefault() },
    field(
      "Find",
      el("input", {
        type: "search",
        name: "find",
        maxlength: 200,
        placeholder: "Truck, fault, name or note",
      }),
    ),
    field("Raised from", el("input", { type: "date", name: "from" })),
    field("Until", el("input", { type: "date", name: "to" })),
    exportLink,
  );
  let nextPage = null;
  let latestLoad = null;
  let openCount = null;
  more.hidden = true;

  async function load({ before }) {
    const thisLoad = (latestLoad = Symbol());
    const filters = valuesOf(form);
    exportLink.href = gatewayUrl("v1/history.csv", filters);
    let page;
    try {
      page = await getJson("v1/history", { ...filters, before, limit: PAGE_SIZE });
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
      setChildren(status, `The search failed. ${capitalise(error.message)}.`);
      return;
    }
    if (thisLoad !== latestLoad) return;
    if (!before) setChildren(list);
    list.append(...page.alarms.map((history) => closedAlarmItem(history, site)));
    nextPage = page.next;
    more.hidden = !nextPage;
    setChildren(
      status,
      describeResults(list.children.length, { hasMore: Boolean(nextPage), zone: site.time_zone }),
    );
  }

  /** An alarm may have closed. The list stays as it is while somebody is reading in it. */
  async function update({ open }) {
    const isInUse =
      list.querySelector("[open]") || list.matches(":focus-within") || list.children.length > PAGE_SIZE;
    if (open === openCount || isInUse) return;
    openCount = open;
    await load({});
  }

  const title = el("h1", { tabindex: -1 }, "Closed alarms");
  return { node: el("section.card.history", title, form, status, list, more), update };
}

function describeResults(count, { hasMore, zone }) {
  if (!count) return hasMore ? "None was found among the latest." : "No closed alarm was found.";
  const counted = hasMore ? `The latest ${countOf(count, "alarm")}` : countOf(count, "alarm");
  return `${counted}. Times are in ${clockIn(zone).zone}.`;
}

function closedAlarmItem(history, site) {
  const end = history.events.at(-1);
  const choice = history.events.findLast(({ kind }) => kind === "chosen");
  const summary = el(
    "summary",
    el(
      "span.who",
      el("bdi.vehicle", history.vehicle_id),
      history.lamp === "red" && el("span.tag.red", "Red lamp"),
      el("small", el("bdi", history.fault_name ?? history.fault_code ?? `Alarm ${history.alarm_id}`)),
    ),
    el(
      "span",
      choice
        ? [el("bdi", choice.text), el("small", "Chosen", byWhom(choice))]
        : el("small", "Nothing was chosen"),
    ),
    el("span", eventName(end), byWhom(end), el("small", clockIn(site.time_zone).dateAndTime(end.time))),
  );
  const link = el(
    "a",
    { href: alarmAddress(history.alarm_id) },
    "Show its last advice, if that is still kept",
  );
  return el("li", el("details", summary, eventList(history, site), el("p.note", link)));
}
