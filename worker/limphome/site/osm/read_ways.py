"""The ways that a site needs, gathered batch by batch, with one version of each."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from limphome.messages.errors import LimphomeError
from limphome.model.arrays import Records, spans
from limphome.site.osm import opl
from limphome.site.osm.access import way_limits
from limphome.site.osm.map_file import Batch, WayFilter
from limphome.site.osm.places import PLACE_KEYS, is_place
from limphome.site.osm.points import NO_POINT, OsmIds, positions_in
from limphome.site.osm.roads import OBSTACLE_KEYS, RoadLabel, is_driveway, is_road, obstacle_kind, road_label
from limphome.site.osm.signs import Tags

MAX_WAYS = 10_000_000
_WAY_KEYS = (*PLACE_KEYS, *OBSTACLE_KEYS, "route")
_ROW = np.dtype(
    [
        ("id", np.int64),
        ("version", np.int64),
        ("use", np.int8),
        ("tag_set", np.int32),
        ("label", np.int32),  # a road's name or a place's tags, as an index
        ("size", np.int32),  # its number of nodes
    ]
)


class WayUse(IntEnum):
    NONE = 0
    ROAD = 1
    PLACE = 2
    DRIVEWAY = 3  # service roads and private ones
    OBSTACLE = 4
    FERRY = 5


@dataclass
class RawWays:
    """In the order of their ids."""

    rows: Records
    node_ids: OsmIds  # of one way after another
    tag_sets: list[Tags]
    names: list[RoadLabel]
    place_tags: list[Tags]
    outlines: dict[int, OsmIds]  # by way: the nodes of those that were asked for


class WayReader:
    def __init__(self, outline_ids: Collection[int], inside: OsmIds | None, *, several_files: bool) -> None:
        """`inside` has the ids of the nodes in the area, sorted. Ways with none of them are left out."""
        # A newer version with none of the keys still replaces an older one in another file.
        self._filter = WayFilter(keys=() if several_files else _WAY_KEYS)
        self._outline_filter = WayFilter(ids=outline_ids) if outline_ids else None
        self._inside = inside
        self._tag_sets = opl.TagSets()
        self._uses: list[WayUse] = []  # by tag set
        self._names: dict[RoadLabel, int] = {}
        self._labels: dict[tuple[str, bytes], int] = {}  # by the class of road and the text of the names
        self._place_tags: list[Tags] = []
        self._outlines: dict[int, tuple[int, OsmIds]] = {}
        self._rows = [np.empty(0, _ROW)]
        self._node_ids = [np.empty(0, np.int64)]
        self._road_count = 0
        self.count = 0

    def read(self, batch: Batch) -> None:
        deleted = set(batch.file.deleted["w"])
        rows = []
        node_texts = []
        for way_id, version, tag_text, node_text in opl.ways(batch.ways_opl(self._filter)):
            if way_id not in deleted:
                tag_set = self._tag_sets.number_of(tag_text)
                if tag_set == len(self._uses):
                    self._uses.append(_use_of(self._tag_sets.sets[tag_set]))
                use = self._uses[tag_set]
                node_texts.append(node_text if use else b"")
                label = self._label(use, tag_set, tag_text)
                rows.append((way_id, version, use, tag_set, label, node_texts[-1].count(b"n")))
        self._keep(np.array(rows, _ROW), opl.node_ids(*node_texts))
        if self._road_count > MAX_WAYS:
            advice = "Cut out your region with --box or --polygon."
            raise LimphomeError(f"{batch.file.path} takes the map past {MAX_WAYS:,} roads. {advice}")

        if self._outline_filter:
            for way_id, version, _, node_text in opl.ways(batch.ways_opl(self._outline_filter)):
                if way_id not in deleted and version >= self._outlines.get(way_id, (0,))[0]:
                    self._outlines[way_id] = version, opl.node_ids(node_text)

    def finish(self) -> RawWays:
        rows, node_ids = _newest(np.concatenate(self._rows), np.concatenate(self._node_ids))
        return RawWays(
            rows=rows,
            node_ids=node_ids,
            tag_sets=self._tag_sets.sets,
            names=list(self._names),
            place_tags=self._place_tags,
            outlines={way_id: node_ids for way_id, (_, node_ids) in self._outlines.items()},
        )

    def _label(self, use: WayUse, tag_set: int, tag_text: bytes) -> int:
        if use == WayUse.PLACE:
            self._place_tags.append(opl.tags_of(tag_text))
            return len(self._place_tags) - 1
        if use != WayUse.ROAD:
            return 0
        highway = self._tag_sets.sets[tag_set]["highway"]
        key = highway, opl.name_tags(tag_text)
        if key not in self._labels:
            name = road_label({"highway": highway} | opl.tags_of(key[1]))
            self._labels[key] = self._names.setdefault(name, len(self._names))
        return self._labels[key]

    def _keep(self, rows: Records, node_ids: OsmIds) -> None:
        if self._inside is not None:
            owners = np.repeat(np.arange(len(rows)), rows["size"])
            is_inside = np.zeros(len(rows), bool)
            is_inside[owners[positions_in(self._inside, node_ids) != NO_POINT]] = True
            node_ids = node_ids[is_inside[owners]]
            rows["size"][~is_inside] = 0
        self._rows.append(rows)
        self._node_ids.append(node_ids)
        self.count += int(np.count_nonzero(rows["size"]))
        self._road_count += int(np.count_nonzero(rows["size"][rows["use"] == WayUse.ROAD]))


def _use_of(tags: Tags) -> WayUse:
    if is_road(tags) and (way_limits(tags, "forward") or way_limits(tags, "backward")):
        return WayUse.ROAD
    if is_place(tags):
        return WayUse.PLACE
    if is_driveway(tags) or is_road(tags):
        return WayUse.DRIVEWAY
    if obstacle_kind(tags):
        return WayUse.OBSTACLE
    return WayUse.FERRY if tags.get("route") == "ferry" else WayUse.NONE


def _newest(rows: Records, node_ids: OsmIds) -> tuple[Records, OsmIds]:
    """Of each way its highest version. Of equal ones, the last that was read gives the tags."""
    starts = np.cumsum(rows["size"]) - rows["size"]
    order = np.lexsort((rows["version"], rows["id"]))
    rows, starts = rows[order], starts[order]
    is_repeated = rows["id"][:-1] == rows["id"][1:]

    # Some tools shorten a way to the nodes in their extract, so two files may each hold a part of it.
    mended: list[OsmIds] = []
    end = len(node_ids)
    nodes = node_ids[:0]
    previous = NO_POINT
    for row in np.flatnonzero(is_repeated & (rows["version"][:-1] == rows["version"][1:])).tolist():
        if row != previous + 1 or not mended:
            nodes = node_ids[starts[row] :][: rows["size"][row]]
        nodes = _spliced(nodes, node_ids[starts[row + 1] :][: rows["size"][row + 1]])
        mended.append(nodes)
        starts[row + 1], rows["size"][row + 1] = end, len(nodes)
        end += len(nodes)
        previous = row
    if mended:
        node_ids = np.concatenate([node_ids, *mended])

    is_kept = (rows["size"] > 0) & (rows["use"] != WayUse.NONE)
    is_kept[:-1] &= ~is_repeated
    return rows[is_kept], node_ids[spans(starts[is_kept], rows["size"][is_kept])]


def _spliced(earlier: OsmIds, later: OsmIds) -> OsmIds:
    """Both parts as one, if one ends as the other starts. Otherwise the longer, or the later."""
    if not np.array_equal(earlier, later):
        for head, tail in ((earlier, later), (later, earlier)):
            for start in np.flatnonzero(np.isin(head, tail[:1])).tolist():
                is_loop_closing = start == len(head) - 1 and head[0] == head[-1]
                if not is_loop_closing and np.array_equal(head[start:], tail[: len(head) - start]):
                    return np.concatenate([head[:start], tail])
    return earlier if len(earlier) > len(later) else later
