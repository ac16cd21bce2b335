// One alarm on the live page: its view, with the desk's buttons and its history.
import { alarmAddress } from "./address.js";
import {
  askForDriverHours,
  askToChoose,
  askToClose,
  askToMarkServed,
  askToReportBreakdown,
} from "./alarm-actions.js";
import { caller } from "./caller.js";
import { button, card, el, setChildren } from "./dom.js";
import { alarmClock, clockIn } from "./format.js";
import { getJson } from "./gateway.js";
import { gatewayBasemap } from "./gateway-roads.js";
import { handOverButton } from "./hand-over.js";
import { eventList } from "./history-events.js";
import { KeyedList } from "./keyed-list.js";
import { faultSummary } from "./list.js";
import { hasStops } from "./mission.js";
import { messagePane } from "./panes.js";
import { alarmView } from "./view.js";

/** Shows the latest revision if the one asked for is not there. */
export async function alarmPane({ alarmId, revision, isOpen }) {
  const [revisions, basemap] = await Promise.all([
    getJson("page/revisions", { alarm: alarmId }),
    gatewayBasemap(),
  ]);
  if (!revisions.length) {
    const why = "It is still waiting, was never sent, has expired, or became a dead letter.";
    return messagePane("This alarm has no answer", el("p", el("bdi", alarmId), `: ${why}`));
  }
  const latest = revisions.at(-1);
  const shown = revisions.find((answer) => answer.revision === revision) ?? latest;
  const isCurrent = isOpen && shown === latest;
  let truck = { place: shown.places.truck, served: null };
  const servedNotice = el("p.served", { hidden: true });

  const otherAlarms = el("ul.other-alarms");
  const otherAlarmList = new KeyedList(otherAlarms, otherAlarmItem);
  const history = historyCard(revisions, shown);
  const view = alarmView(shown, {
    basemap,
    notices: [
      !isOpen && closedNotice(),
      shown !== latest && replacedNotice(shown),
      otherAlarms,
      servedNotice,
    ],
    desk: {
      ...planControls(shown, isCurrent),
      toolbar: isCurrent && caller.mayAct && alarmToolbar(shown, () => truck),
      history: history.node,
    },
  });

  async function update(listing) {
    otherAlarmList.show(listing.watched_truck.filter((row) => row.alarm_id !== alarmId));
    const [news] = await Promise.all([
      isCurrent && getJson("page/truck", { alarm: alarmId }),
      history.update(),
    ]);
    if (!news) return;
    truck = { place: news.place ?? truck.place, served: news.served };
    view.showTruckAt(truck.place);
    servedNotice.hidden = stopsLeft(shown, truck).length === shown.places.customers.length;
    if (!servedNotice.hidden) servedNotice.textContent = servedText(shown, truck.served);
  }

  const announcement = `${latest.vehicle_id}, revision ${latest.revision}: ${planOf(latest)}`;
  return { node: view.node, close: view.close, update, announcement };
}

/** A stop that is served causes no revision while the plan holds. */
function stopsLeft(answer, { served }) {
  return answer.places.customers.filter(({ number }) => number > (served?.stop ?? 0));
}

function servedText(answer, { stop, time }) {
  const when = clockIn(answer.site.time_zone, answer.alarm_time).time(time);
  return `✓ Stop ${stop} was marked as served at ${when}. The plan below is from before that.`;
}

function planOf(answer) {
  return answer.decisions.find((decision) => decision.id === (answer.chosen ?? answer.recommended)).summary;
}

/** Nothing is chosen or handed over from advice that no longer holds. */
function planControls(answer, isCurrent) {
  const holds = isCurrent && !answer.warnings.some(({ code }) => code === "advice_withdrawn");
  const mayChoose = holds && caller.mayAct;
  const choose = (decision) => () => askToChoose(answer, decision);

  function chooseButton(decision) {
    if (!mayChoose || decision.ruled_out || decision.id === answer.chosen) return null;
    return button("Choose…", choose(decision), "small");
  }

  function planButtons({ decisions, chosen, recommended }) {
    if (!holds) return null;
    const compare =
      decisions.length > 1 && button(`Compare all ${decisions.length}`, revealDecisions, "link");
    if (!chosen) return [mayChoose && button("Choose this plan…", choose(recommended), "primary"), compare];
    if (!(mayChoose && answer.choice.is_beaten)) return [handOverButton(answer, "primary"), compare];
    return [
      button("Choose the better plan…", choose(recommended), "primary"),
      button("Keep this plan…", choose(chosen)),
      handOverButton(answer),
    ];
  }

  return { chooseButton, planButtons };
}

function revealDecisions() {
  const table = document.querySelector(".decisions");
  table.scrollIntoView();
  table.querySelector(":checked").focus({ preventScroll: true });
}

function alarmToolbar(answer, truckNow) {
  function markServed() {
    const stops = stopsLeft(answer, truckNow());
    askToMarkServed(answer, stops.length ? stops : answer.places.customers);
  }
  return el(
    "div.toolbar",
    { role: "group", "aria-label": "Tell the service" },
    !answer.broken_down &&
      button("Report a breakdown…", () => askToReportBreakdown(answer, truckNow().place)),
    hasStops(answer) && button("Mark a stop served…", markServed),
    button("Driver’s hours…", () => askForDriverHours(answer)),
    button("Close the alarm…", () => askToClose(answer)),
  );
}

function otherAlarmItem(row) {
  const link = el("a", { href: alarmAddress(row.alarm_id), "data-key": row.alarm_id }, faultSummary(row));
  const state = row.needs_decision ? "needs a decision" : "has a plan";
  const time = clockIn(row.time_zone, Date.now()).time(row.alarm_time);
  return el("li", "This truck has another open alarm: ", link, `, of ${time}. It ${state}.`);
}

function closedNotice() {
  return el("p.outdated", el("strong", "This alarm is closed."), " Its advice is no longer kept up to date.");
}

function replacedNotice(answer) {
  return el(
    "p.outdated",
    el("strong", `This is revision ${answer.revision}, which has been replaced. `),
    el("a", { href: alarmAddress(answer.alarm_id) }, "Show the current advice"),
  );
}

function historyCard(revisions, shown) {
  const events = el("div");
  const links = revisions.length > 1 && revisionLinks(revisions, shown);
  let shownJson = null;
  return {
    node: card({ className: "alarm-history", title: "History" }, events, links),
    async update() {
      const history = await getJson("page/history", { alarm: shown.alarm_id });
      if (JSON.stringify(history) === shownJson) return;
      shownJson = JSON.stringify(history);
      setChildren(
        events,
        history ? eventList(history, shown.site) : el("p.note", "None is kept of this alarm."),
      );
    },
  };
}

function revisionLinks(revisions, shown) {
  const clock = alarmClock(shown);
  function link(answer) {
    const isLatest = answer === revisions.at(-1);
    const caption = `Revision ${answer.revision} · ${clock.time(answer.planned_from)}`;
    return el(
      "a",
      {
        href: isLatest ? alarmAddress(answer.alarm_id) : alarmAddress(answer.alarm_id, answer.revision),
        title: answer.revision_reason,
        "aria-current": String(answer === shown),
      },
      el("small", isLatest ? `${caption} · current` : caption),
      el("bdi", planOf(answer)),
    );
  }
  const newestFirst = [...revisions].reverse();
  return el("nav.revisions", { "aria-label": "Revisions" }, newestFirst.map(link));
}
