"""The nodes that a site needs, gathered batch by batch, with the newest version of each."""

from enum import IntFlag

import numpy as np

from limphome.model.arrays import Bools, Ints
from limphome.site.geometry.globe import UNITS_PER_DEGREE
from limphome.site.osm import opl
from limphome.site.osm.access import NODE_KEYS, AccessLimits, node_limits
from limphome.site.osm.area import Area
from limphome.site.osm.map_file import Batch
from limphome.site.osm.places import PLACE_KEYS, MapPlace, is_place
from limphome.site.osm.points import NO_POINT, OsmIds, positions_in
from limphome.site.osm.signs import Tags

_NODE_KEYS = frozenset((*PLACE_KEYS, *NODE_KEYS))
_TURNING_PLACES = ("turning_loop", "turning_circle", "mini_roundabout")
_UNSEEN = -1


class NodeUse(IntFlag):
    PLACE = 1
    SIGN = 2  # a barrier, or a limit
    TURNING = 4


class NodeReader:
    """Its arrays have an entry for each of `ids`, which are sorted."""

    def __init__(self, ids: OsmIds) -> None:
        self.ids = ids
        self.units = np.zeros((len(ids), 2), np.int32)
        self.has_place = np.zeros(len(ids), bool)
        self.versions = np.full(len(ids), _UNSEEN, np.int32)
        self.places: dict[int, tuple[int, MapPlace]] = {}  # of all nodes, by id, each with its version
        self._tag_sets = opl.TagSets()
        self._tag_set = np.full(len(ids), self._tag_sets.number_of(b""), np.int32)
        self._uses = [NodeUse(0)]  # by tag set

    def read(self, batch: Batch) -> None:
        text = batch.nodes_opl()
        if not text:
            return
        rows = opl.node_rows(text)
        is_live = ~np.isin(rows.ids, batch.file.deleted["n"])
        tag_set = np.zeros(len(rows.ids), np.int32)
        for row, tag_text in opl.tagged_nodes(text):
            tag_set[row] = number = self._tag_sets.number_of(tag_text)
            if number == len(self._uses):
                self._uses.append(_use_of(self._tag_sets.sets[number]))
            if NodeUse.PLACE in self._uses[number] and is_live[row] and rows.has_place[row]:
                self._add_place(rows, row, tag_text)

        positions = positions_in(self.ids, rows.ids)
        wanted = np.flatnonzero((positions != NO_POINT) & is_live)
        wanted = wanted[rows.versions[wanted] >= self.versions[positions[wanted]]]
        wanted = wanted[np.argsort(rows.versions[wanted], kind="stable")]  # of repeats, the last one stays
        positions = positions[wanted]
        self.versions[positions] = rows.versions[wanted]
        self.units[positions] = rows.units[wanted]
        self.has_place[positions] = rows.has_place[wanted]
        self._tag_set[positions] = tag_set[wanted]

    def with_use(self, use: NodeUse) -> Ints:
        has_use = np.array([use in uses for uses in self._uses])
        return np.flatnonzero(has_use[self._tag_set]).astype(np.int32)

    def tags(self, position: int) -> Tags:
        return self._tag_sets.sets[int(self._tag_set[position])]

    def _add_place(self, rows: opl.NodeRows, row: int, tag_text: bytes) -> None:
        node_id, version = int(rows.ids[row]), int(rows.versions[row])
        if version >= self.places.get(node_id, (0,))[0]:
            lat, lon = (rows.units[row] / UNITS_PER_DEGREE).tolist()
            place = MapPlace(osm_id=f"node/{node_id}", lat=lat, lon=lon, tags=opl.tags_of(tag_text))
            self.places[node_id] = version, place


class AreaReader:
    """Finds the nodes in an area, so that the ways of the rest of a large map need not be held."""

    def __init__(self, area: Area) -> None:
        self._area = area
        self._ids = [np.empty(0, np.int64)]
        self._corners = [np.empty((0, 2), np.int32)]

    def read(self, batch: Batch) -> None:
        if text := batch.nodes_opl():
            rows = opl.node_rows(text)
            self._ids.append(rows.ids[rows.has_place & is_inside(self._area, rows.units)])
            if len(units := rows.units[rows.has_place]):
                self._corners.append(np.stack([units.min(axis=0), units.max(axis=0)]))

    def finish(self) -> OsmIds:
        ids = np.sort(np.concatenate(self._ids))
        corners = np.concatenate(self._corners) / UNITS_PER_DEGREE
        if len(corners) and not len(ids):
            (south, west), (north, east) = corners.min(axis=0), corners.max(axis=0)
            raise self._area.misses(west=west, south=south, east=east, north=north)
        return ids


def is_inside(area: Area, units: Ints) -> Bools:
    lats, lons = (units / UNITS_PER_DEGREE).T
    return area.holds(lats, lons)


def _use_of(tags: Tags) -> NodeUse:
    use = NodeUse.TURNING if tags.get("highway") in _TURNING_PLACES else NodeUse(0)
    if _NODE_KEYS.isdisjoint(tags):
        return use
    if is_place(tags):
        return use | NodeUse.PLACE
    if "amenity" in tags or "shop" in tags:
        return use
    limits = {node_limits(tags, direction) for direction in ("forward", "backward")}
    return use | NodeUse.SIGN if "barrier" in tags or limits != {AccessLimits()} else use
