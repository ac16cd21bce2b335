// Any number of places on a map. The first few in view get a pin and a label. The others are dots on a
// canvas, which costs next to nothing.
import { el } from "./dom.js";

const MAX_PINS = 25;

export class MarkerField {
  #map;
  #renderer;
  #places = [];
  #layersByLook = new Map();

  constructor(map, renderer) {
    this.#map = map;
    this.#renderer = renderer;
  }

  /**
   * The most important come first. Each place has a `key`, a `point`, `onClick`, perhaps a `detail()`,
   * and a `look`.
   * A look has `className`, `label`, `note`, `title`, `zIndexOffset`, and the dot's `radius` and `colour`.
   * That colour is the name of a CSS variable.
   */
  show(places) {
    this.#places = places;
    this.redraw();
  }

  /** Call it when the view has changed. */
  redraw() {
    const bounds = this.#map.getBounds();
    const pinned = new Set(this.#places.filter(({ point }) => bounds.contains(point)).slice(0, MAX_PINS));
    const theme = getComputedStyle(this.#map.getContainer());
    const oldLayers = this.#layersByLook;
    this.#layersByLook = new Map();
    // A dot that is added later lies on top.
    for (const place of this.#places.toReversed()) {
      const isPinned = pinned.has(place);
      const key = JSON.stringify([place.key, place.look, isPinned]);
      const layer = oldLayers.get(key) ?? this.#add(isPinned ? pinOf(place) : this.#dotOf(place, theme));
      oldLayers.delete(key);
      layer.place = place;
      if (!layer.getLatLng().equals(place.point)) layer.setLatLng(place.point);
      this.#layersByLook.set(key, layer);
    }
    for (const layer of oldLayers.values()) layer.remove();
  }

  /** The elements of the pins, the most important first. */
  get pinNodes() {
    const pins = [...this.#layersByLook.values()].filter((layer) => layer instanceof L.Marker);
    return pins.map((pin) => pin.options.icon.options.html).reverse();
  }

  #add(layer) {
    // Leaflet would read a string as markup.
    layer.bindTooltip(() =>
      el("span", [layer.place.look.title, layer.place.detail?.()].filter(Boolean).join(". ")),
    );
    return layer.on("click", () => layer.place.onClick()).addTo(this.#map);
  }

  #dotOf({ point, look }, theme) {
    return L.circleMarker(point, {
      renderer: this.#renderer,
      radius: look.radius,
      weight: 1,
      color: theme.getPropertyValue("--card"),
      fillColor: theme.getPropertyValue(look.colour),
      fillOpacity: 1,
    });
  }
}

function pinOf({ point, look: { className, label, note, zIndexOffset } }) {
  const html = el(
    `div.place.${className}`,
    el("span.pin"),
    el("span.label", label, note && el("small", note)),
  );
  const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
  return L.marker(point, { icon, zIndexOffset, keyboard: false, riseOnHover: true, riseOffset: 3000 });
}
