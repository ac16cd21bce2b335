// The tiles of the site's roads, as roads/tiles.py describes them.
// A tile is `{zoom, x, y}`. Its `x` is counted on across the date line, so that it says where to draw it.
import { decodePolyline } from "./lines.js";

export const TILE_UNITS = 4096;
// Leaflet's world is this wide at its zoom 0.
const WORLD_PX = 256;
// Finer tiles take over this much before the map reaches their zoom.
const ZOOM_LEAD = 0.5;

export function tileName({ zoom, x, y }) {
  const side = 2 ** zoom;
  return `${zoom}/${((x % side) + side) % side}/${y}`;
}

export function tileWidthPx(tile, mapZoom) {
  return WORLD_PX * 2 ** (mapZoom - tile.zoom);
}

/** Those that cover `boundsPx`, at the best of `zooms` for the map's. */
export function tilesInView(boundsPx, mapZoom, zooms) {
  if (!zooms.length) return [];
  const zoom = zooms.findLast((each) => each <= mapZoom + ZOOM_LEAD) ?? zooms[0];
  const widthPx = tileWidthPx({ zoom }, mapZoom);
  const first = boundsPx.min.divideBy(widthPx).floor();
  const end = boundsPx.max.divideBy(widthPx).ceil();
  const rows = d3.range(Math.max(first.y, 0), Math.min(end.y, 2 ** zoom));
  return d3.cross(d3.range(first.x, end.x), rows, (x, y) => ({ zoom, x, y }));
}

/** The tile, and then the coarser ones that it lies in. */
export function tileAndParents(tile, zooms) {
  const finestFirst = zooms.filter((zoom) => zoom <= tile.zoom).reverse();
  return finestFirst.map((zoom) => {
    const ratio = 2 ** (tile.zoom - zoom);
    return { zoom, x: Math.floor(tile.x / ratio), y: Math.floor(tile.y / ratio) };
  });
}

/** A tile's texts as one path for each rank, in `TILE_UNITS`. */
export function pathsOfTile(texts) {
  return texts.map((text) => {
    const path = new Path2D();
    for (const line of text ? text.split(" ") : []) {
      const steps = decodePolyline(line);
      let [x, y] = steps;
      path.moveTo(x, y);
      for (let index = 2; index < steps.length; index += 2) {
        x += steps[index];
        y += steps[index + 1];
        path.lineTo(x, y);
      }
    }
    return path;
  });
}
