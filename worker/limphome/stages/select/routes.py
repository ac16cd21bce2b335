"""A plan's drives as the two routes that the answer shows, its tow, and the ways of its van and its spare.

The two part at the last stop if the truck delivers first, and otherwise at the repair.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from limphome.messages.recommendation import Route
from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.driving import Travel, travel_along
from limphome.model.plan import ORDINARY, HandOver, Mend, Plan, Tow, driven_links
from limphome.model.score import ScoredPlan
from limphome.site.geometry.shapes import describe_route, route_polyline
from limphome.site.site import Site, SpareTruck
from limphome.stages.enrich import Case

DECIMALS = 6


class _Names(NamedTuple):
    end_nodes: list[str]  # of each link
    description: str


def first_route(case: Case, plan: Plan) -> Route:
    site, situation = case.site, case.situation
    links = driven_links(plan.steps[: _parting(plan)])
    if len(links):
        travel = travel_along(situation.modes[plan.mode].driving, links, situation.offset_km)
        polyline = route_polyline(site, links, situation.offset_km)
    else:  # it stops where it is
        links = situation.from_truck(NO_LINKS)
        travel = Travel(km=0.0, hours=0.0)
        polyline = route_polyline(site, links, situation.offset_km, situation.offset_km)
    names = _names(site, links.tobytes())
    return _route(names.end_nodes, travel, names.description, polyline)


def second_route(case: Case, plan: Plan) -> Route | None:
    site, situation = case.site, case.situation
    if not situation.tour.stops:
        return None
    links = driven_links(plan.steps[_parting(plan) :])
    if plan.van and plan.van.place is None:
        names = _names(site, links.tobytes())
        travel = travel_along(situation.modes[ORDINARY].driving, links, situation.offset_km)
        polyline = route_polyline(site, links, situation.offset_km)
        return _route(names.end_nodes, travel, names.description, polyline)
    start = situation.tour.stops[-1].node if plan.delivers_first else site.workshops[plan.workshop].node
    if plan.van and plan.van.place is not None:
        start = situation.stopping_nodes[plan.van.place]
    travel = travel_along(situation.modes[plan.mode if plan.delivers_first else ORDINARY].driving, links)
    return _from_node(site, start, links, travel)


def van_route(case: Case, van: Mend) -> Route:
    """It ends at the truck, which on the spot is part of the way along a link."""
    site, situation = case.site, case.situation
    start, links = site.workshops[van.workshop].node, van.links
    travel = van_travel(case, van)
    if van.place is not None:
        return _from_node(site, start, links, travel)
    nodes = [site.node_id(start), *_names(site, links.tobytes()).end_nodes]
    links = np.append(links, np.int32(situation.link))
    return _route(
        nodes, travel, main_roads(site, links), route_polyline(site, links, 0.0, situation.offset_km)
    )


def van_travel(case: Case, van: Mend) -> Travel:
    situation = case.situation
    km = float(situation.roads.length_km[van.links].sum()) + (
        situation.offset_km if van.place is None else 0.0
    )
    return Travel(km=km, hours=van.wait_h - case.live.updates.workshops[van.workshop].tow_dispatch_h)


def spare_route(case: Case, spare: SpareTruck, hand_over: HandOver) -> Route:
    links = hand_over.links
    return _from_node(case.site, spare.node, links, travel_along(case.situation.tour.driving, links))


def tow_route(case: Case, entry: ScoredPlan) -> Route | None:
    site, situation = case.site, case.situation
    plan, score = entry
    position, tow = next(
        ((at, step) for at, step in enumerate(plan.steps) if isinstance(step, Tow)), (0, None)
    )
    if tow is None:
        return None
    if plan.stopping_place is None:
        links = situation.from_truck(tow.links)
        start = []
        polyline = route_polyline(site, links, situation.offset_km)
    else:
        links = tow.links
        start = [site.node_id(situation.stopping_nodes[plan.stopping_place])]
        polyline = _polyline(site, links.tobytes())
    travel = Travel(km=towed_km(case, plan, tow), hours=score.step_ends_h[position] - entry.start_h(position))
    names = _names(site, links.tobytes())
    return _route([*start, *names.end_nodes], travel, names.description, polyline)


def main_roads(site: Site, links: Ints) -> str:
    return _names(site, links.tobytes()).description


def towed_km(case: Case, plan: Plan, tow: Tow) -> float:
    situation = case.situation
    if plan.stopping_place is None:
        return situation.travel_from_truck(tow.links, ORDINARY).km
    return float(situation.roads.length_km[tow.links].sum())


def _parting(plan: Plan) -> int | None:
    return plan.last_stop_at if plan.delivers_first else plan.repair_at


def _from_node(site: Site, start: int, links: Ints, travel: Travel) -> Route:
    names = _names(site, links.tobytes())
    nodes = [site.node_id(start), *names.end_nodes]
    return _route(nodes, travel, names.description, _polyline(site, links.tobytes()))


def _route(nodes: list[str], travel: Travel, description: str, polyline: str | None) -> Route:
    return Route(
        nodes=nodes,
        km=round(travel.km, DECIMALS),
        hours=round(travel.hours, DECIMALS),
        description=description,
        polyline=polyline,
    )


# Decisions share second routes, and trucks share roads, so the same links come up again and again.
@lru_cache(maxsize=128)
def _polyline(site: Site, packed_links: bytes) -> str | None:
    return route_polyline(site, _unpacked(packed_links))


@lru_cache(maxsize=256)
def _names(site: Site, packed_links: bytes) -> _Names:
    links = _unpacked(packed_links)
    end_nodes = site.node_ids(site.network.links["to_node"][links])
    return _Names(end_nodes=end_nodes, description=describe_route(site, links))


def _unpacked(packed_links: bytes) -> Ints:
    return np.frombuffer(packed_links, np.int32).copy()
