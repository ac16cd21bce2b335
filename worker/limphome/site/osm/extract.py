"""Read what a site needs from an OpenStreetMap file. This is the only module that uses pyosmium."""

import mmap
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import osmium

from limphome.messages.errors import LimphomeError
from limphome.site.osm.access import AccessLimits, Tags, node_limits
from limphome.site.osm.places import PLACE_KEYS, MapPlace, is_place
from limphome.site.osm.roads import is_driveway, is_road

_NODE_KEYS = (*PLACE_KEYS, "barrier", "maxheight", "maxweight", "maxwidth", "hgv")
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


class Relation(NamedTuple):
    relation_id: int
    tags: Tags
    members: list[tuple[str, int, str]]  # type (n, w or r), id, role

    def ids(self, kind: str, role: str) -> list[int]:
        return [ref for has_kind, ref, has_role in self.members if (has_kind, has_role) == (kind, role)]


@dataclass
class Extract:
    roads: list[Way] = field(default_factory=list)
    driveways: list[Way] = field(default_factory=list)  # only to find the way into a stop
    node_limits: dict[str, AccessLimits | None] = field(default_factory=dict)  # None: nobody passes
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
        self.drafts: dict[int, Point] | None = None

    def read(self, on_ways_read: Callable[[int], None]) -> Extract:
        if osmium.FileProcessor(self.file).header.has_multiple_object_versions:
            raise LimphomeError(f"{self.path} holds the map's history or changes. Use a plain extract.")
        for node in self._scan(osmium.osm.NODE, self.locations, osmium.filter.KeyFilter(*_NODE_KEYS)):
            self._add_node(node)
        seen: set[int] = set()  # joined extracts repeat the ways along their border
        for way in self._scan(osmium.osm.WAY, osmium.filter.KeyFilter(*PLACE_KEYS), self.locations):
            if way.id not in seen and self._add_way(way):
                seen.add(way.id)
                if len(seen) % 1000 == 0:
                    on_ways_read(len(seen))
        self._add_relations()
        self.extract.roads.sort(key=lambda way: way.way_id)
        self.extract.places = sorted({place.osm_id: place for place in self.extract.places}.values())
        return self.extract

    def _scan(self, entities: Any, *filters: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(self.file, entities)
        for each in filters:
            processor.with_filter(each)
        if not self.deleted:
            return iter(processor)
        return (each for each in processor if (each.type_str(), each.id) not in self.deleted)

    def _add_node(self, node: Any) -> None:
        tags = dict(node.tags)
        if is_place(tags) and node.location.valid():
            self.extract.places.append(MapPlace(f"node/{node.id}", node.lat, node.lon, tags))
        elif "amenity" not in tags and "shop" not in tags and (limits := node_limits(tags)) != AccessLimits():
            self.extract.node_limits[str(node.id)] = limits

    def _add_way(self, way: Any) -> bool:
        tags = dict(way.tags)
        if is_road(tags):
            runs = self._runs(way)
            self.extract.ways_missing_nodes += sum(map(len, runs)) < len(way.nodes)
            self.extract.roads += [Way(way.id, tags, run) for run in runs if len(run) > 1]
            if len(self.extract.roads) > MAX_WAYS:
                raise LimphomeError(f"{self.path} has over {MAX_WAYS:,} roads. Cut out your region first.")
        elif is_place(tags):
            self._add_area(f"way/{way.id}", tags, self._runs(way))
        elif is_driveway(tags):
            self.extract.driveways += [Way(way.id, tags, run) for run in self._runs(way) if len(run) > 1]
        else:
            return False
        return True

    def _runs(self, way: Any) -> list[list[Point]]:
        """The stretches whose nodes are all in the file. Bridging a gap would invent a road."""
        runs: list[list[Point]] = [[]]
        for node in way.nodes:
            ref, location = node.ref, node.location
            if location.valid():
                runs[-1].append(Point(str(ref), location.lat, location.lon))
            elif ref < 0 and (point := self._draft(ref)):
                runs[-1].append(point)
            elif runs[-1]:
                runs.append([])
        return runs

    def _draft(self, ref: int) -> Point | None:
        """An editor gives new nodes negative ids, which osmium's index does not hold."""
        if self.drafts is None:
            self.drafts = {
                node.id: Point(str(node.id), node.lat, node.lon)
                for node in self._scan(osmium.osm.NODE)
                if node.id < 0 and node.location.valid()
            }
        return self.drafts.get(ref)

    def _add_area(self, osm_id: str, tags: Tags, outline: list[list[Point]]) -> None:
        if points := [point for run in outline for point in run]:
            lats, lons = [point.lat for point in points], [point.lon for point in points]
            middle = (min(lats) + max(lats)) / 2, (min(lons) + max(lons)) / 2
            self.extract.places.append(MapPlace(osm_id, *middle, tags))

    def _add_relations(self) -> None:
        relations = {
            each.id: Relation(each.id, dict(each.tags), [(m.type, m.ref, m.role) for m in each.members])
            for each in self._scan(osmium.osm.RELATION, osmium.filter.KeyFilter("type"))
            if each.tags["type"].startswith("restriction") or is_place(dict(each.tags))
        }
        areas = [each for each in relations.values() if each.tags["type"] == "multipolygon"]
        self.extract.restrictions = [
            each for each in relations.values() if each.tags["type"].startswith("restriction")
        ]
        if outer := [ref for area in areas for ref in area.ids("w", "outer") if ref > 0]:
            ways = self._scan(osmium.osm.WAY, osmium.filter.IdFilter(outer), self.locations)
            runs = {way.id: self._runs(way) for way in ways}
            for area in areas:
                outline = [run for ref in area.ids("w", "outer") for run in runs.get(ref, [])]
                self._add_area(f"relation/{area.relation_id}", area.tags, outline)
