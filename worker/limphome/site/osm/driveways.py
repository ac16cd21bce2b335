"""The roads that are not routed on, each with the points at which it is entered from the network and left."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from limphome.model.arrays import Bools, Floats, Ints
from limphome.site.osm.access import is_solid, node_limits, runs_that_way, way_limits
from limphome.site.osm.extract import Extract, Ways
from limphome.site.osm.links import Links
from limphome.site.osm.points import NO_POINT, Indices, Lines
from limphome.site.osm.roads import DIRECTIONS, is_underground
from limphome.site.osm.signs import Access, Tags
from limphome.site.surroundings import LineKind

# A way that is not for everybody's truck counts as this much longer, so that a back gate is the last choice.
_RESTRICTED_KM = 3.0
_LONGEST_KM = 3.0  # beyond that, a road is a journey of its own


class SideLines(NamedTuple):
    """The lines of the surroundings."""

    lines: Lines
    kinds: Ints  # each a `LineKind`
    entries: Ints  # points of the network, or `NO_POINT`
    exits: Ints

    @classmethod
    def unjoined(cls, lines: Lines, kinds: Ints) -> "SideLines":
        nowhere = np.full(len(lines), NO_POINT, np.int32)
        return cls(lines=lines, kinds=kinds, entries=nowhere, exits=nowhere)

    def followed_by(self, other: "SideLines") -> "SideLines":
        return SideLines(
            lines=Lines.joined(self.lines, other.lines),
            kinds=np.concatenate([self.kinds, other.kinds]),
            entries=np.concatenate([self.entries, other.entries]),
            exits=np.concatenate([self.exits, other.exits]),
        )


class _SideRoads(NamedTuple):
    lines: Lines
    is_public: Bools
    is_underground: Bools
    forward_km: Floats  # what entering it that way counts as. inf against a one-way
    backward_km: Floats


def side_lines(kept: Links, dropped: Links, extract: Extract) -> SideLines:
    """Of the service roads, the private roads and the public ones that were dropped.

    Each road is divided wherever its entry or its exit changes.
    """
    roads = _side_roads(extract.driveways, dropped)
    if not len(roads.lines):
        return SideLines.unjoined(roads.lines, np.empty(0, np.int32))
    graph = _SideGraph(roads, kept, extract)
    entries = graph.nearest_mouths(towards_network=False)
    exits = graph.nearest_mouths(towards_network=True)

    changes = np.zeros(len(roads.lines.points), bool)
    changes[graph.steps[1:]] = (np.diff(entries) != 0) | (np.diff(exits) != 0)
    firsts, lasts = roads.lines.pieces(changes)
    road = roads.lines.line_at(firsts)
    first_steps = np.searchsorted(graph.steps, firsts)
    entries, exits = entries[first_steps], exits[first_steps]
    kinds = np.where(roads.is_public, LineKind.CUT_OFF, LineKind.DRIVEWAY).astype(np.int32)
    kinds[graph.reached_only_by_ferry(extract.ferries)] = LineKind.BY_FERRY

    is_of_use = (entries != NO_POINT) | (exits != NO_POINT) | (kinds[road] != LineKind.DRIVEWAY)
    shown = is_of_use & ~roads.is_underground[road]
    return SideLines(
        lines=roads.lines.between(firsts[shown], lasts[shown]),
        kinds=kinds[road[shown]],
        entries=entries[shown],
        exits=exits[shown],
    )


def _side_roads(driveways: Ways, dropped: Links) -> _SideRoads:
    points = dropped.points
    ids = list(
        zip(dropped.way_ids.tolist(), points.ids(dropped.starts), points.ids(dropped.ends), strict=True)
    )
    known = set(ids)
    is_two_way = np.array([(way, end, start) in known for way, start, end in ids], bool)
    once = np.flatnonzero(~is_two_way | np.array([start < end for _, start, end in ids], bool))
    public = dropped.take(once)
    public_km = _RESTRICTED_KM * public.judged(lambda road: road.limits.hgv == Access.NO)
    forward_km, backward_km = (
        driveways.judged(partial(_entering_km, direction=direction), float) for direction in DIRECTIONS
    )
    return _SideRoads(
        lines=Lines.joined(
            driveways.lines, Lines(points.without_sides(public.lines.points), public.lines.starts)
        ),
        is_public=np.arange(len(driveways) + len(public)) >= len(driveways),
        is_underground=np.concatenate([driveways.judged(is_underground), np.zeros(len(public), bool)]),
        forward_km=np.concatenate([forward_km, public_km]),
        backward_km=np.concatenate([backward_km, np.where(is_two_way[once], public_km, np.inf)]),
    )


def _entering_km(tags: Tags, direction: str) -> float:
    if not runs_that_way(tags, direction):
        return np.inf
    limits = way_limits(tags, direction)
    return 0.0 if limits and limits.hgv != Access.NO else _RESTRICTED_KM


class _SideGraph:
    """Its vertices are the side roads' points. A mouth is one that the network has too."""

    def __init__(self, roads: _SideRoads, kept: Links, extract: Extract) -> None:
        lines = roads.lines
        self._all_points = extract.points
        self._points = lines.points[np.sort(np.unique(lines.points, return_index=True)[1])]
        self._vertex_of = np.full(len(extract.points), NO_POINT, np.int32)
        self._vertex_of[self._points] = np.arange(len(self._points))
        self._road_starts = self._vertex_of[lines.firsts]

        self.steps = np.flatnonzero(~lines.at_lasts())  # each is the position at which it starts
        road = lines.line_at(self.steps)
        self._step_starts = self._vertex_of[lines.points[self.steps]]
        self._step_ends = self._vertex_of[lines.points[self.steps + 1]]
        self._runs_forward = np.isfinite(roads.forward_km[road])
        self._runs_backward = np.isfinite(roads.backward_km[road])

        whole_km = lines.lengths_km(extract.points)[road] + 1e-9
        step_km = lines.steps_km(extract.points)[self.steps] + 1e-9
        weights_km = np.stack(
            [step_km * (1 + km[road] / whole_km) for km in (roads.forward_km, roads.backward_km)], axis=1
        ).ravel()
        tails = np.stack([self._step_starts, self._step_ends], axis=1).ravel()
        heads = np.stack([self._step_ends, self._step_starts], axis=1).ravel()
        edges = _last_of_each(tails.astype(np.int64) << 32 | heads)  # two roads may share a step
        self._tails, self._heads, self._weights_km = tails[edges], heads[edges], weights_km[edges]

        self._passing_km = np.zeros(len(self._points))
        for point, tags in extract.node_tags.items():
            if self._vertex_of[point] != NO_POINT:
                self._passing_km[self._vertex_of[point]] = _passing_km(tags)
        self._mouths = self._find_mouths(kept)

    def nearest_mouths(self, *, towards_network: bool) -> Ints:
        """For each step, the point at which it meets the network. On a two-way road, by the better end."""
        if not len(self._mouths):
            return np.full(len(self.steps), NO_POINT, np.int32)
        inner, outer = (self._heads, self._tails) if towards_network else (self._tails, self._heads)
        # Reversed or not, a search starts at the mouths, and pays for each point that it leaves.
        graph = self._matrix(inner, outer, self._weights_km + self._passing_km[inner])
        cost_km, _, mouth = dijkstra(graph, indices=self._mouths, min_only=True, return_predecessors=True)
        cost_km += self._passing_km

        ends = self._step_starts, self._step_ends
        usual_end, other_end = reversed(ends) if towards_network else ends  # for a truck that drives forward
        usual_km = np.where(self._runs_forward, cost_km[usual_end], np.inf)
        other_km = np.where(self._runs_backward, cost_km[other_end], np.inf)
        best = np.where(other_km < usual_km, other_end, usual_end)
        is_reached = np.isfinite(np.minimum(usual_km, other_km))
        mouths = self._points[np.where(is_reached, mouth[best], best)]
        is_near = self._all_points.apart_km(mouths, self._points[best]) <= _LONGEST_KM
        return np.where(is_reached & is_near, mouths, NO_POINT).astype(np.int32)

    def reached_only_by_ferry(self, ferries: Ways) -> Bools:
        """For each road."""
        quays = self._vertex_of[ferries.lines.points]
        _, parts = connected_components(
            self._matrix(self._tails, self._heads, np.ones(len(self._tails))), directed=False
        )
        islands = np.setdiff1d(parts[quays[quays != NO_POINT]], parts[self._mouths])
        return np.isin(parts[self._road_starts], islands)

    def _find_mouths(self, kept: Links) -> Indices:
        """One on a road that bans trucks is a poor one."""
        is_open = np.repeat(kept.judged(lambda road: road.limits.hgv != Access.NO), kept.lines.sizes)
        is_mouth = kept.points.mask(kept.lines.points)[self._points]
        is_good = kept.points.mask(kept.lines.points[is_open])[self._points]
        self._passing_km[is_mouth & ~is_good] += _RESTRICTED_KM
        return np.flatnonzero(is_mouth)

    def _matrix(self, rows: Ints, columns: Ints, weights: Floats) -> csr_array:
        usable = np.isfinite(weights)
        return csr_array((weights[usable], (rows[usable], columns[usable])), shape=(len(self._points),) * 2)


def _last_of_each(keys: Indices) -> Indices:
    return len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]


def _passing_km(tags: Tags) -> float:
    """A yard's own gate opens for its visitors. A bollard does not."""
    limits = node_limits(tags)
    if limits is None and is_solid(tags):
        return np.inf
    return _RESTRICTED_KM if limits is None or limits.hgv == Access.NO else 0.0
