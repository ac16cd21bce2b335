"""Whether the map bears out a refusal."""

from collections.abc import Iterator
from typing import NamedTuple

from tests.audit.conditions import Trip
from tests.audit.draw import DrawnAlarm, DrawnWorkshop
from tests.audit.network import Network
from tests.audit.road_map import Step
from tests.audit.signs import PUBLIC_ROADS, Passage, signs_on_node, signs_on_way
from tests.audit.vehicles import Vehicle

_MAX_SIGNS_QUOTED = 3
_MAX_NODES_SEARCHED = 5_000


class Refusal(NamedTuple):
    alarm_id: str
    message: str
    is_true: bool
    on_the_map: str


def checked_refusal(
    network: Network, vehicle: Vehicle, alarm: DrawnAlarm, workshops: list[DrawnWorkshop], message: str
) -> Refusal:
    """It is true if the truck can reach no workshop, or not its customer, however it turns."""
    road = alarm.truck_road
    # The drawn step may since have been divided at one of the site's nodes.
    own_steps = [step for step in network.arriving[road.end] if step.way == road.way]
    reached = network.reached_from(step for step in own_steps if step.forward == road.forward)

    def gets_to(goal: Step) -> bool:
        return goal.start in reached and goal.end in reached

    if not any(gets_to(workshop.road) for workshop in workshops):
        is_true, verdict = True, f"the truck is shut in by {_signs_around(network, vehicle, road)}"
    elif not gets_to(alarm.customer_road):
        signs = _signs_around(network, vehicle, alarm.customer_road)
        is_true, verdict = True, f"a workshop is in reach, but the customer lies behind {signs}"
    else:
        is_true, verdict = False, "the truck can reach both a workshop and the customer"
    return Refusal(alarm.message["alarm_id"], message, is_true, verdict)


def _signs_around(network: Network, vehicle: Vehicle, road: Step) -> str:
    found = dict.fromkeys(_nearest_signs(network, Trip(vehicle, time=None), road))
    return "; ".join(list(found)[:_MAX_SIGNS_QUOTED]) or "one-ways or banned turns"


def _nearest_signs(network: Network, trip: Trip, road: Step) -> Iterator[str]:
    """Those at which a walk outwards from the road stops, the nearest first."""
    road_map = network.map
    seen = {road.start, road.end}
    waiting = [road]
    for step in waiting:
        on_way = signs_on_way(road_map.ways[step.way].tags, trip, forward=step.forward)
        on_node = signs_on_node(road_map.node_tags.get(step.end, {}), trip, forward=step.forward)
        closing = [
            f"{sign.tag} on {place}"
            for place, signs in ((f"way {step.way}", on_way), (f"node {step.end}", on_node))
            for sign in signs
            if sign.passage > Passage.LOCAL and sign.kind != "one-way"
        ]
        yield from closing
        if closing or len(seen) > _MAX_NODES_SEARCHED:
            continue
        for node in (step.start, step.end):
            for onward in filter(None, (next(walk, None) for walk in road_map.walks_from(node))):
                if onward.end not in seen and road_map.ways[onward.way].tags["highway"] in PUBLIC_ROADS:
                    seen.add(onward.end)
                    waiting.append(onward)
