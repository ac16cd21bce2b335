// What lies under the routes: the site's own roads, and the operator's tiles if there are any.
import { el } from "./dom.js";
import { TILE_UNITS, tileAndParents, tileName, tilesInView, tileWidthPx } from "./road-tiles.js";

// By rank, from a motorway to a street.
const ROAD_WIDTHS_PX = [2.6, 1.8, 1.3, 0.8];
// Those widths hold for a town. Roads are thinner on a map of a country, and wider on one of a few streets.
const roadWidthFactor = d3.scaleLinear([6, 10, 13, 18], [0.5, 1, 1, 3.5]).clamp(true);
// Under Leaflet's tiles, so that the roads show wherever a tile fails to load.
const ROADS_Z_INDEX = 100;
// Roads are drawn a little beyond the edges of the map, and again at intervals while it is dragged.
const ROADS_MARGIN_PX = 48;
const DRAG_INTERVAL_MS = 200;
const ROADS_RETRY_MS = 2000;

/**
 * `tiles` is `{url, attribution}`, and may be missing. `roads` has:
 * - `zooms`, those of its tiles;
 * - `pathsOf(name)`, which gives a tile's paths by rank, or undefined if it lacks that tile;
 * - `load(namesInView)`, which fetches the tiles that this function names, and says whether it is done;
 * - `whyMissing`, which is shown while the tile in the middle of the map is lacking.
 */
export function addBasemap(map, { roads, tiles }) {
  if (tiles) L.tileLayer(tiles.url, { referrerPolicy: "origin" }).addTo(map);
  const pane = map.createPane("roads");
  pane.style.zIndex = ROADS_Z_INDEX;
  const canvas = pane.appendChild(el("canvas", { "aria-busy": "true" }));
  const note = el("p.roads-note", { hidden: true });
  L.Util.extend(L.control({ position: "bottomleft" }), { onAdd: () => note }).addTo(map);

  const namesIn = (boundsPx) => tilesInView(boundsPx, map.getZoom(), roads.zooms).map(tileName);
  const isLacking = (name) => !roads.pathsOf(name);
  let isRemoved = false;
  let latestUpdate = null;
  let retryTimer;

  async function update() {
    if (isRemoved) return;
    const thisUpdate = (latestUpdate = Symbol());
    clearTimeout(retryTimer);
    canvas.setAttribute("aria-busy", "true");
    const boundsPx = drawnBoundsPx(map);
    const mapZoom = map.getZoom();
    // What is at hand is drawn at once, unless the rest comes before the next frame.
    const interimFrame = requestAnimationFrame(() => isRemoved || drawRoads(map, canvas, roads));
    const isDone = await roads.load(() => tilesInView(boundsPx, mapZoom, roads.zooms).map(tileName));
    cancelAnimationFrame(interimFrame);
    if (isRemoved || thisUpdate !== latestUpdate) return;

    drawRoads(map, canvas, roads);
    const centrePx = boundsPx.getCenter();
    note.textContent = roads.whyMissing;
    note.hidden = isDone && !namesIn(L.bounds(centrePx, centrePx.add([1, 1]))).some(isLacking);
    canvas.setAttribute("aria-busy", String(!isDone));
    if (!isDone) retryTimer = setTimeout(update, ROADS_RETRY_MS);
  }

  map.on("moveend", update);
  map.on("drag zoom", L.Util.throttle(update, DRAG_INTERVAL_MS));
  map.on("unload", () => {
    isRemoved = true;
  });
}

function drawnBoundsPx(map) {
  const { min, max } = map.getPixelBounds();
  const margin = [ROADS_MARGIN_PX, ROADS_MARGIN_PX];
  return L.bounds(min.subtract(margin), max.add(margin));
}

function drawRoads(map, canvas, roads) {
  const boundsPx = drawnBoundsPx(map);
  const mapZoom = map.getZoom();
  const context = clearedContext(canvas, boundsPx.getSize());
  L.DomUtil.setPosition(canvas, boundsPx.min.subtract(map.getPixelOrigin()));
  const theme = getComputedStyle(map.getContainer());
  const widthFactor = roadWidthFactor(mapZoom);

  function boxOnCanvas(tile) {
    const widthPx = tileWidthPx(tile, mapZoom);
    return { left: tile.x * widthPx - boundsPx.min.x, top: tile.y * widthPx - boundsPx.min.y, widthPx };
  }

  const tiles = tilesInView(boundsPx, mapZoom, roads.zooms);
  for (const rank of d3.range(ROAD_WIDTHS_PX.length).reverse()) {
    context.strokeStyle = theme.getPropertyValue(`--road-${rank}`);
    for (const tile of tiles) {
      // In place of a tile that is lacking stands its part of a coarser one.
      const source = tileAndParents(tile, roads.zooms).find((each) => roads.pathsOf(tileName(each)));
      const path = source && roads.pathsOf(tileName(source))[rank];
      if (!path) continue;
      context.save();
      if (source.zoom !== tile.zoom) clipToBox(context, boxOnCanvas(tile));
      strokeInBox(context, path, boxOnCanvas(source), widthFactor * ROAD_WIDTHS_PX[rank]);
      context.restore();
    }
  }
}

/** It takes CSS pixels, and draws as finely as the screen allows. */
function clearedContext(canvas, sizePx) {
  canvas.width = sizePx.x * devicePixelRatio;
  canvas.height = sizePx.y * devicePixelRatio;
  canvas.style.width = `${sizePx.x}px`;
  canvas.style.height = `${sizePx.y}px`;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.lineCap = "round";
  context.lineJoin = "round";
  return context;
}

function clipToBox(context, { left, top, widthPx }) {
  context.beginPath();
  context.rect(left, top, widthPx, widthPx);
  context.clip();
}

function strokeInBox(context, path, { left, top, widthPx }, lineWidthPx) {
  const pxPerUnit = widthPx / TILE_UNITS;
  context.translate(left, top);
  context.scale(pxPerUnit, pxPerUnit);
  context.lineWidth = lineWidthPx / pxPerUnit;
  context.stroke(path);
}
