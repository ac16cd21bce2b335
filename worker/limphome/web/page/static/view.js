// One alarm's view, for the report and for the live page.
import { adviceCard, alarmHeading } from "./advice.js";
import { Comparison } from "./comparison.js";
import { costCard } from "./costs.js";
import { card, el } from "./dom.js";
import { clockIn, countOf } from "./format.js";
import { journeyCard } from "./journey.js";
import { routeMap } from "./map.js";
import { paretoPlot } from "./plot.js";
import { priceControls } from "./prices.js";
import { hasFleetCosts } from "./pricing.js";
import { profileCard } from "./profile.js";
import { decisionTable } from "./table.js";
import { trafficCard } from "./traffic.js";
import { banners } from "./warnings.js";

// Such a tour gets a taller timeline and map.
const MIN_STOPS_IN_LONG_TOUR = 5;

const NO_DESK = { chooseButton: () => null, planButtons: () => null };

/**
 * `basemap` is described in basemap.js. The `notices` are elements that go under the heading.
 * Only the live page has a `desk`, with:
 * - `planButtons(comparison)`, for the advice;
 * - `chooseButton(decision)`, which gives null if that cannot be chosen;
 * - `toolbar` and `history`, which are elements.
 */
export function alarmView(answer, { basemap, notices = [], desk = NO_DESK }) {
  const comparison = new Comparison(answer);
  const map = routeMap(comparison, basemap);
  const plot = paretoPlot(comparison);
  const journey = journeyCard(comparison, desk.chooseButton);
  const isLongTour = answer.places.customers.length >= MIN_STOPS_IN_LONG_TOUR;
  const node = el(
    "article.view",
    banners(answer),
    alarmHeading(answer),
    notices,
    adviceCard(comparison, desk.planButtons(comparison)),
    desk.toolbar,
    el(isLongTour ? "div.panels.long-tour" : "div.panels", journey, map.node),
    el(
      "div.evidence",
      hasFleetCosts(answer) && costCard(comparison),
      card({ className: "trade-off", title: "The trade-off" }, plot.nodes, priceControls(comparison)),
      !answer.broken_down && profileCard(comparison, map.highlightStretch),
    ),
    trafficCard(answer),
    decisionTable(comparison, {
      revealShown: () => journey.scrollIntoView(),
      chooseButton: desk.chooseButton,
    }),
    desk.history,
    viewFooter(answer),
  );
  function close() {
    map.close();
    plot.close();
  }
  return { node, close, showTruckAt: map.showTruckAt };
}

function viewFooter(answer) {
  const clock = clockIn(answer.site.time_zone);
  const details = [
    `times in ${clock.zone}`,
    `answered ${clock.dateAndTime(answer.issued_at)}`,
    `${answer.search} search`,
    `${countOf(answer.inputs.updates_in_force, "live value")} in force`,
  ];
  const separatedDetails = details.map((detail) => [" · ", detail]);
  return el(
    "footer.note",
    "Alarm ",
    el("bdi", answer.alarm_id),
    " · ",
    el("bdi", answer.site.name),
    separatedDetails,
  );
}
