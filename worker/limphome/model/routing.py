"""What each link and turn weighs for one vehicle, and its fastest route across the whole map.

The two share a file because the search weighs only the arcs that it comes to.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Bytes, Floats, Ints, Records, inlined, kernel
from limphome.model.graph import Arcs, Graph
from limphome.model.last_resorts import RANK_H, Rank
from limphome.model.rules import Access

FIRST_ROOM_VERTICES = 100_000
_ROOM_GROWTH = 4
_FORWARDS, _BACKWARDS = 0, 1

# A vertex that the search has come to, with an entry for each of its two directions.
_VISIT = np.dtype(
    [("vertex", "i4"), ("potential", "f8"), ("cost", "f8", 2), ("parent", "i4", 2), ("link", "i4", 2)],
    align=True,
)

Landmarks = NDArray[np.float32]  # see `hierarchy.py`


class LinkCosts(NamedTuple):
    length_km: Floats
    speed_kmh: Floats
    top_speed_kmh: float
    closed: Bools
    rules_of_link: Ints
    factor_by_rules: Floats  # an hour there counts as this many. inf bars the link


class _Constants(NamedTuple):
    """Passed to kernels, as numba would not notice a change in another file."""

    barred: int = Access.BARRED.value
    local: int = Access.LOCAL.value
    doubtful: int = Access.DOUBTFUL.value
    hairpin: int = Rank.HAIRPIN.value
    turn_at_dead_end: int = Rank.TURN_AT_DEAD_END.value
    enter_local_roads: int = Rank.ENTER_LOCAL_ROADS.value
    turn_in_the_road: int = Rank.TURN_IN_THE_ROAD.value
    doubtful_limit: int = Rank.DOUBTFUL_LIMIT.value
    rank_h: float = RANK_H


class Turns(NamedTuple):
    """The whole map's graph as kernels read it, with what one truck may use."""

    node: Ints
    further: Ints
    outgoing: Arcs
    incoming: Arcs
    as_outgoing: Ints
    turns_back: Bools
    is_hairpin: Bools
    closed: Bools
    rules_of_link: Ints
    access_by_rules: Bytes
    constants: _Constants = _Constants()

    @classmethod
    def of(cls, graph: Graph, closed: Bools, rules_of_link: Ints, access_by_rules: Bytes) -> "Turns":
        return cls(
            node=graph.node,
            further=graph.further,
            outgoing=graph.outgoing,
            incoming=graph.incoming,
            as_outgoing=graph.as_outgoing,
            turns_back=graph.turns_back,
            is_hairpin=graph.is_hairpin,
            closed=closed,
            rules_of_link=rules_of_link,
            access_by_rules=access_by_rules,
        )


def fastest_route(
    turns: Turns, costs: LinkCosts, landmarks: Landmarks, slots: Ints, start: int, ends: Ints
) -> Ints | None:
    """From the vertex `start` to any of `ends`. None if there is no way.

    With landmarks, `ends` must be the vertices of one node.
    """
    room = min(FIRST_ROOM_VERTICES, len(turns.node))
    while True:
        visits = np.empty(max(room, len(ends) + 1), _VISIT)
        meeting = _search_from_both_ends(turns, costs, landmarks, slots, start, ends, visits)
        if meeting < len(visits):
            return _links_through(visits, meeting) if meeting >= 0 else None
        room = min(_ROOM_GROWTH * room, len(turns.node))


@kernel
def link_weights(costs: LinkCosts, links: Ints) -> Floats:
    """For route searches: hours, with penalties, and inf on barred links."""
    weights = np.empty(len(links))
    for index, link in enumerate(links):
        weights[index] = _link_weight(costs, link)
    return weights


@kernel
def arc_ranks(turns: Turns, arcs: Ints, tails: Ints) -> Ints:
    """Of the last resorts on these outgoing arcs, which leave the vertices `tails`."""
    ranks = np.empty(len(arcs), np.int32)
    for index, arc in enumerate(arcs):
        is_plain = _access(turns, turns.outgoing.link[arc]) == 0 and not _turns_round(turns, arc)
        ranks[index] = 0 if is_plain else _arc_rank(turns, tails[index], arc)
    return ranks


@inlined
def _link_weight(costs: LinkCosts, link: int) -> float:
    factor = costs.factor_by_rules[costs.rules_of_link[link]]
    hours = costs.length_km[link] / min(costs.speed_kmh[link], costs.top_speed_kmh)
    return float(np.inf if costs.closed[link] or factor == np.inf else factor * hours)


@inlined
def _access(turns: Turns, link: int) -> int:
    return int(turns.access_by_rules[turns.rules_of_link[link]])


@inlined
def _turns_round(turns: Turns, arc: int) -> bool:
    return bool(turns.turns_back[arc] | turns.is_hairpin[arc])


@inlined
def _arc_rank(turns: Turns, tail: int, arc: int) -> int:
    """A dead end is wherever this truck has no better way on."""
    constants = turns.constants
    arcs = turns.outgoing
    rank = _link_rank(turns, turns.node[tail], arcs.link[arc])
    if turns.is_hairpin[arc]:
        rank += constants.hairpin
    if turns.turns_back[arc]:
        ways_on = 0
        for other in range(arcs.starts[tail], arcs.starts[tail + 1]):
            link = arcs.link[other]
            is_blocked = turns.closed[link] or _access(turns, link) & constants.barred > 0
            if not turns.turns_back[other] and not is_blocked:
                ways_on += _link_rank(turns, turns.node[tail], link) == 0
        rank += constants.turn_in_the_road if ways_on else constants.turn_at_dead_end
    return rank


@inlined
def _link_rank(turns: Turns, from_node: int, link: int) -> int:
    constants = turns.constants
    access = _access(turns, link)
    rank = constants.doubtful_limit if access & constants.doubtful else 0
    if access & constants.local and _is_public(turns, from_node):
        rank += constants.enter_local_roads
    return rank


@inlined
def _is_public(turns: Turns, node: int) -> bool:
    """Whether a road that is open to this truck, and not only for local trips, leads there."""
    starts = turns.incoming.starts
    not_public = turns.constants.barred | turns.constants.local
    for arc in range(starts[node], starts[node + 1]):
        if not _access(turns, turns.incoming.link[arc]) & not_public:
            return True
    for arc in range(starts[turns.further[node]], starts[turns.further[node + 1]]):
        if not _access(turns, turns.incoming.link[arc]) & not_public:
            return True
    return False


@kernel
def _search_from_both_ends(
    turns: Turns, costs: LinkCosts, landmarks: Landmarks, slots: Ints, start: int, ends: Ints, visits: Records
) -> int:
    """Bidirectional A*, with the mean of the two directions' bounds as the potential.

    A last resort near either end is met by that end's own search, so the other need not try the whole map
    first. Returns the visit at which the two meet, -1 if they do not, and `len(visits)` if room runs out.
    """
    at_start = landmarks[turns.node[start]]
    at_end = landmarks[turns.node[ends[0]]]
    count = _visit(visits, 0, slots, start, _potential(at_start, at_start, at_end))
    visits[0].cost[_FORWARDS] = 0.0
    forwards = [(visits[0].potential, slots[start])]
    heaps = forwards, forwards[:0]  # numba needs an empty list's type
    best_cost = np.inf
    meeting = -1
    for end in ends:
        if end == start:
            return 0
        potential = _potential(at_end, at_start, at_end)
        count = _visit(visits, count, slots, end, potential)
        visits[slots[end]].cost[_BACKWARDS] = 0.0
        heaps[_BACKWARDS].append((-potential, slots[end]))

    side = _BACKWARDS
    while heaps[0] and heaps[1] and heaps[0][0][0] + heaps[1][0][0] < best_cost:
        side = 1 - side
        heap = heaps[side]
        sign = 1 - 2 * side
        key, index = heapq.heappop(heap)
        here = visits[index]
        if key > here.cost[side] + sign * here.potential:  # it has found a cheaper way since
            continue
        arcs = turns.incoming if side == _BACKWARDS else turns.outgoing
        for arc in range(arcs.starts[here.vertex], arcs.starts[here.vertex + 1]):
            other = arcs.other[arc]
            link = arcs.link[arc]
            cost = here.cost[side] + _link_weight(costs, link)
            is_leaf = side == _BACKWARDS and arcs.starts[other] == arcs.starts[other + 1] and other != start
            if cost == np.inf or is_leaf:
                continue
            outgoing_arc = turns.as_outgoing[arc] if side == _BACKWARDS else arc
            if _access(turns, link) or _turns_round(turns, outgoing_arc):
                tail = other if side == _BACKWARDS else here.vertex
                cost += turns.constants.rank_h * _arc_rank(turns, tail, outgoing_arc)
            if slots[other] >= count or visits[slots[other]].vertex != other:
                if count == len(visits):
                    return count
                potential = _potential(landmarks[turns.node[other]], at_start, at_end)
                count = _visit(visits, count, slots, other, potential)
            there = visits[slots[other]]
            if cost < there.cost[side]:
                there.cost[side] = cost
                there.parent[side] = index
                there.link[side] = link
                heapq.heappush(heap, (cost + sign * there.potential, slots[other]))
                if cost + there.cost[1 - side] < best_cost:
                    best_cost = cost + there.cost[1 - side]
                    meeting = slots[other]
    return meeting


@inlined
def _visit(visits: Records, count: int, slots: Ints, vertex: int, potential: float) -> int:
    """Returns the new count."""
    slots[vertex] = count
    visit = visits[count]
    visit.vertex = vertex
    visit.potential = potential
    for side in range(2):
        visit.cost[side] = np.inf
        visit.parent[side] = -1
    return count + 1


@inlined
def _potential(here: Landmarks, at_start: Landmarks, at_end: Landmarks) -> float:
    to_end_h = from_start_h = np.float32(0)
    for landmark in range(len(here)):
        to_end_h = max(to_end_h, at_end[landmark] - here[landmark])
        from_start_h = max(from_start_h, here[landmark] - at_start[landmark])
    return (float(to_end_h) - float(from_start_h)) / 2


@kernel
def _links_through(visits: Records, meeting: int) -> Ints:
    links = [np.int32(0)][:0]
    for side in (_FORWARDS, _BACKWARDS):
        index = meeting
        while visits[index].parent[side] >= 0:
            links.append(visits[index].link[side])
            index = visits[index].parent[side]
        if side == _FORWARDS:
            links.reverse()
    return np.array(links, np.int32)
