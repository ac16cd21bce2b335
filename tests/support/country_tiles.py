"""A real extract, reduced to what the import reads, and its copies on the country's grid."""

import re
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import osmium
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from limphome.site.osm.access import AccessLimits, node_limits, way_limits
from limphome.site.osm.places import stop_kind
from limphome.site.osm.roads import is_driveway, is_off_ground, is_road, obstacle_kind
from tests.support.extracts import EXTRACTS

KM_PER_DEGREE = 111.195
CELL_KM = 62
# A copy's ids are its prefix and seven digits, which puts them above every real id.
FIRST_ID_PREFIX = 3000
ID_DIGITS = 7
_PREFIX_MARK = "\0"
_MAIN_ROADS = ("trunk", "primary", "secondary")
_NEEDS_ESCAPE = re.compile(r"[^A-Za-z0-9_:.;-]")


class Record(NamedTuple):
    osm_id: int
    tags: dict
    parts: list  # a way's node ids, or a relation's (type, id, role)


class Gates(NamedTuple):
    """Nodes at which a road to a neighbour may be attached, as indices into the region's nodes."""

    motorway_exits: np.ndarray  # a truck can get there
    motorway_entries: np.ndarray  # and go on from there
    main_roads: np.ndarray  # both


def tags_opl(tags):
    def escaped(text):
        return _NEEDS_ESCAPE.sub(lambda match: f"%{ord(match[0]):x}%", text)

    return "T" + ",".join(f"{escaped(key)}={escaped(value)}" for key, value in tags.items())


class Region:
    def __init__(self, name):
        self.name = name
        path = EXTRACTS / f"{name}.osm.pbf"
        self.relations = [
            Record(each.id, dict(each.tags), [(part.type, part.ref, part.role) for part in each.members])
            for each in osmium.FileProcessor(path, osmium.osm.RELATION)
            if each.tags.get("type", "").startswith("restriction") or stop_kind(dict(each.tags))
        ]
        members = {ref for each in self.relations for kind, ref, _ in each.parts if kind == "w"}
        self.ways = [
            Record(way.id, tags, [node.ref for node in way.nodes])
            for way in osmium.FileProcessor(path, osmium.osm.WAY)
            if _is_read(tags := dict(way.tags)) or way.id in members
        ]
        self._read_nodes(path)
        self._find_gates()

    def _read_nodes(self, path):
        used = {ref for way in self.ways for ref in way.parts}
        tagged = osmium.FileProcessor(path, osmium.osm.NODE).with_filter(osmium.filter.EmptyTagFilter())
        self.node_tags = {
            node.id: tags for node in tagged if stop_kind(tags := dict(node.tags)) or node.id in used
        }
        used |= self.node_tags.keys()
        nodes = osmium.FileProcessor(path, osmium.osm.NODE)
        degrees = {node.id: (node.lat, node.lon) for node in nodes if node.id in used}
        self.node_ids = sorted(degrees)
        self.node_index = {node_id: index for index, node_id in enumerate(self.node_ids)}
        self.degrees = np.array([degrees[node_id] for node_id in self.node_ids])

    def _find_gates(self):
        """On the roads that any truck may use, of which the largest strongly connected part is the core."""
        free = AccessLimits()
        blocked = {node for node, tags in self.node_tags.items() if node_limits(tags) != free}
        steps, motorways, main_roads, side_roads = [], set(), set(), []
        self.headings = np.zeros_like(self.degrees)  # of the motorways, north and east
        for way in self.ways:
            if not is_road(way.tags) or not all(ref in self.node_index for ref in way.parts):
                continue
            nodes = [self.node_index[ref] for ref in way.parts]
            forward, backward = (way_limits(way.tags, each) == free for each in ("forward", "backward"))
            if blocked.isdisjoint(way.parts):
                steps += pairwise(nodes) if forward else []
                steps += pairwise(nodes[::-1]) if backward else []
            if way.tags["highway"] == "motorway":
                motorways.update(nodes)
                self.headings[nodes] = np.gradient(self.degrees[nodes], axis=0)
            elif way.tags["highway"] in _MAIN_ROADS and forward and backward:
                main_roads.update(nodes)
            if way.tags["highway"] in ("secondary", "tertiary") and not is_off_ground(way.tags):
                side_roads.append(nodes[len(nodes) // 2])

        graph = csr_array((np.ones(len(steps)), np.array(steps, np.int32).T), shape=(len(self.node_ids),) * 2)
        _, parts = connected_components(graph, connection="strong")
        core = np.flatnonzero(parts == np.bincount(parts).argmax())
        reached, reaching = (
            breadth_first_order(each, core[0], return_predecessors=False) for each in (graph, graph.T)
        )
        self.gates = Gates(
            motorway_exits=np.intersect1d(reached, list(motorways)),
            motorway_entries=np.intersect1d(reaching, list(motorways)),
            main_roads=np.intersect1d(core, list(main_roads)),
        )
        self.workshop_nodes = np.intersect1d(core, side_roads)
        self.centre = (self.degrees[core].min(axis=0) + self.degrees[core].max(axis=0)) / 2

    @cached_property
    def offsets_km(self):
        """North and east of the centre."""
        offsets = (self.degrees - self.centre) * KM_PER_DEGREE
        offsets[:, 1] *= np.cos(np.radians(self.degrees[:, 0]))
        return offsets

    @cached_property
    def is_in_cell(self):
        """Other nodes are left out, so that no copy's roads run into its neighbour's."""
        return (np.abs(self.offsets_km) < CELL_KM / 2).all(axis=1)

    @cached_property
    def original_text(self):
        return self._text(lambda kind, osm_id: osm_id)

    @cached_property
    def copy_text(self):
        """With a mark in place of each id's prefix."""
        numbers = {"n": dict(self.node_index), "w": {}, "r": {}}

        def new_id(kind, osm_id):
            return f"{_PREFIX_MARK}{numbers[kind].setdefault(osm_id, len(numbers[kind])):0{ID_DIGITS}}"

        return self._text(new_id)

    def _text(self, id_of):
        """OPL lines. Those of the nodes lack their coordinates."""
        nodes = [
            f"n{id_of('n', node)} {tags_opl(self.node_tags.get(node, {}))}"
            for node, is_kept in zip(self.node_ids, self.is_in_cell, strict=True)
            if is_kept
        ]
        ways = "".join(
            f"w{id_of('w', way.osm_id)} {tags_opl(way.tags)} "
            f"N{','.join('n' + str(id_of('n', ref)) for ref in way.parts)}\n"
            for way in self.ways
        )
        relations = "".join(
            f"r{id_of('r', each.osm_id)} {tags_opl(each.tags)} "
            f"M{','.join(f'{kind}{id_of(kind, ref)}@{role}' for kind, ref, role in each.parts)}\n"
            for each in self.relations
        )
        return {"nodes": nodes, "ways": ways, "relations": relations}


def _is_read(tags):
    is_ferry = tags.get("route") == "ferry"
    return is_road(tags) or is_driveway(tags) or obstacle_kind(tags) or stop_kind(tags) or is_ferry


class Tile:
    """A region with its centre moved to `centre`. Tile 0 is the region as it is."""

    def __init__(self, region, number, cell, centre):
        self.region = region
        self.cell = cell
        self._prefix = str(FIRST_ID_PREFIX + number) if number else ""
        self._centre = centre

    def node_id(self, index):
        return int(f"{self._prefix}{index:0{ID_DIGITS}}") if self._prefix else self.region.node_ids[index]

    def degrees(self, indices):
        """A degree of longitude is shorter further north, and this keeps lengths and angles."""
        if not self._prefix:
            return self.region.degrees[indices]
        north_deg, east_deg = (self.region.offsets_km[indices] / KM_PER_DEGREE).T
        lats = self._centre[0] + north_deg
        return np.stack([lats, self._centre[1] + east_deg / np.cos(np.radians(lats))], axis=-1)

    def workshop_spots(self):
        return list(self.degrees(self.region.workshop_nodes))

    def nodes_opl(self):
        lats, lons = self.degrees(self.region.is_in_cell).T.tolist()
        lines = zip(self._text["nodes"], lats, lons, strict=True)
        return self._with_prefix("".join([f"{start} y{lat:.7f} x{lon:.7f}\n" for start, lat, lon in lines]))

    def ways_opl(self):
        return self._with_prefix(self._text["ways"])

    def relations_opl(self):
        return self._with_prefix(self._text["relations"])

    @property
    def _text(self):
        return self.region.copy_text if self._prefix else self.region.original_text

    def _with_prefix(self, text):
        return text.replace(_PREFIX_MARK, self._prefix)
