"""The places that a map of the answer shows."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from limphome.messages.recommendation import CustomerPlace, NamedPlace, Place, Places, WorkshopPlace
from limphome.model.arrays import Floats
from limphome.model.plan import Plan
from limphome.site.geometry.shapes import point_on_link
from limphome.site.site import Site
from limphome.stages.enrich import Case

NEAREST_WORKSHOPS = 20


class _WorkshopsOnTheMap(NamedTuple):
    places: list[dict[str, Any]]  # the fields of each one's `Place`
    lats: Floats
    lons: Floats


def places_of(case: Case, plans: list[Plan]) -> Places:
    site, situation = case.site, case.situation
    link_end = int(site.network.links["to_node"][situation.link])
    customers = [_at(site, stop.node, stop.moved_m) for stop in case.stops]
    truck = _at(site, link_end, case.truck_moved_m)
    truck |= _coordinates(point_on_link(site, situation.link, situation.offset_km))
    shops = _workshops_on_the_map(site)
    shown_shops = {plan.workshop for plan in plans}.union(_nearest(shops, truck))
    used_places = {plan.stopping_place for plan in plans if plan.stopping_place is not None}
    spares = {spare.spare_id: spare for plan in plans if plan.hand_over and (spare := case.spare_of(plan))}
    return Places(
        truck=Place(**truck),
        customer=Place(**customers[-1]) if customers else None,
        customers=[
            CustomerPlace(
                number=stop.number,
                name=stop.name,
                earliest=stop.earliest,
                deadline=stop.deadline,
                service_h=stop.service_h,
                **place,
            )
            for stop, place in zip(case.stops, customers, strict=True)
        ],
        workshops=[
            WorkshopPlace(
                id=site.workshops[index].workshop_id,
                name=site.workshops[index].name,
                status=case.workshop_status[index].value,
                phone=site.workshops[index].phone,
                address=site.workshops[index].address,
                bays=site.workshops[index].bays,
                has_van=site.workshops[index].has_van,
                **shops.places[index],
            )
            for index in sorted(shown_shops)
        ],
        stops=[
            NamedPlace(id=place.stop_id, name=place.name, **_at(site, place.node, place.moved_m))
            for place in (site.stopping_places[index] for index in sorted(used_places))
        ],
        spares=[
            NamedPlace(id=spare.spare_id, name=spare.name, **_at(site, spare.node, spare.moved_m))
            for spare in spares.values()
        ],
    )


def _at(site: Site, node: int, moved_m: float | None) -> dict[str, Any]:
    moved_m = None if moved_m is None else round(moved_m, 1)
    return {"node": site.node_id(node), "moved_m": moved_m, **_coordinates(site.node_lat_lon(node))}


def _coordinates(point: tuple[float, float] | None) -> dict[str, float | None]:
    return {"lat": round(point[0], 6), "lon": round(point[1], 6)} if point else {"lat": None, "lon": None}


@lru_cache(maxsize=2)  # the current site, and the one before it
def _workshops_on_the_map(site: Site) -> _WorkshopsOnTheMap:
    places = [_at(site, shop.node, shop.moved_m) for shop in site.workshops]
    return _WorkshopsOnTheMap(
        places=places,
        lats=np.array([place["lat"] for place in places], float),
        lons=np.array([place["lon"] for place in places], float),
    )


def _nearest(shops: _WorkshopsOnTheMap, truck: dict[str, Any]) -> list[int]:
    if len(shops.places) <= NEAREST_WORKSHOPS or truck["lat"] is None:
        return list(range(min(len(shops.places), NEAREST_WORKSHOPS)))
    north = shops.lats - truck["lat"]
    east = (shops.lons - truck["lon"]) * np.cos(np.radians(truck["lat"]))
    nearest: list[int] = np.argsort(np.hypot(north, east))[:NEAREST_WORKSHOPS].tolist()
    return nearest
