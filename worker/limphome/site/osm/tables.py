"""The imported network as the rows of site files. The first row of each is its header."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from limphome.site.osm.links import Link
from limphome.site.osm.network import StopEntrance
from limphome.site.osm.places import stop_kind

CsvRows = Iterator[Sequence[object]]


class _LinkCells(NamedTuple):
    """One row of link.csv. The field names are its header."""

    link_id: str
    from_node_id: str
    to_node_id: str
    directed: str
    name: str
    facility_type: str
    length: str
    free_speed: str
    free_speed_source: str
    lanes: int
    hard_shoulder: str
    hgv: str
    max_height_m: str
    max_weight_t: str
    geometry: str


def node_rows(links: Sequence[Link]) -> CsvRows:
    yield "node_id", "x_coord", "y_coord"
    for point in dict.fromkeys(link.points[end] for link in links for end in (0, -1)):
        yield point.node_id, f"{point.lon:.6f}", f"{point.lat:.6f}"


def config_rows() -> CsvRows:
    yield "long_length", "speed", "crs"
    yield "km", "kph", "EPSG:4326"


def link_rows(links: Sequence[Link]) -> CsvRows:
    yield _LinkCells._fields
    for link in links:
        road = link.road
        yield _LinkCells(
            link_id=link.link_id,
            from_node_id=link.start,
            to_node_id=link.end,
            directed="true",
            name=road.name,
            facility_type=road.facility_type,
            length=f"{link.length_km:.4f}",
            free_speed=f"{road.speed_kmh:.0f}",
            free_speed_source="default" if road.speed_is_default else "posted",
            lanes=road.lanes,
            hard_shoulder="true" if road.hard_shoulder else "",
            hgv=road.limits.hgv.name.lower(),
            max_height_m=_limit_text(road.limits.height_m),
            max_weight_t=_limit_text(road.limits.weight_t),
            geometry=_wkt(link),
        )


def stop_rows(stops: Sequence[StopEntrance]) -> CsvRows:
    yield "stop_id", "node_id", "name"
    for stop, entrance in stops:
        name = " ".join(stop.tags.get("name", "").split())
        yield stop.osm_id, entrance.point.node_id, name or stop_kind(stop.tags)


def movement_rows(links: Sequence[Link], banned: set[tuple[str, str]]) -> CsvRows:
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


def _limit_text(limit: float) -> str:
    return "" if math.isinf(limit) else f"{limit:.2f}"


def _wkt(link: Link) -> str:
    """Blank for a straight link.

    shapely's `to_wkt` gives the same text, but the points must first become geometries. For five million
    links like Porto's it took 45 s of CPU in bulk, where this takes 17 s.
    """
    if len(link.points) == 2:
        return ""
    points = ", ".join(f"{point.lon:.6f} {point.lat:.6f}" for point in link.points)
    return f"LINESTRING ({points})"
