"""Plans in which the truck stops and is towed."""

import numpy as np

from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.driving import route_from_root, tree_from
from limphome.model.plan import ORDINARY, Drive, Plan, Stand, Step, Strategy, Tow
from limphome.model.situation import Situation
from limphome.model.strategies.repair import repair_and_finish
from limphome.model.trees import links_to_root

NEAREST_STOPPING_PLACES = 4


def towing_plans(situation: Situation) -> list[Plan]:
    """On the spot, and at the nearest stopping places. None unless the site has some or the lamp is red."""
    if not situation.stopping_nodes and situation.must_stop_within_km is None:
        return []
    plans = [towing_plan(situation)]
    for place, links in _routes_to_stopping_places(situation).items():
        plans += [towing_plan(situation, place, links, mode) for mode in range(len(situation.modes))]
    return [plan for plan in plans if plan]


def towing_plan(
    situation: Situation, place: int | None = None, to_place: Ints = NO_LINKS, mode: int = ORDINARY
) -> Plan | None:
    """From a stopping place, or from where the truck is. None if no tow truck can help there."""
    workshop = int(situation.rescue.rows["workshop"][situation.rescue_row(place)])
    if workshop < 0:
        return None
    tow_tree = situation.roads.tow_tree(situation.usable_workshops[workshop])
    steps: list[Step] = [] if place is None else [Drive(situation.from_truck(to_place))]
    steps += [Stand(place), Tow(links_to_root(tow_tree, situation.tow_start(place)))]
    steps += repair_and_finish(situation, workshop, stops_served=0)
    return Plan(strategy=Strategy.STOP_AND_TOW, mode=mode, steps=tuple(steps))


def _routes_to_stopping_places(situation: Situation) -> dict[int, Ints]:
    nodes = situation.stopping_nodes
    if not nodes:
        return {}
    driving = situation.modes[ORDINARY].driving
    tree = tree_from(driving, situation.start, situation.next_stop_node)
    hours = situation.roads.graph.least_at_nodes(tree.cost)[list(nodes)]
    nearest = np.argsort(hours, kind="stable")[:NEAREST_STOPPING_PLACES].tolist()
    routes = {place: route_from_root(driving, tree, nodes[place]) for place in nearest}
    return {place: links for place, links in routes.items() if links is not None}
