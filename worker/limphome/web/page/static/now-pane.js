// The picture of now: one map, with all but the trucks in words beside it.
import { button, el } from "./dom.js";
import { clockIn } from "./format.js";
import { getJson } from "./gateway.js";
import { gatewayBasemap } from "./gateway-roads.js";
import { closureCard, spareCard, workshopCard } from "./now-lists.js";
import { NowMap } from "./now-map.js";
import { noSitePane } from "./panes.js";

export async function nowPane() {
  const [site, basemap] = await Promise.all([getJson("page/site"), gatewayBasemap()]);
  if (!site) return noSitePane();

  const map = site.has_map ? new NowMap(site, basemap) : null;
  const cards = [
    workshopCard(site),
    spareCard(),
    closureCard(map && ((closure) => map.zoomToClosure(closure))),
  ];
  const time = el("p.note");
  const heading = el(
    "header.now-heading",
    el("h1", { tabindex: -1 }, site.name),
    time,
    map && button("Show all", () => map.showAll(), "link"),
  );
  const noMap = el("p.blank", "There is no map, because this site has no usable coordinates.");
  const node = el(
    "div.now",
    el(
      "div.now-panels",
      el("section.card.now-map", { "aria-label": "Map of now" }, heading, map?.nodes ?? noMap),
      el(
        "div.now-lists",
        el("h2.visually-hidden", "On the map"),
        cards.map((card) => card.node),
      ),
    ),
  );

  async function update() {
    const [trucks, surroundings] = await Promise.all([getJson("page/trucks"), getJson("page/surroundings")]);
    const now = { ...surroundings, trucks };
    const clock = clockIn(site.time_zone, Date.now());
    time.textContent = `${clock.time(now.time)} in ${clock.zone}`;
    for (const card of cards) card.show(now);
    map?.show(now);
  }

  return { node, update, close: () => map?.close(), isMap: true };
}
