// The live page's roads. Tiles are fetched as the map needs them, and kept from one alarm to the next.
import { GatewayError, getJson } from "./gateway.js";
import { pathsOfTile } from "./road-tiles.js";

const MAX_TILES_KEPT = 500;

/** The `roads` of basemap.js. */
class GatewayRoads {
  zooms = [];
  whyMissing = "";
  #version = null;
  #versionCheck = null;
  // Both are by the tile's name. The paths that were needed last come last.
  #paths = new Map();
  #requests = new Map();

  /** Has the next `load` ask whether the site has other roads by now. */
  expire() {
    this.#versionCheck = null;
  }

  pathsOf(name) {
    return this.#paths.get(name);
  }

  async load(namesInView) {
    try {
      await (this.#versionCheck ??= this.#checkVersion());
      await Promise.all(namesInView().map((name) => this.#loadTile(name)));
      return true;
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
      const isPreparing = error.reason === "not_ready";
      this.whyMissing = isPreparing ? "The roads are being prepared" : "Some roads could not be loaded";
      this.expire();
      return false;
    }
  }

  async #checkVersion() {
    const current = await getJson("page/roads/current");
    if (!current) throw new GatewayError("the roads are not ready", { reason: "not_ready" });
    if (current.version === this.#version) return;
    this.#version = current.version;
    this.zooms = current.zooms;
    this.#paths = new Map();
    this.#requests = new Map();
  }

  async #loadTile(name) {
    // A reply that comes after the version has changed goes into the maps of its own version.
    const kept = this.#paths;
    const requests = this.#requests;
    if (!kept.has(name) && !requests.has(name)) {
      const request = getJson(`page/roads/${this.#version}/${name}`).then(pathsOfTile);
      requests.set(
        name,
        request.finally(() => requests.delete(name)),
      );
    }
    const paths = kept.get(name) ?? (await requests.get(name));
    kept.delete(name);
    kept.set(name, paths);
    if (kept.size > MAX_TILES_KEPT) kept.delete(kept.keys().next().value);
  }
}

const gatewayRoads = new GatewayRoads();

/** The `basemap` of basemap.js, for a new map. */
export async function gatewayBasemap() {
  const tiles = await getJson("page/tiles");
  gatewayRoads.expire();
  return { tiles, roads: gatewayRoads };
}
