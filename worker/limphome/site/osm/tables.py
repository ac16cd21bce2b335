"""The imported network as the rows of GMNS files. The first row of each is its header."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from limphome.site.osm.links import Link

Rows = Iterator[Sequence[object]]


def node_rows(links: Sequence[Link]) -> Rows:
    yield "node_id", "x_coord", "y_coord"
    for point in dict.fromkeys(link.points[end] for link in links for end in (0, -1)):
        yield point.node_id, f"{point.lon:.6f}", f"{point.lat:.6f}"


def link_rows(links: Sequence[Link]) -> Rows:
    yield (
        *("link_id", "from_node_id", "to_node_id", "directed", "name", "facility_type", "length"),
        *("free_speed", "free_speed_source", "lanes", "hard_shoulder"),
        *("hgv", "max_height_m", "max_weight_t", "geometry"),
    )
    for link in links:
        road, limits = link.road, link.road.limits
        yield (
            *(link.link_id, link.start, link.end, "true", road.name, road.facility_type),
            f"{link.length_km:.4f}",
            f"{road.speed_kmh:.0f}",
            "default" if road.speed_is_default else "posted",
            road.lanes,
            "true" if road.hard_shoulder else "",
            limits.hgv.name.lower(),
            *("" if math.isinf(limit) else f"{limit:.2f}" for limit in (limits.height_m, limits.weight_t)),
            _geometry(link),
        )


def movement_rows(links: Sequence[Link], banned: set[tuple[str, str]]) -> Rows:
    """Only a link with a banned turn gets rows. One without any may make every turn."""
    yield "mvmt_id", "node_id", "ib_link_id", "ob_link_id"
    leaving = defaultdict(list)
    for link in links:
        leaving[link.start].append(link.link_id)
    restricted = {link_id for link_id, _ in banned}
    turns = [
        (link.end, link.link_id, out)
        for link in links
        if link.link_id in restricted
        for out in leaving[link.end]
        if (link.link_id, out) not in banned
    ]
    for number, turn in enumerate(turns, 1):
        yield number, *turn


def _geometry(link: Link) -> str:
    if len(link.points) == 2:
        return ""
    return "LINESTRING (" + ", ".join(f"{point.lon:.6f} {point.lat:.6f}" for point in link.points) + ")"
