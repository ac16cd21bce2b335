"""The imported network as site files. The large ones come as text, a part at a time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from limphome.model.arrays import Ints
from limphome.site.limits import LimitKind
from limphome.site.osm.links import Links, LinksByKey, link_id
from limphome.site.osm.network import RoadNetwork, StopEntrance
from limphome.site.osm.places import stop_kind
from limphome.site.osm.points import Indices, Lines, Points
from limphome.site.osm.progress import Tally
from limphome.site.osm.roads import RoadAttributes, RoadLabel
from limphome.site.osm.signs import Access
from limphome.site.osm.turns import LinkPath
from limphome.site.surroundings import LineKind
from limphome.site.tables.writing import csv_bytes

CsvRows = Iterator[Sequence[object]]

_ROWS_AT_ONCE = 4096
_LINK_COLUMNS = (
    *("link_id", "from_node_id", "to_node_id", "directed", "name", "facility_type", "length"),
    *("free_speed", "free_speed_source", "lanes", "hard_shoulder", "hgv", "max_height_m", "max_weight_t"),
    *("room_to_turn", "off_ground", "other_names", "geometry"),
)


def nodes_of(links: Links) -> Ints:
    """In the order in which the links come to them."""
    ends = np.stack([links.starts, links.ends], axis=1).ravel()
    return ends[np.sort(np.unique(ends, return_index=True)[1])]


def node_text(nodes: Ints, points: Points, tally: Tally) -> Iterator[bytes]:
    yield csv_bytes([("node_id", "x_coord", "y_coord")])
    for part in _parts(len(nodes), tally):
        rows = zip(points.ids(nodes[part]), *points.degrees(nodes[part]).T.tolist(), strict=True)
        yield "".join([f"{node_id},{lon:.6f},{lat:.6f}\n" for node_id, lat, lon in rows]).encode()


def link_text(network: RoadNetwork, names: Sequence[RoadLabel], tally: Tally) -> Iterator[bytes]:
    yield csv_bytes([_LINK_COLUMNS])
    links = network.links
    name_cells = _as_cells(label.name for label in names)
    other_name_cells = _as_cells(label.other_names for label in names)
    types = [road.facility_type for road in links.roads]
    road_cells = list(map(_speed_to_weight_cells, links.roads))
    off_ground = [_flag_text(road.off_ground) for road in links.roads]
    has_room = network.has_room_to_turn()
    for part in _parts(len(links), tally):
        lines = links.lines.take(part)
        rows = zip(
            links.way_ids[part].tolist(),
            links.points.ids(lines.firsts),
            links.points.ids(lines.lasts),
            links.name[part].tolist(),
            links.road[part].tolist(),
            links.lengths_km[part].tolist(),
            map(_flag_text, has_room[part].tolist()),
            _geometry_cells(lines, links.points, least_points=3),
            strict=True,
        )
        texts = [
            f"{link_id(way, start, end)},{start},{end},true,{name_cells[name]},{types[road]},{km:.4f},"
            f"{road_cells[road]},{room_to_turn},{off_ground[road]},{other_name_cells[name]},{geometry}\n"
            for way, start, end, name, road, km, room_to_turn, geometry in rows
        ]
        yield "".join(texts).encode()


def surroundings_text(network: RoadNetwork, tally: Tally) -> Iterator[bytes]:
    yield csv_bytes([("kind", "entry_node_id", "exit_node_id", "geometry")])
    side_lines = network.side_lines
    node_ids = network.nodes_of_mouths()
    kind_names = {kind.value: kind.name.lower() for kind in LineKind}
    for part in _parts(len(side_lines.lines), tally):
        rows = zip(
            side_lines.kinds[part].tolist(),
            side_lines.entries[part].tolist(),
            side_lines.exits[part].tolist(),
            _geometry_cells(side_lines.lines.take(part), network.links.points, least_points=2),
            strict=True,
        )
        texts = [
            f"{kind_names[kind]},{node_ids.get(entry, '')},{node_ids.get(way_out, '')},{geometry}\n"
            for kind, entry, way_out, geometry in rows
        ]
        yield "".join(texts).encode()


def config_rows() -> CsvRows:
    yield "long_length", "speed", "crs", "truck_rules"
    yield "km", "kph", "EPSG:4326", "strict"


def limit_rows(links: Links) -> CsvRows:
    yield "link_id", "limit", "value", "except_local", "when", "unless"
    for link in np.flatnonzero(links.judged(lambda road: bool(road.limits.beyond_columns))).tolist():
        for limit in links.roads[links.road[link]].limits.beyond_columns:
            value = _limit_text(limit.most) if limit.most else ""
            except_local = _flag_text(limit.except_local)
            yield links.link_id(link), limit.kind, value, except_local, limit.when, limit.unless


def banned_path_rows(links: Links, banned: set[LinkPath]) -> CsvRows:
    yield "path_id", "link_id"
    paths = sorted(tuple(map(links.link_id, path)) for path in banned if len(path) > 2)
    for number, path in enumerate(paths, 1):
        yield from ((number, each) for each in path)


def stop_rows(stops: Sequence[StopEntrance], points: Points) -> CsvRows:
    yield "stop_id", "node_id", "name"
    for stop, entrance in stops:
        name = " ".join(stop.tags.get("name", "").split())
        yield stop.osm_id, points.id(entrance.point), name or stop_kind(stop.tags)


def movement_rows(links: Links, banned: set[LinkPath]) -> CsvRows:
    """Only a link with a banned turn gets rows. One without any may make every turn."""
    yield "mvmt_id", "node_id", "ib_link_id", "ob_link_id"
    leaving = LinksByKey(links.starts)
    restricted = sorted({path[0] for path in banned if len(path) == 2})
    turns = (
        (link, out) for link in restricted for out in leaving[links.ends[link]] if (link, out) not in banned
    )
    for number, (link, out) in enumerate(turns, 1):
        yield number, links.points.id(links.ends[link]), links.link_id(link), links.link_id(out)


def _parts(row_count: int, tally: Tally) -> Iterator[Indices]:
    for first in range(0, row_count, _ROWS_AT_ONCE):
        part = np.arange(first, min(first + _ROWS_AT_ONCE, row_count))
        yield part
        tally.add(len(part))


def _as_cells(texts: Iterable[str]) -> list[str]:
    """Quoted and escaped where they need it. None may hold a line break."""
    rows = csv_bytes(("", text) for text in texts).decode("utf-8-sig").split("\n")
    return [row.removeprefix(",") for row in rows[:-1]]


def _speed_to_weight_cells(road: RoadAttributes) -> str:
    cells = (
        f"{road.speed_kmh:.0f}",
        "default" if road.speed_is_default else "posted",
        str(road.lanes),
        _flag_text(road.hard_shoulder),
        _hgv_text(road),
        _limit_text(road.limits.plain_size(LimitKind.HEIGHT)),
        _limit_text(road.limits.plain_size(LimitKind.WEIGHT)),
    )
    return ",".join(cells)


def _hgv_text(road: RoadAttributes) -> str:
    is_open = road.limits.hgv == Access.YES
    return "discouraged" if is_open and road.is_living_street else road.limits.hgv.name.lower()


def _limit_text(limit: float) -> str:
    return "" if math.isinf(limit) else f"{limit:g}"


def _flag_text(flag: bool) -> str:
    return "true" if flag else ""


def _geometry_cells(lines: Lines, points: Points, least_points: int) -> list[str]:
    """As WKT, and empty for a line with fewer points.

    Most points are on two lines or more, and are formatted once. shapely's `to_wkt` takes far longer.
    """
    distinct, of_position = np.unique(lines.points, return_inverse=True)
    lats, lons = points.degrees(distinct).T.tolist()
    texts = np.array([f"{lon:.6f} {lat:.6f}" for lat, lon in zip(lats, lons, strict=True)], object)
    pairs = texts[of_position].tolist()
    return [
        f'"LINESTRING ({", ".join(pairs[start:stop])})"' if stop - start >= least_points else ""
        for start, stop in pairwise(lines.starts.tolist())
    ]
