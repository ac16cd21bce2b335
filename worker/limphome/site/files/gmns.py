"""Read all the GMNS files into `Roads`."""

from dataclasses import replace

import numpy as np

from limphome.site.files.banned_paths import read_banned_paths
from limphome.site.files.config import read_config
from limphome.site.files.coordinates import locate_roads
from limphome.site.files.folder import SiteFolder
from limphome.site.files.limits import read_limits
from limphome.site.files.link_values import LinkMaker
from limphome.site.files.links import read_links
from limphome.site.files.movements import read_banned_turns
from limphome.site.files.nodes import read_nodes
from limphome.site.files.surroundings import read_surroundings
from limphome.site.packed import Texts
from limphome.site.reach import classify_nodes
from limphome.site.roads import OutgoingLinks, Roads
from limphome.site.turning import turns_round


def read_roads(files: SiteFolder) -> Roads | None:
    """After an error, the result is good only for checking the other files against."""
    config = read_config(files)
    nodes = read_nodes(files)
    raw_roads = read_links(files, nodes)
    if nodes is None or raw_roads is None:
        return None
    node_ids = Texts.of(nodes.indices)
    road_ids = Texts.of(raw_roads.ids)
    # These hold most of the memory that a large site needs while it is read.
    nodes.indices.clear()
    raw_roads.ids.clear()
    geometry, drawn_km = locate_roads(nodes, raw_roads, config, files.problems)
    maker = LinkMaker(raw_roads, config, files.problems)
    links, link_road = maker.directed_links(drawn_km)
    connectivity = classify_nodes(links, len(node_ids), list(raw_roads.road_types))
    roads = Roads(
        links=links,
        link_road=link_road,
        banned_turns=np.empty((0, 2), np.int32),
        node_ids=node_ids,
        node_flags=connectivity.node_flags,
        main_parts=connectivity.main_parts,
        road_ids=road_ids,
        road_name=raw_roads.rows["name"].copy(),
        road_lanes=maker.lanes.astype(np.float32),
        names=Texts.of(raw_roads.names),
        road_types=Texts.of(raw_roads.road_types),
        left_out_ids=Texts.of(raw_roads.left_out_ids),
        geometry=geometry,
        warnings=Texts.of([]),
        strict_flag=np.array([config.is_strict], np.uint8),
        outgoing=OutgoingLinks.of(links, len(node_ids)),
    )
    # These files name links and nodes, so they can only be read once the rest is known.
    roads = replace(
        roads,
        banned_turns=read_banned_turns(files, roads),
        banned_paths=read_banned_paths(files, roads),
        limits=read_limits(files, roads),
        surroundings=read_surroundings(files, roads),
    )
    if roads.is_strict:
        roads = replace(roads, turns_round=turns_round(roads))
    return replace(roads.indexed(), warnings=Texts.of(files.problems.warnings))
