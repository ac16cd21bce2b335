"""A plan's drives as the two routes that the answer shows, and its tow.

The two part at the last stop if the truck delivers first, and otherwise at the repair.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from limphome.messages.recommendation import Route
from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.driving import Travel, travel_along
from limphome.model.plan import ORDINARY, Plan, Tow, driven_links
from limphome.model.score import ScoredPlan
from limphome.site.geometry.shapes import describe_route, route_polyline
from limphome.site.site import Site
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
    start = situation.tour.stops[-1].node if plan.delivers_first else site.workshops[plan.workshop].node
    travel = travel_along(situation.modes[plan.mode if plan.delivers_first else ORDINARY].driving, links)
    names = _names(site, links.tobytes())
    nodes = [site.node_id(start), *names.end_nodes]
    return _route(nodes, travel, names.description, _polyline(site, links.tobytes()))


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
