// The map: the chosen decision's two legs over the other routes.
import { addBasemap } from "./basemap.js";
import { card, el, fill, legend, onResize } from "./dom.js";
import { lonNear, partOf, routeLine } from "./lines.js";
import { addMarkers } from "./markers.js";

const FIT = { padding: [36, 36], maxZoom: 16, animate: false };

/** Returns the card, `markStretch({fromKm, toKm, words})` along the chosen route, and `close()`. */
export function routeMap(choice, source) {
  const { truck, workshops } = choice.answer.places;
  if (truck.lat == null) return withoutMap();
  const frame = el("div.map", {
    role: "group",
    "aria-label": "Map. Arrow keys move it, plus and minus zoom.",
  });
  // Without animations, nothing of the map runs on after its view has been replaced.
  const still = { zoomAnimation: false, fadeAnimation: false, inertia: false, trackResize: false };
  const map = L.map(frame, { ...still, attributionControl: false, zoomSnap: 0.25, minZoom: 2, maxZoom: 18 });
  scrollPastUnlessFocused(map);
  addBasemap(map, source);
  L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);

  const legs = new Map(
    choice.decisions.map((each) => [
      each,
      [each.first_route, each.second_route].map((leg) => routeLine(leg, truck.lon)),
    ]),
  );
  addMarkers(map, choice, () => legs.get(choice.chosen));
  const line = (className, interactive = false) => L.polyline([], { className, interactive }).addTo(map);
  for (const [decision, [first]] of legs) {
    line("route other", true)
      .setLatLngs(first)
      .bindTooltip(el("span", `${decision.number}. ${decision.summary}`), { sticky: true })
      .on("click", () => choice.choose(decision));
  }
  const names = ["stretch", "casing", "tow", "second", "first"];
  const [stretch, casing, tow, second, first] = names.map((name) => line(`route ${name}`));

  const pointOf = ({ lat, lon }) => [lat, lonNear(lon, truck.lon)];
  const workshopOf = (decision) => pointOf(workshops.find(({ id }) => id === decision.workshop_id));
  const boundsOf = (decisions) =>
    L.latLngBounds([
      pointOf(truck),
      ...decisions.flatMap((each) => [workshopOf(each), ...legs.get(each).flat()]),
    ]);
  let sized = false;
  choice.watch(() => {
    const chosen = legs.get(choice.chosen);
    casing.setLatLngs(chosen);
    first.setLatLngs(chosen[0]);
    second.setLatLngs(chosen[1]);
    const towed = choice.chosen.strategy === "stop_and_tow";
    tow.setLatLngs(towed ? [chosen[0].at(-1) ?? pointOf(truck), workshopOf(choice.chosen)] : []);
    if (sized && !map.getBounds().contains(boundsOf([choice.chosen]))) {
      map.fitBounds(boundsOf([choice.chosen, choice.recommended]), FIT);
    }
  });
  const unwatchSize = onResize(frame, () => {
    map.invalidateSize({ animate: false });
    if (!sized) map.fitBounds(boundsOf([choice.baseline, ...choice.front]), FIT);
    sized = true;
  });

  const key = el("div");
  const credits = [...new Set([choice.answer.site.attribution, source.tiles?.attribution])].filter(Boolean);
  return {
    node: card("where", "Routes", frame, key, credits.length > 0 && el("p.credit", credits.join(" · "))),
    markStretch({ fromKm, toKm, words }) {
      const {
        first_route: { km: firstKm },
        second_route: onward,
      } = choice.chosen;
      const [firstLine, secondLine] = legs.get(choice.chosen);
      const part = (points, startKm, km) =>
        km ? partOf(points, (fromKm - startKm) / km, (toKm - startKm) / km) : [];
      stretch.setLatLngs([part(firstLine, 0, firstKm), part(secondLine, firstKm, onward?.km)]);
      fill(key, mapLegend(choice, words));
    },
    close() {
      unwatchSize();
      map.remove();
    },
  };
}

function mapLegend({ chosen, decisions, answer }, stretchWords) {
  const ends = [chosen.stop_id ? "the lay-by" : "the workshop", "the customer"];
  if (chosen.strategy === "deliver_first") ends.reverse();
  return legend([
    chosen.first_route.km > 0 && ["line", `To ${ends[0]}`],
    chosen.strategy === "stop_and_tow" && ["line.tow", "Towed, drawn straight"],
    chosen.second_route?.km > 0 && ["line.second", `Then to ${ends[1]}`],
    decisions.length > 1 && ["line.other", "Other decisions"],
    stretchWords && ["line.stretch", stretchWords],
    ["pin", "Workshop"],
    answer.places.workshops.some(({ status }) => status !== "open") && ["pin.shut", "Not open"],
  ]);
}

/** The wheel and one finger scroll the page, until the map is clicked or tapped. */
function scrollPastUnlessFocused(map) {
  const handlers = L.Browser.mobile ? [map.scrollWheelZoom, map.dragging] : [map.scrollWheelZoom];
  const release = () => handlers.forEach((handler) => handler.disable());
  map.on("focus click", () => handlers.forEach((handler) => handler.enable())).on("blur", release);
  release();
}

function withoutMap() {
  const text =
    "There is no map, because this site has no usable coordinates. Each route is given in words below.";
  return { node: card("where", "Routes", el("p.blank", text)), markStretch() {}, close() {} };
}
