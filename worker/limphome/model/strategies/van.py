"""Plans in which the truck stops, and a van mends it where it stands."""

from math import inf

from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.driving import tree_to
from limphome.model.plan import ORDINARY, Drive, Mend, Plan, Step, Strategy
from limphome.model.situation import Situation
from limphome.model.strategies.repair import serve_the_rest
from limphome.model.strategies.tow import routes_to_stopping_places, towing_plan
from limphome.model.trees import links_to_root
from limphome.model.vans import first_van


def van_plans(situation: Situation) -> list[Plan]:
    """On the spot, and at the nearest stopping places."""
    if situation.vans is None:
        return []
    plans = [van_plan(situation)]
    for place, links in routes_to_stopping_places(situation).items():
        plans += [van_plan(situation, place, links, mode) for mode in range(len(situation.modes))]
    return [plan for plan in plans if plan]


def van_plan(
    situation: Situation, place: int | None = None, to_place: Ints = NO_LINKS, mode: int = ORDINARY
) -> Plan | None:
    """None if no van can come, no tow truck can if it fails, or the mended truck has no way on."""
    mend = _mend(situation, place)
    onward = _onward(situation, place)
    if mend is None or onward is None:
        return None
    steps: list[Step] = [] if place is None else [Drive(situation.from_truck(to_place))]
    return Plan(strategy=Strategy.STOP_AND_REPAIR, mode=mode, steps=(*steps, mend, *onward))


def _mend(situation: Situation, place: int | None) -> Mend | None:
    roads, vans = situation.roads, situation.vans
    if vans is None:
        return None
    if place is None:
        van = first_van(roads, vans, int(roads.state.map.from_node[situation.link]), situation.link)
        along_the_link_h = situation.offset_km / float(roads.speed_kmh[situation.link])
    else:
        van = first_van(roads, vans, situation.stopping_nodes[place])
        along_the_link_h = 0.0
    if_it_fails = _tow_by_the_rescuer(situation, place) if vans.success_share < 1 else ()
    if van is None or if_it_fails is None:
        return None
    return Mend(
        place=place,
        workshop=van.workshop,
        links=van.links,
        wait_h=van.hours + along_the_link_h,
        through_closure=van.through_closure,
        if_it_fails=if_it_fails,
    )


def _tow_by_the_rescuer(situation: Situation, place: int | None) -> tuple[Step, ...] | None:
    workshop = situation.rescuers_workshop(place)
    plan = None if workshop is None else towing_plan(situation, workshop, place)
    if plan is None:
        return None
    return plan.steps if place is None else plan.steps[1:]  # it has driven there already


def _onward(situation: Situation, place: int | None) -> list[Step] | None:
    tour = situation.tour
    if not tour.stops:
        return []
    tree = tree_to(tour.driving, tour.stops[0].node)
    start = situation.tow_start(place)
    if tree.cost[start] == inf:
        return None
    links = links_to_root(tree, start)
    return serve_the_rest(tour, 0, situation.from_truck(links) if place is None else links)
