"""What routing derives from a site. One process on a machine works it out, and all map the same files."""

import hashlib
from functools import cache, lru_cache, partial
from pathlib import Path

import numpy as np

from limphome.model.areas.choice import is_planned_in_areas
from limphome.model.areas.hierarchy import Hierarchy, Level, build_hierarchy, no_landmarks
from limphome.model.arrays import Bytes, Ints
from limphome.model.road_map import RoadMap, build_road_map
from limphome.model.roads import RoadState, usual_roads
from limphome.site.road_classes import CLASSES, class_of
from limphome.site.site import Site
from limphome.site.storage.cache import shared

_WORTH_A_FILE_LINKS = 20_000
_LEVEL_OF_CLASS = {
    "motorway": Level.TRUNK,
    "trunk": Level.TRUNK,
    "primary": Level.PRIMARY,
    "secondary": Level.TERTIARY,
    "tertiary": Level.TERTIARY,
}


def usual_roads_of(site: Site) -> RoadState:
    return _derived(site)[0]


def hierarchy_of(site: Site) -> Hierarchy | None:
    """None for a site that is planned on as a whole."""
    return _derived(site)[1]


@lru_cache(maxsize=2)
def _derived(site: Site) -> tuple[RoadState, Hierarchy | None]:
    network = site.network
    workshop_nodes = np.array([shop.node for shop in site.workshops], np.int32)
    stopping_nodes = np.array([place.node for place in site.stopping_places], np.int32)
    yards = hashlib.sha256(workshop_nodes.tobytes() + b"," + stopping_nodes.tobytes()).hexdigest()
    key = f"{site.cache_keys.roads} {yards} {_source_digest()}"
    is_worth_a_file = len(network.links) >= _WORTH_A_FILE_LINKS

    build_map = partial(build_road_map, network, workshop_nodes)
    road_map = shared(RoadMap, key, build_map) if is_worth_a_file else build_map()
    roads = usual_roads(network, road_map, no_landmarks(network.node_count))
    if not is_planned_in_areas(network):
        return roads, None

    def build() -> Hierarchy:
        return build_hierarchy(roads, _class_levels(site), stopping_nodes)

    hierarchy = shared(Hierarchy, key, build) if is_worth_a_file else build()
    return usual_roads(network, road_map, hierarchy.landmarks), hierarchy


def _class_levels(site: Site) -> Bytes:
    """A road of no known class has the level of the best class whose speed it reaches."""
    links = site.network.links
    levels = np.zeros(len(links), np.uint8)
    for name, level in reversed(_LEVEL_OF_CLASS.items()):
        levels[links["speed_kmh"] >= CLASSES[name].speed_kmh] = level
    classes = [class_of(name) for name in site.roads.road_types.tolist()]
    of_type: Ints = np.array(
        [_LEVEL_OF_CLASS.get(known.name, Level.MINOR) if known else -1 for known in classes], np.int32
    )
    by_class = of_type[links["road_type"]]
    return np.where(by_class < 0, levels, by_class).astype(np.uint8)


@cache
def _source_digest() -> str:
    """Another release may derive other arrays from the same site."""
    model = Path(__file__).parents[1] / "model"
    sources = ["graph", "road_map", "roads", "routing", "rules", "last_resorts", "trees", "areas/hierarchy"]
    return hashlib.sha256(b"".join((model / f"{name}.py").read_bytes() for name in sources)).hexdigest()[:8]
