"""Say which limit on which road stands in a truck's way."""

from collections.abc import Collection, Sequence

import numpy as np

from limphome.model.areas.roads import AreaRoads
from limphome.model.last_resorts import RANK_H
from limphome.model.network import LinkFlag
from limphome.model.trees import links_to_root, shortest_tree
from limphome.site.geometry.shapes import describe_route
from limphome.site.limits import UNKNOWN_SIZE, Limit, LimitKind
from limphome.site.site import Site

_MOST_NAMED = 2
SIZE_NAMES = {
    LimitKind.HEIGHT: "height",
    LimitKind.WIDTH: "width",
    LimitKind.WEIGHT: "weight",
    LimitKind.AXLE_LOAD: "axle load",
    LimitKind.LENGTH: "length",
}
_BANS = {
    LimitKind.HAZMAT: "is closed to dangerous goods",
    LimitKind.TRUCKS: "is closed to trucks",
    LimitKind.ONE_WAY: "is one-way in the other direction",
}


def road_label(site: Site, link: int) -> str:
    roads = site.roads
    name = roads.names[roads.road_name[roads.link_road[link]]]
    return name or f"an unnamed {describe_route(site, np.array([link], np.int32)).removeprefix('unnamed ')}"


def findable_road_label(site: Site, link: int) -> str:
    """With the link's id, if the road has no name."""
    has_name = site.roads.road_name[site.roads.link_road[link]]
    return road_label(site, link) + ("" if has_name else f" (link {site.link_id(link)})")


def limit_text(limit: Limit) -> str:
    """It follows the name of a road."""
    if not limit.kind.is_size:
        text = _BANS[limit.kind]
    elif limit.most == UNKNOWN_SIZE:
        text = f"has a limit on {SIZE_NAMES[limit.kind]} whose figure the map does not give"
    else:
        article = "an" if limit.kind == LimitKind.AXLE_LOAD else "a"
        text = f"has {article} {SIZE_NAMES[limit.kind]} limit of {round(limit.most, 2):g} {limit.kind[-1]}"
    when = f" at {limit.when}" if limit.when else ""
    unless = f", except at {limit.unless}" if limit.unless else ""
    return text + when + unless


def what_bars(site: Site, link: int, numbers: Collection[int]) -> str | None:
    """Such as `Mill Lane has a weight limit of 12 t`. `numbers` are those of the limits that bind."""
    limits = [site.limits[number] for number in site.limits_on(link) if number in numbers]
    if site.network.links["flags"][link] & LinkFlag.NO_TRUCKS:
        # The sign itself says more, also where the truck's size is not known.
        signs = [site.limits[number] for number in site.limits_on(link)]
        limits += [sign for sign in signs if sign.keeps_out_every_truck] or [Limit(LimitKind.TRUCKS)]
    if not limits:
        return None
    first = min(limits, key=lambda limit: (list(LimitKind).index(limit.kind), limit.most))
    return f"{findable_road_label(site, link)} {limit_text(first)}"


def limit_note(
    site: Site, roads: AreaRoads, numbers: Collection[int], from_nodes: Sequence[int], to_nodes: Sequence[int]
) -> str:
    """The end of a sentence that says why there is no way: the limits on the way that has the fewest."""
    graph = roads.plain_graph
    barred = roads.state.undrivable
    if barred.is_empty() or not from_nodes or not to_nodes:
        return ""
    links = graph.links
    weights = np.where(roads.state.closed[links], np.inf, roads.length_km[links] + RANK_H * barred[links])
    tree = shortest_tree(graph.both_ways(weights[graph.row]).incoming, graph.vertices_at(*to_nodes))
    route = links_to_root(
        tree, min(map(graph.first_vertex, from_nodes), key=lambda vertex: tree.cost[vertex])
    )
    texts = dict.fromkeys(what_bars(site, link, numbers) for link in route[barred[route]].tolist())
    named = [text for text in texts if text][:_MOST_NAMED]
    return f", because {' and '.join(named)}" if named else ""
