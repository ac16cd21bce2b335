"""Where a vehicle can get to on the public roads. It tells whether a route had a choice.

It errs towards too few moves, so that any way that it finds is lawful: a rule for some hours holds at all
hours, a restriction through a way bans its last turn for everybody, and a tight corner counts as turning
round.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from tests.audit.conditions import Trip
from tests.audit.road_map import RoadMap, Step
from tests.audit.signs import PUBLIC_ROADS, Passage, signs_on_node, signs_on_way, worst_passage
from tests.audit.turns import Restrictions, is_tight_corner, turns_round
from tests.audit.vehicles import Vehicle

Mask = NDArray[np.bool_]
_MOVE = np.dtype(
    [
        ("before", np.int32),
        ("after", np.int32),
        ("from_local", bool),
        ("to_local", bool),
        ("turns_round", bool),
    ]
)


class Network:
    def __init__(self, road_map: RoadMap, vehicle: Vehicle) -> None:
        self.map = road_map
        self.restrictions = Restrictions(road_map)
        self._trip = Trip(vehicle, time=None)
        self._passages = dict(self._usable_steps())
        self.steps = list(self._passages)
        self._numbers = {step: number for number, step in enumerate(self.steps)}
        self.leaving: dict[int, list[Step]] = defaultdict(list)
        self.arriving: dict[int, list[Step]] = defaultdict(list)
        for step in self.steps:
            self.leaving[step.start].append(step)
            self.arriving[step.end].append(step)
        self._moves = np.fromiter(self._lawful_moves(), _MOVE)

    def is_through_road(self, step: Step) -> bool:
        """Whether it is in the largest part that needs neither a local road nor a turn in the road."""
        return self._any_in(self._through_roads, [step])

    def needs_no_turning(self, first_steps: Iterable[Step], end: int) -> bool:
        """Whether the through roads lead from one of the steps to the node, with no turn in the road."""
        gets_out = self._any_in(self._lead_to_through_roads, first_steps)
        return gets_out and self._any_in(self._follow_through_roads, self.arriving[end])

    def joined_steps(self) -> list[Step]:
        """The largest part in which each step leads to every other, turning wherever it must."""
        return self._steps_in(_largest_part(self._graph(self._moves)))

    def reached_from(self, steps: Iterable[Step]) -> set[int]:
        """Nodes, by local roads too, and turning wherever it must."""
        starts = [self._numbers[step] for step in steps if step in self._numbers]
        return {step.end for step in self._steps_in(_reached(self._graph(self._moves), starts))}

    @cached_property
    def _through_roads(self) -> Mask:
        moves = self._moves
        return _largest_part(self._graph(moves[~moves["from_local"] & ~moves["turns_round"]]))

    @cached_property
    def _follow_through_roads(self) -> Mask:
        """A trip may end on local roads, but not leave them again."""
        moves = self._moves[~self._moves["turns_round"]]
        graph = self._graph(moves[~moves["from_local"] | moves["to_local"]])
        return _reached(graph, np.flatnonzero(self._through_roads).tolist())

    @cached_property
    def _lead_to_through_roads(self) -> Mask:
        """A trip may start on local roads, but not enter them again."""
        moves = self._moves[~self._moves["turns_round"]]
        graph = self._graph(moves[moves["from_local"] | ~moves["to_local"]])
        return _reached(graph.T, np.flatnonzero(self._through_roads).tolist())

    def _graph(self, moves: NDArray[np.void]) -> csr_array:
        ends = (moves["before"].copy(), moves["after"].copy())
        return csr_array((np.ones(len(moves)), ends), shape=(len(self.steps), len(self.steps)))

    def _any_in(self, mask: Mask, steps: Iterable[Step]) -> bool:
        return any(mask[self._numbers[step]] for step in steps if step in self._numbers)

    def _steps_in(self, mask: Mask) -> list[Step]:
        return [self.steps[number] for number in np.flatnonzero(mask).tolist()]

    def _usable_steps(self) -> Iterator[tuple[Step, Passage]]:
        for way, (_, tags) in self.map.ways.items():
            if tags["highway"] not in PUBLIC_ROADS or tags.get("area") == "yes":
                continue
            for forward in (True, False):
                passage = worst_passage(signs_on_way(tags, self._trip, forward=forward))
                if tags["highway"] == "living_street":  # lawful, but no route to recommend
                    passage = max(passage, Passage.LOCAL)
                if passage <= Passage.LOCAL:
                    for step in self.map.steps_of(way):
                        yield step if forward else step.reversed(), passage

    def _lawful_moves(self) -> Iterator[tuple[int, int, bool, bool, bool]]:
        banned = set(self._banned_moves())
        for before, passage in self._passages.items():
            node_tags = self.map.node_tags.get(before.end)
            signs = signs_on_node(node_tags, self._trip, forward=before.forward) if node_tags else []
            at_node = worst_passage(signs)
            for after in self.leaving[before.end]:
                is_blocked = at_node > Passage.LOCAL and after.end != before.start
                if not is_blocked and (before, after) not in banned:
                    from_local = max(passage, at_node) > Passage.OPEN
                    to_local = max(self._passages[after], at_node) > Passage.OPEN
                    turns = turns_round(self.map, before, after) or is_tight_corner(self.map, before, after)
                    yield self._numbers[before], self._numbers[after], from_local, to_local, turns

    def _banned_moves(self) -> Iterator[tuple[Step, Step]]:
        for entry in self.steps:
            for restriction in self.restrictions.entered_by(entry):
                for rule in restriction.rules(self._trip):
                    driven = [entry]
                    for next_via in [*restriction.via[1:], None]:
                        onward = self.leaving[driven[-1].end]
                        for after in onward:
                            if restriction.forbids(rule.text, [*driven, after]):
                                yield driven[-1], after
                        along_via = [step for step in onward if step.end == next_via]
                        if not along_via:
                            break
                        driven.append(along_via[0])


def _largest_part(graph: csr_array) -> Mask:
    """And any that is nearly as large, as the two directions of a ring road are."""
    _, labels = connected_components(graph, connection="strong")
    sizes = np.bincount(labels)
    return sizes[labels] > max(sizes.max() / 2, 1)


def _reached(graph: csr_array, starts: list[int]) -> Mask:
    if not starts:
        return np.zeros(graph.shape[0], bool)
    return np.isfinite(dijkstra(graph, indices=starts, min_only=True))
