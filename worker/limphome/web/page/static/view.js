// One alarm's view, for the report and for the live page.
import { advice, heading, stopLamp } from "./advice.js";
import { Choice } from "./choice.js";
import { card, el } from "./dom.js";
import { clockOf, counted } from "./format.js";
import { journey } from "./journey.js";
import { routeMap } from "./map.js";
import { paretoPlot } from "./plot.js";
import { priceControls } from "./prices.js";
import { decisionTable } from "./table.js";

/** `source` gives the map's background (see basemap.js). `extras` go under the heading. */
export function alarmView(answer, source, extras) {
  const choice = new Choice(answer);
  const map = routeMap(choice, source);
  const plot = paretoPlot(choice);
  const node = el(
    "article.view",
    stopLamp(answer),
    heading(answer),
    extras,
    advice(choice),
    el(
      "div.panels",
      map.node,
      card("trade", "The trade-off", plot.nodes, priceControls(choice)),
      decisionTable(choice),
      journey(choice, map.markStretch),
    ),
    provenance(answer),
  );
  return { node, close: () => [map, plot].forEach((part) => part.close()) };
}

function provenance({ site, inputs, issued_at: issuedAt, search }) {
  const clock = clockOf(site.time_zone);
  const parts = [
    el("bdi", site.name),
    `times in ${clock.zone}`,
    `answered ${clock.full(issuedAt)}`,
    `${search} search`,
    `${counted(inputs.updates_in_force, "live value")} in force`,
  ];
  return el(
    "footer.note",
    parts.map((part, at) => [at > 0 && " · ", part]),
  );
}
