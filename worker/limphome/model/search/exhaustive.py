"""Every simple path is a decision, as in the paper. In a tour, each drive is a simple path of its own."""

from itertools import product
from math import prod
from typing import NamedTuple

from limphome.model.areas.roads import remembered
from limphome.model.arrays import Ints
from limphome.model.driving import Driving
from limphome.model.plan import ORDINARY, Plan
from limphome.model.search.fastest import tours_baseline, workshop_choices
from limphome.model.search.paths import Path, TooManyPathsError, simple_paths
from limphome.model.search.trials import best_of_each_delivery, try_out
from limphome.model.situation import Situation
from limphome.model.strategies.drive import Itinerary, WorkshopRoute, driving_plan

MAX_LINKS = 20_000
_LINKS_PER_DECISION = 50
_WAYS_ON_PER_DECISION = 10  # from the last stop to a workshop
_PRICED_PAIRS_PER_DECISION = 20  # of a delivery and a way on, each of which needs a trial
_TRIALS_AT_ONCE = 2000


class AllRoutes(NamedTuple):
    """They serve every driving mode."""

    to_stops: list[list[Ints]]  # of each stop that can be reached, from the place before it
    to_workshops: list[list[WorkshopRoute]]  # after serving none of them, one, and so on


def all_routes(situation: Situation, most_decisions: int) -> AllRoutes | None:
    """None if they would be too many decisions, which is found out quickly."""
    driving = situation.modes[ORDINARY].driving
    if len(driving.roads.length_km) > min(MAX_LINKS, _LINKS_PER_DECISION * most_decisions):
        return None
    return _all_routes(
        driving,
        situation.start,
        stop_nodes=tuple(stop.node for stop in situation.tour.stops),
        workshops=tuple(situation.usable_workshops.items()),
        priced=situation.prices.beyond_delay,
        most=most_decisions // len(situation.modes),
    )


def exhaustive_plans(situation: Situation, mode: int, routes: AllRoutes) -> list[Plan]:
    stop_count = len(situation.tour.stops)
    itineraries = []
    for served, to_workshops in enumerate(routes.to_workshops):
        if not to_workshops:
            continue
        ways_there = list(product(*routes.to_stops[:served]))
        if served == stop_count > 0 and len(to_workshops) > 1:
            itineraries += _deliveries(situation, mode, ways_there, to_workshops)
        else:
            itineraries += [Itinerary(to_stops, route) for to_stops in ways_there for route in to_workshops]
    if mode == ORDINARY and stop_count > 1:
        baseline = tours_baseline(situation, workshop_choices(situation, mode))
        if baseline and baseline.key not in {itinerary.key for itinerary in itineraries}:
            itineraries.append(baseline)
    return [driving_plan(situation, mode, itinerary) for itinerary in itineraries]


def _deliveries(
    situation: Situation, mode: int, ways_there: list[tuple[Ints, ...]], ways_on: list[WorkshopRoute]
) -> list[Itinerary]:
    """Each way through all the stops, with its best way on."""
    best = []
    at_once = max(_TRIALS_AT_ONCE // len(ways_on), 1)
    for first in range(0, len(ways_there), at_once):
        batch = ways_there[first : first + at_once]
        trials = try_out(situation, mode, [Itinerary(there, on) for there in batch for on in ways_on])
        best += [trial.itinerary for trial in best_of_each_delivery(situation, trials)]
    return best


@remembered(64, vertices=None)
def _all_routes(
    driving: Driving,
    start: int,
    stop_nodes: tuple[int, ...],
    workshops: tuple[tuple[int, int], ...],
    priced: bool,
    most: int,
) -> AllRoutes | None:
    """`workshops` holds (workshop, node)."""
    workshop_nodes = {node for _, node in workshops}

    def workshop_routes(paths: list[Path]) -> list[WorkshopRoute]:
        return [
            WorkshopRoute(workshop, path.links)
            for path in paths
            for workshop, node in workshops
            if node == path.end_node
        ]

    routes = AllRoutes(to_stops=[], to_workshops=[])
    decision_count = 0
    try:
        starts = start, *map(driving.roads.graph.first_vertex, stop_nodes)
        for here, next_stop in zip(starts, (*stop_nodes, None), strict=True):
            ways_here = prod(map(len, routes.to_stops))
            is_delivered = next_stop is None and bool(stop_nodes)
            if is_delivered:
                # Unless the fleet's costs count, driving on past a workshop only adds risk.
                dead_ends = set() if priced else workshop_nodes
                paths = simple_paths(driving, here, workshop_nodes, dead_ends, _WAYS_ON_PER_DECISION * most)
                decision_count += ways_here if paths else 0
                if priced and ways_here * len(paths) > _PRICED_PAIRS_PER_DECISION * most:
                    return None
                routes.to_workshops.append(workshop_routes(paths))
            else:
                dead_ends = set() if next_stop is None else {next_stop}
                paths = simple_paths(driving, here, workshop_nodes - dead_ends, dead_ends, most)
                routes.to_workshops.append(workshop_routes(paths))
                decision_count += ways_here * len(routes.to_workshops[-1])
            if decision_count > most:
                return None
            if next_stop is not None:
                paths = simple_paths(driving, here, {next_stop}, {next_stop}, most)
                routes.to_stops.append([path.links for path in paths])
    except TooManyPathsError:
        return None
    return routes
