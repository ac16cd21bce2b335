"""Read what a site needs from an OpenStreetMap file. This is the only module that uses pyosmium."""

import mmap
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import osmium

from limphome.messages.errors import LimphomeError
from limphome.site.osm.access import NODE_KEYS, AccessLimits, node_limits, way_limits
from limphome.site.osm.places import PLACE_KEYS, MapPlace, is_place
from limphome.site.osm.roads import OBSTACLE_KEYS, is_driveway, is_road, obstacle_kind
from limphome.site.osm.signs import Tags

_NODE_KEYS = (*PLACE_KEYS, *NODE_KEYS)
_WAY_KEYS = (*PLACE_KEYS, *OBSTACLE_KEYS, "route")
_TURNING_PLACES = ("turning_loop", "turning_circle", "mini_roundabout")
_MAGIC = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2", b"<": "osm", b"\xef\xbb\xbf<": "osm"}
MAX_WAYS = 5_000_000
_DELETED = re.compile(
    rb"""<([nwr])(?:ode|ay|elation)\b(?=[^<>]*\s(?:action=.delete|visible=.false))[^<>]*?\sid=.(-?\d+)"""
)


class Point(NamedTuple):
    node_id: str
    lat: float
    lon: float


class Way(NamedTuple):
    way_id: int
    tags: Tags
    points: list[Point]


class Member(NamedTuple):
    kind: str  # n, w or r: a node, a way or a relation
    ref: int
    role: str


class Relation(NamedTuple):
    relation_id: int
    tags: Tags
    members: list[Member]

    def ids(self, kind: str, role: str) -> list[int]:
        return [member.ref for member in self.members if member.kind == kind and member.role == role]


@dataclass
class Extract:
    roads: list[Way] = field(default_factory=list)
    driveways: list[Way] = field(default_factory=list)  # service roads and private ones
    obstacles: list[Way] = field(default_factory=list)
    ferries: list[Way] = field(default_factory=list)
    node_tags: dict[str, Tags] = field(default_factory=dict)  # of the barriers, and the nodes with a limit
    turning_nodes: set[str] = field(default_factory=set)
    restrictions: list[Relation] = field(default_factory=list)
    places: list[MapPlace] = field(default_factory=list)
    ways_missing_nodes: int = 0


def read_extract(path: Path, on_ways_read: Callable[[int], None]) -> Extract:
    """Nodes and ways get a pass each, so the order of the file's records does not matter."""
    try:
        return _Reader(path).read(on_ways_read)
    except OSError as error:
        raise LimphomeError(f"{path}: {error.strerror}") from None
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise LimphomeError(
            f"{path} is cut off, damaged or not OpenStreetMap data ({error}). Download it again."
        ) from None


def _open(path: Path) -> osmium.io.File:
    """Go by the content, as a browser may have saved the file under any name."""
    with path.open("rb") as file:
        start = file.read(64)
    if b"OSMHeader" in start:
        return osmium.io.File(str(path.resolve()), "pbf")
    for magic, file_format in _MAGIC.items():
        if start.lstrip().startswith(magic):
            return osmium.io.File(str(path.resolve()), file_format)
    hint = "It is a zip archive, perhaps of shapefiles. " if start.startswith(b"PK") else ""
    raise LimphomeError(f"{path} is not OpenStreetMap data. {hint}Use an .osm.pbf or .osm file.")


def _deleted(path: Path) -> set[tuple[str, int]]:
    """(n, w or r, id) of what an editor has deleted but keeps in its XML. osmium does not report those."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if not data[:64].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            return set()
        return {(kind.decode(), int(number)) for kind, number in _DELETED.findall(data)}


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.file = _open(path)
        self.deleted = _deleted(path)
        self.extract = Extract()
        self.locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self.locations.ignore_errors()
        self.new_nodes: dict[int, Point] | None = None

    def read(self, on_ways_read: Callable[[int], None]) -> Extract:
        if osmium.FileProcessor(self.file).header.has_multiple_object_versions:
            raise LimphomeError(f"{self.path} holds the map's history or changes. Use a plain extract.")
        node_filters = osmium.filter.EmptyTagFilter(), osmium.filter.KeyFilter(*_NODE_KEYS)
        for node in self._scan(osmium.osm.NODE, self.locations, *node_filters):
            self._add_node(node)
        seen: set[int] = set()  # joined extracts repeat the ways along their border
        for way in self._scan(osmium.osm.WAY, osmium.filter.KeyFilter(*_WAY_KEYS), self.locations):
            if way.id not in seen and self._add_way(way):
                seen.add(way.id)
                if len(seen) % 1000 == 0:
                    on_ways_read(len(seen))
        self._add_relations()
        for ways in (self.extract.roads, self.extract.driveways, self.extract.obstacles):
            ways.sort(key=lambda way: way.way_id)
        places_by_id = {place.osm_id: place for place in self.extract.places}
        self.extract.places = sorted(places_by_id.values(), key=lambda place: place.osm_id)
        return self.extract

    def _scan(self, entities: Any, *filters: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(self.file, entities)
        for entity_filter in filters:
            processor.with_filter(entity_filter)
        if not self.deleted:
            return iter(processor)
        return (entity for entity in processor if (entity.type_str(), entity.id) not in self.deleted)

    def _add_node(self, node: Any) -> None:
        tags = dict(node.tags)
        if is_place(tags) and node.location.valid():
            self.extract.places.append(
                MapPlace(osm_id=f"node/{node.id}", lat=node.lat, lon=node.lon, tags=tags)
            )
        elif "amenity" not in tags and "shop" not in tags:
            limits = {node_limits(tags, direction) for direction in ("forward", "backward")}
            if "barrier" in tags or limits != {AccessLimits()}:
                self.extract.node_tags[str(node.id)] = tags
        if tags.get("highway") in _TURNING_PLACES:
            self.extract.turning_nodes.add(str(node.id))

    def _add_way(self, way: Any) -> bool:
        """False if the way is of no use to a site."""
        tags = dict(way.tags)
        if is_road(tags) and (way_limits(tags, "forward") or way_limits(tags, "backward")):
            stretches = self._stretches(way)
            if sum(map(len, stretches)) < len(way.nodes):
                self.extract.ways_missing_nodes += 1
            self.extract.roads += _ways(way.id, tags, stretches)
            if len(self.extract.roads) > MAX_WAYS:
                raise LimphomeError(f"{self.path} has over {MAX_WAYS:,} roads. Cut out your region first.")
        elif is_place(tags):
            self._add_area(f"way/{way.id}", tags, self._stretches(way))
        elif is_driveway(tags) or is_road(tags):
            self.extract.driveways += _ways(way.id, tags, self._stretches(way))
        elif obstacle_kind(tags):
            self.extract.obstacles += _ways(way.id, tags, self._stretches(way))
        elif tags.get("route") == "ferry":
            self.extract.ferries += _ways(way.id, tags, self._stretches(way))
        else:
            return False
        return True

    def _stretches(self, way: Any) -> list[list[Point]]:
        """The stretches whose nodes are all in the file. Bridging a gap would invent a road."""
        stretches: list[list[Point]] = [[]]
        for node in way.nodes:
            ref = node.ref
            location = node.location
            if location.valid():
                stretches[-1].append(Point(str(ref), location.lat, location.lon))
            elif ref < 0 and (point := self._new_node(ref)):
                stretches[-1].append(point)
            elif stretches[-1]:
                stretches.append([])
        return stretches

    def _new_node(self, ref: int) -> Point | None:
        """An editor gives new nodes negative ids, which osmium's index does not hold."""
        if self.new_nodes is None:
            self.new_nodes = {
                node.id: Point(str(node.id), node.lat, node.lon)
                for node in self._scan(osmium.osm.NODE)
                if node.id < 0 and node.location.valid()
            }
        return self.new_nodes.get(ref)

    def _add_area(self, osm_id: str, tags: Tags, outline: list[list[Point]]) -> None:
        """A place that is drawn as an outline is put at the middle of its bounding box."""
        lats = [point.lat for stretch in outline for point in stretch]
        lons = [point.lon for stretch in outline for point in stretch]
        if lats:
            lat = (min(lats) + max(lats)) / 2
            lon = (min(lons) + max(lons)) / 2
            self.extract.places.append(MapPlace(osm_id=osm_id, lat=lat, lon=lon, tags=tags))

    def _add_relations(self) -> None:
        by_id = {
            relation.id: _copy_relation(relation)
            for relation in self._scan(osmium.osm.RELATION, osmium.filter.KeyFilter("type"))
            if relation.tags["type"].startswith("restriction") or is_place(dict(relation.tags))
        }
        relations = by_id.values()
        self.extract.restrictions = [
            relation for relation in relations if relation.tags["type"].startswith("restriction")
        ]
        self._add_multipolygons(
            [relation for relation in relations if relation.tags["type"] == "multipolygon"]
        )

    def _add_multipolygons(self, areas: list[Relation]) -> None:
        outer_way_ids = [ref for area in areas for ref in area.ids("w", "outer") if ref > 0]
        if not outer_way_ids:
            return
        ways = self._scan(osmium.osm.WAY, osmium.filter.IdFilter(outer_way_ids), self.locations)
        stretches_by_way = {way.id: self._stretches(way) for way in ways}
        for area in areas:
            outline = [stretch for ref in area.ids("w", "outer") for stretch in stretches_by_way.get(ref, [])]
            self._add_area(f"relation/{area.relation_id}", area.tags, outline)


def _ways(way_id: int, tags: Tags, stretches: list[list[Point]]) -> list[Way]:
    return [Way(way_id=way_id, tags=tags, points=points) for points in stretches if len(points) > 1]


def _copy_relation(relation: Any) -> Relation:
    """osmium's own object is valid only until the next one is read."""
    members = [Member(kind=member.type, ref=member.ref, role=member.role) for member in relation.members]
    return Relation(relation_id=relation.id, tags=dict(relation.tags), members=members)
