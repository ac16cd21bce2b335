"""A decision's two routes as the answer shows them."""

from functools import lru_cache

import numpy as np

from limphome.messages.recommendation import Route
from limphome.model.arrays import Ints
from limphome.model.driving import routes_to
from limphome.model.ending import stops_on_the_spot
from limphome.model.risk import Score
from limphome.model.situation import Option
from limphome.site.geometry.shapes import describe_route, route_polyline
from limphome.site.site import Site
from limphome.stages.enrich import Case

DECIMALS = 6


def first_route(case: Case, option: Option) -> Route:
    site, situation = case.site, case.situation
    links, standing = situation.driven(option.links), stops_on_the_spot(option)
    km, hours = (0.0, 0.0) if standing else situation.km_and_hours(option.links, option.pace)
    nodes, description = _names(site, links.tobytes())
    polyline = route_polyline(site, links, situation.offset_km, situation.offset_km if standing else None)
    return _route(nodes, km, hours, description, polyline)


def second_route(case: Case, option: Option, score: Score) -> Route | None:
    site, situation = case.site, case.situation
    if (links := second_links(case, option, score)) is None:
        return None
    start = site.workshops[score.workshop].node
    if option.onward and situation.customer is not None:
        start = situation.customer
    hours = situation.paces[option.pace if option.onward else 0].driving.hours[links].sum()
    nodes, description, km, polyline = _whole_links(site, start, links.tobytes())
    return _route(nodes, km, float(hours), description, polyline)


def second_links(case: Case, option: Option, score: Score) -> Ints | None:
    situation = case.situation
    if option.onward:
        return option.onward[score.leg].links
    if situation.customer is None:
        return None
    nodes = tuple(shop.node for shop in case.site.workshops)
    return routes_to(situation.paces[0].driving, situation.customer, nodes)[0][score.workshop]


def _route(nodes: list[str], km: float, hours: float, description: str, polyline: str | None) -> Route:
    return Route(
        nodes=nodes,
        km=round(km, DECIMALS),
        hours=round(hours, DECIMALS),
        description=description,
        polyline=polyline,
    )


# Decisions share second routes, and trucks share roads, so the same links come up again and again.
@lru_cache(maxsize=128)
def _whole_links(site: Site, start: int, packed_links: bytes) -> tuple[list[str], str, float, str | None]:
    links = np.frombuffer(packed_links, np.int32).copy()
    nodes, description = _names(site, packed_links)
    km = float(site.network.links["length_km"][links].sum())
    return [site.node_id(start), *nodes], description, km, route_polyline(site, links)


@lru_cache(maxsize=256)
def _names(site: Site, packed_links: bytes) -> tuple[list[str], str]:
    links = np.frombuffer(packed_links, np.int32)
    return site.node_ids(site.network.links["to_node"][links]), describe_route(site, links)
