"""Read all the GMNS files into `Roads`."""

from dataclasses import replace

import numpy as np

from limphome.model.arrays import no_pairs
from limphome.site.files.banned_paths import read_banned_paths
from limphome.site.files.config import read_config
from limphome.site.files.coordinates import locate_roads
from limphome.site.files.folder import SiteFolder
from limphome.site.files.limits import read_limits
from limphome.site.files.link_values import LinkMaker
from limphome.site.files.links import read_links
from limphome.site.files.movements import read_banned_turns
from limphome.site.files.nodes import read_nodes
from limphome.site.files.projection import projection_of
from limphome.site.files.surroundings import read_surroundings
from limphome.site.files.wkt import WktLines
from limphome.site.packed import Texts
from limphome.site.reach import classify_nodes
from limphome.site.roads import OutgoingLinks, Roads
from limphome.site.turning import turns_round


def read_roads(files: SiteFolder) -> Roads | None:
    """After an error, the result is good only for checking the other files against."""
    roads = _read_nodes_and_links(files)
    if roads is None:
        return None
    connectivity = classify_nodes(roads.links, len(roads.node_ids), roads.road_types.tolist())
    # These files name links and nodes, so they can only be read once the rest is known.
    roads = replace(
        roads,
        node_flags=connectivity.node_flags,
        main_parts=connectivity.main_parts,
        banned_turns=read_banned_turns(files, roads),
        banned_paths=read_banned_paths(files, roads),
        limits=read_limits(files, roads),
        surroundings=read_surroundings(files, roads),
    )
    if roads.is_strict:
        roads = replace(roads, turns_round=turns_round(roads))
    return replace(roads.indexed(), warnings=Texts.of(files.problems.warnings))


def _read_nodes_and_links(files: SiteFolder) -> Roads | None:
    """The rows as written take more memory than all the rest, and are freed when this returns."""
    config = read_config(files)
    project = projection_of(config, files.problems)
    nodes = read_nodes(files)
    raw_roads = read_links(files, nodes, project)
    if nodes is None or raw_roads is None:
        return None
    node_ids = Texts.of(nodes.indices)
    nodes.indices.clear()
    geometry, drawn_km = locate_roads(nodes, raw_roads, project, config, files.problems)
    raw_roads.lines = WktLines(project)  # frees their points
    maker = LinkMaker(raw_roads, config, files.problems)
    links, link_road = maker.directed_links(drawn_km)
    return Roads(
        links=links,
        link_road=link_road,
        banned_turns=no_pairs(),
        node_ids=node_ids,
        node_flags=np.empty(0, np.uint8),
        main_parts=np.empty(0, np.int32),
        road_ids=raw_roads.ids,
        road_name=raw_roads.rows["name"].copy(),
        road_other_names=raw_roads.rows["other_names"].copy(),
        road_lanes=maker.lanes.astype(np.float32),
        names=Texts.of(raw_roads.names),
        road_types=Texts.of(raw_roads.road_types),
        left_out_ids=raw_roads.left_out_ids,
        geometry=geometry,
        warnings=Texts.of([]),
        strict_flag=np.array([config.is_strict], np.uint8),
        outgoing=OutgoingLinks.of(links, len(node_ids)),
    )
