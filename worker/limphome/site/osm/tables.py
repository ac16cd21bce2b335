"""The imported network as the rows of site files. The first row of each is its header."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from limphome.site.limits import LimitKind
from limphome.site.osm.extract import Point
from limphome.site.osm.links import Link
from limphome.site.osm.network import RoadNetwork, StopEntrance
from limphome.site.osm.places import stop_kind
from limphome.site.osm.roads import RoadAttributes
from limphome.site.osm.signs import Access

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
    room_to_turn: str
    off_ground: str
    geometry: str


def node_rows(links: Sequence[Link]) -> CsvRows:
    yield "node_id", "x_coord", "y_coord"
    for point in dict.fromkeys(link.points[end] for link in links for end in (0, -1)):
        yield point.node_id, f"{point.lon:.6f}", f"{point.lat:.6f}"


def config_rows() -> CsvRows:
    yield "long_length", "speed", "crs", "truck_rules"
    yield "km", "kph", "EPSG:4326", "strict"


def link_rows(network: RoadNetwork) -> CsvRows:
    yield _LinkCells._fields
    for link in network.links:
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
            hard_shoulder=_flag_text(road.hard_shoulder),
            hgv=_hgv_text(road),
            max_height_m=_limit_text(road.limits.plain_size(LimitKind.HEIGHT)),
            max_weight_t=_limit_text(road.limits.plain_size(LimitKind.WEIGHT)),
            room_to_turn=_flag_text(network.has_room_to_turn(link)),
            off_ground=_flag_text(road.off_ground),
            geometry="" if len(link.points) == 2 else _wkt(link.points),
        )


def limit_rows(links: Sequence[Link]) -> CsvRows:
    yield "link_id", "limit", "value", "except_local", "when", "unless"
    for link in links:
        for limit in link.road.limits.beyond_columns:
            value = _limit_text(limit.most) if limit.most else ""
            yield link.link_id, limit.kind, value, _flag_text(limit.except_local), limit.when, limit.unless


def surroundings_rows(network: RoadNetwork) -> CsvRows:
    yield "kind", "entry_node_id", "exit_node_id", "geometry"
    node_ids = network.nodes_of_mouths()
    for line in network.side_lines:
        entry, way_out = (node_ids[mouth] if mouth else "" for mouth in (line.entry, line.exit))
        yield line.kind.name.lower(), entry, way_out, _wkt(line.points)


def banned_path_rows(banned: set[tuple[str, ...]]) -> CsvRows:
    yield "path_id", "link_id"
    for number, path in enumerate(sorted(path for path in banned if len(path) > 2), 1):
        yield from ((number, link_id) for link_id in path)


def stop_rows(stops: Sequence[StopEntrance]) -> CsvRows:
    yield "stop_id", "node_id", "name"
    for stop, entrance in stops:
        name = " ".join(stop.tags.get("name", "").split())
        yield stop.osm_id, entrance.point.node_id, name or stop_kind(stop.tags)


def movement_rows(links: Sequence[Link], banned: set[tuple[str, ...]]) -> CsvRows:
    """Only a link with a banned turn gets rows. One without any may make every turn."""
    yield "mvmt_id", "node_id", "ib_link_id", "ob_link_id"
    leaving = defaultdict(list)
    for link in links:
        leaving[link.start].append(link.link_id)
    restricted = {path[0] for path in banned if len(path) == 2}
    turns = [
        (link.end, link.link_id, out)
        for link in links
        if link.link_id in restricted
        for out in leaving[link.end]
        if (link.link_id, out) not in banned
    ]
    for number, turn in enumerate(turns, 1):
        yield number, *turn


def _hgv_text(road: RoadAttributes) -> str:
    is_open = road.limits.hgv == Access.YES
    return "discouraged" if is_open and road.is_living_street else road.limits.hgv.name.lower()


def _limit_text(limit: float) -> str:
    return "" if math.isinf(limit) else f"{limit:g}"


def _flag_text(flag: bool) -> str:
    return "true" if flag else ""


def _wkt(points: list[Point]) -> str:
    """The line as text.

    shapely's `to_wkt` gives the same text, but the points must first become geometries. For five million
    links like Porto's it took 45 s of CPU in bulk, where this takes 17 s.
    """
    pairs = ", ".join(f"{point.lon:.6f} {point.lat:.6f}" for point in points)
    return f"LINESTRING ({pairs})"
