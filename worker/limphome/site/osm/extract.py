"""Read what a site needs from OpenStreetMap files.

Relations, ways and nodes get a pass each, in that order. So the order of the records does not matter, and
only the nodes of useful ways are held.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from limphome.model.arrays import Bools, Ints
from limphome.site.osm.area import Area
from limphome.site.osm.map_file import Batch, MapFile, Relation
from limphome.site.osm.places import MapPlace, is_place
from limphome.site.osm.points import Indices, Lines, OsmIds, Points, positions_in
from limphome.site.osm.progress import ImportStage, Progress
from limphome.site.osm.read_nodes import AreaReader, NodeReader, NodeUse, is_inside
from limphome.site.osm.read_ways import RawWays, WayReader, WayUse
from limphome.site.osm.roads import RoadLabel
from limphome.site.osm.signs import Tags


@dataclass(frozen=True)
class Ways:
    """One entry for each stretch of a way whose nodes are all there. Bridging a gap would invent a road."""

    lines: Lines
    way_ids: OsmIds
    name: Ints  # for roads, an index into `Extract.names`
    tag_set: Ints  # an index into `tag_sets`
    tag_sets: Sequence[Tags]

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, ways: Indices) -> "Ways":
        return replace(
            self,
            lines=self.lines.take(ways),
            way_ids=self.way_ids[ways],
            name=self.name[ways],
            tag_set=self.tag_set[ways],
        )

    def judged(self, judge: Callable[[Tags], object], dtype: DTypeLike = bool) -> NDArray[Any]:
        """What `judge` says of each way's tags."""
        tag_sets, of_way = np.unique(self.tag_set, return_inverse=True)
        return np.array([judge(self.tag_sets[number]) for number in tag_sets.tolist()], dtype)[of_way]


@dataclass(frozen=True)
class Extract:
    points: Points
    roads: Ways
    names: list[RoadLabel]
    driveways: Ways  # service roads and private ones
    obstacles: Ways
    ferries: Ways
    node_tags: dict[int, Tags]  # by point: of the barriers, and the nodes with a limit
    turning_points: Ints
    restrictions: list[Relation]
    places: list[MapPlace]
    ways_missing_nodes: int


def read_extract(paths: Sequence[Path], area: Area | None, scratch: Path, progress: Progress) -> Extract:
    """Of a record that several files hold, the highest version counts, and then the last file."""
    progress.report(ImportStage.READING, None)
    files = [MapFile(path, Path(mkdtemp(dir=scratch))) for path in paths]
    several_files = len(files) > 1
    passes = _Passes(files, 3 + bool(area) + several_files, progress)

    inside = _nodes_inside(passes, area) if area else None
    relations = _relations(passes)
    multipolygons = [each for each in relations if each.tags["type"] == "multipolygon"]
    ways = _ways(passes, multipolygons, inside, several_files=several_files)
    nodes = _nodes(passes, _sorted_once(np.concatenate([ways.node_ids, *ways.outlines.values()])))
    if several_files:
        _drop_outdated_places(passes, nodes)

    points = Points(nodes.ids, nodes.units)
    lines = Lines.of_sizes(positions_in(nodes.ids, ways.node_ids), ways.rows["size"])
    is_usable = nodes.has_place & is_inside(area, nodes.units) if area else nodes.has_place
    stretches, rows = lines.stretches(is_usable[lines.points])
    all_ways = Ways(
        lines=stretches,
        way_ids=ways.rows["id"][rows],
        name=ways.rows["label"][rows],
        tag_set=ways.rows["tag_set"][rows],
        tag_sets=ways.tag_sets,
    )

    def used_as(use: WayUse) -> Ways:
        return all_ways.take(np.flatnonzero(ways.rows["use"][rows] == use))

    incomplete = np.unique(lines.line_at(np.flatnonzero(~nodes.has_place[lines.points])))
    places = [place for _, place in nodes.places.values()]
    places += _outlined_places(ways, lines, multipolygons, points, nodes.has_place)
    return Extract(
        points=points,
        roads=used_as(WayUse.ROAD),
        names=ways.names,
        driveways=used_as(WayUse.DRIVEWAY),
        obstacles=used_as(WayUse.OBSTACLE),
        ferries=used_as(WayUse.FERRY),
        node_tags={point: nodes.tags(point) for point in nodes.with_use(NodeUse.SIGN).tolist()},
        turning_points=nodes.with_use(NodeUse.TURNING),
        restrictions=[each for each in relations if each.tags["type"].startswith("restriction")],
        places=sorted(
            (place for place in places if not area or area.holds(np.array(place.lat), np.array(place.lon))),
            key=lambda place: place.osm_id,
        ),
        ways_missing_nodes=int(np.count_nonzero(ways.rows["use"][incomplete] == WayUse.ROAD)),
    )


class _Passes:
    """Goes through all the files again and again, and reports the share of the bytes that are done."""

    def __init__(self, files: Sequence[MapFile], count: int, progress: Progress) -> None:
        self._files = files
        self._total_bytes = count * sum(file.size_bytes for file in files)
        self._done_bytes = 0
        self._progress = progress
        self.ways_read = 0

    def batches(self) -> Iterator[Batch]:
        for file in self._files:
            for batch in file.batches():
                yield batch
                self._done_bytes += batch.size_bytes
                self._progress.report(
                    ImportStage.READING, self._done_bytes / self._total_bytes, self.ways_read
                )


def _nodes_inside(passes: _Passes, area: Area) -> OsmIds:
    reader = AreaReader(area)
    for batch in passes.batches():
        reader.read(batch)
    return reader.finish()


def _relations(passes: _Passes) -> list[Relation]:
    """The restrictions, and the multipolygons that are places."""
    versions: dict[int, int] = {}
    useful: dict[int, Relation] = {}
    for batch in passes.batches():
        deleted = set(batch.file.deleted["r"])
        for version, relation in batch.relations():
            number = relation.relation_id
            if number not in deleted and version >= versions.get(number, 0):
                versions[number] = version
                if relation.tags.get("type", "").startswith("restriction") or is_place(relation.tags):
                    useful[number] = relation
                else:
                    useful.pop(number, None)
    return list(useful.values())


def _ways(
    passes: _Passes, multipolygons: list[Relation], inside: OsmIds | None, *, several_files: bool
) -> RawWays:
    outline_ids = {ref for each in multipolygons for ref in each.ids("w", "outer") if ref > 0}
    reader = WayReader(outline_ids, inside, several_files=several_files)
    for batch in passes.batches():
        reader.read(batch)
        passes.ways_read = reader.count
    return reader.finish()


def _nodes(passes: _Passes, ids: OsmIds) -> NodeReader:
    reader = NodeReader(ids)
    for batch in passes.batches():
        reader.read(batch)
    return reader


def _drop_outdated_places(passes: _Passes, nodes: NodeReader) -> None:
    """Another file may hold a newer version of the node, which is no place any more."""
    newest = _nodes(passes, np.array(sorted(nodes.places), np.int64))
    for node_id, version in zip(newest.ids.tolist(), newest.versions.tolist(), strict=True):
        if version > nodes.places[node_id][0]:
            del nodes.places[node_id]


def _sorted_once(ids: OsmIds) -> OsmIds:
    """`np.unique` hashes first, which takes several times as long."""
    ids.sort()
    is_first = np.ones(len(ids), bool)
    is_first[1:] = ids[1:] != ids[:-1]
    return ids[is_first]


def _outlined_places(
    ways: RawWays, lines: Lines, multipolygons: list[Relation], points: Points, has_place: Bools
) -> Iterator[MapPlace]:
    """A place that is drawn as an outline is put at the middle of its bounding box."""
    outlines = [
        (f"way/{ways.rows['id'][row]}", ways.place_tags[ways.rows["label"][row]], lines[row])
        for row in np.flatnonzero(ways.rows["use"] == WayUse.PLACE).tolist()
    ]
    for each in multipolygons:
        node_ids = [node for ref in each.ids("w", "outer") for node in ways.outlines.get(ref, ())]
        outlines.append((f"relation/{each.relation_id}", each.tags, points.find(node_ids)))
    for osm_id, tags, outline in outlines:
        corners = np.array(outline, np.int32)
        if len(degrees := points.degrees(corners[has_place[corners]])):
            lat, lon = ((degrees.min(axis=0) + degrees.max(axis=0)) / 2).tolist()
            yield MapPlace(osm_id=osm_id, lat=lat, lon=lon, tags=tags)
