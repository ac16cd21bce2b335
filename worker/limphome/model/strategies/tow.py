"""Plans in which the truck stops and is towed. The road's own rescuer comes, and the fleet says where to."""

import numpy as np

from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.driving import routes_avoiding, tree_from
from limphome.model.last_resorts import hours_of
from limphome.model.plan import ORDINARY, Drive, Plan, Stand, Step, Strategy, Tow
from limphome.model.recovery import repair_ends_h
from limphome.model.rescue.tows import tow_hours, tow_route
from limphome.model.situation import Situation
from limphome.model.slow_vehicle import standing_h
from limphome.model.strategies.repair import repair_and_finish

NEAREST_STOPPING_PLACES = 4
# A tow may go to this many of the nearest workshops, and of those that finish first.
DESTINATIONS = 6
# A truck that may drive on seldom gains by a tow from a stopping place, so fewer are tried from there.
DESTINATIONS_IF_IT_MAY_DRIVE = 3


def towing_plans(situation: Situation) -> list[Plan]:
    """On the spot, and at the nearest stopping places.

    None unless the site has stopping places, the lamp is red or the truck has broken down.
    """
    if not situation.stopping_nodes and not situation.must_stop:
        return []
    plans = [
        towing_plan(situation, workshop) for workshop in _destinations(situation, None, 0.0, DESTINATIONS)
    ]
    most = DESTINATIONS if situation.must_stop else DESTINATIONS_IF_IT_MAY_DRIVE
    for place, links in routes_to_stopping_places(situation).items():
        halted_h = situation.travel_from_truck(links, ORDINARY).hours
        plans += [
            towing_plan(situation, workshop, place, links, mode)
            for workshop in _destinations(situation, place, halted_h, most)
            for mode in range(len(situation.modes))
        ]
    return [plan for plan in plans if plan]


def towing_plan(
    situation: Situation,
    workshop: int,
    place: int | None = None,
    to_place: Ints = NO_LINKS,
    mode: int = ORDINARY,
) -> Plan | None:
    """From a stopping place, or from where the truck is. None if no tow truck can bring it there."""
    if situation.rescuers_workshop(place) is None or workshop not in situation.usable_workshops:
        return None
    tow = tow_route(situation.roads, situation.tow_start(place), situation.usable_workshops[workshop])
    if tow is None:
        return None
    steps: list[Step] = [] if place is None else [Drive(situation.from_truck(to_place))]
    steps += [Stand(place), Tow(tow), *repair_and_finish(situation, workshop, stops_served=0)]
    return Plan(strategy=Strategy.STOP_AND_TOW, mode=mode, steps=tuple(steps))


def _destinations(situation: Situation, place: int | None, halted_h: float, most: int) -> list[int]:
    """The rescuer's own workshop first."""
    own = situation.rescuers_workshop(place)
    if own is None:
        return []
    workshops = situation.usable
    tow_h = tow_hours(situation.roads, situation.tow_start(place), situation.usable_nodes)
    arrival_h = halted_h + standing_h(situation, place) + tow_h
    repaired_h = repair_ends_h(situation.workshops, workshops, arrival_h, situation.broken_down)
    finished_h = repaired_h + situation.tour.hours_from_workshops(0)[workshops]
    chosen = workshops[np.union1d(np.argsort(tow_h)[:most], np.argsort(finished_h)[:most])]
    return list(dict.fromkeys([own, *chosen.tolist()]))


def routes_to_stopping_places(situation: Situation) -> dict[int, Ints]:
    if not situation.stopping_nodes or situation.broken_down:
        return {}
    nodes = np.array(situation.stopping_nodes, np.int32)
    driving = situation.modes[ORDINARY].driving
    tree = tree_from(driving, situation.start, situation.next_stop_node)
    _, costs = situation.roads.graph.cheapest_vertices(nodes, tree.cost)
    nearest = np.argsort(hours_of(costs), kind="stable")[:NEAREST_STOPPING_PLACES]
    routes = routes_avoiding(driving, situation.start, situation.next_stop_node, nodes[nearest])
    found = {place: routes.links(index) for index, place in enumerate(nearest.tolist())}
    return {place: links for place, links in found.items() if links is not None}
