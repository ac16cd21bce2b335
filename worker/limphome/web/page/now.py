"""The routes that tell the page who is looking, at which site, and how things stand there."""

from datetime import UTC, datetime
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from pydantic import TypeAdapter

from limphome.messages.errors import MessageError
from limphome.pipeline.store.connection import Store
from limphome.site.faults import ANY_FAULT
from limphome.site.geometry.shapes import describe_route
from limphome.site.geometry.snap import snap_truck
from limphome.site.site import Site
from limphome.stages.wording import Words
from limphome.web.backend import TheBackend
from limphome.web.page.dating import clock_s
from limphome.web.page.desk import TheDesk
from limphome.web.page.responses import compressed_response
from limphome.web.page.trucks import TruckNews, TruckOnMap, truck_news, trucks_on_map
from limphome.web.roles import TheCaller

_TRUCKS = TypeAdapter(list[TruckOnMap])
_FALLBACK_CODES = (ANY_FAULT, "amber", "red")
_FAULTS_OFFERED = 2000

router = APIRouter(prefix="/page")


@router.get("/caller")
async def who_calls(caller: TheCaller) -> dict[str, str | bool | None]:
    return {"name": caller.name, "may_act": caller.may_dispatch}


@router.get("/site")
async def site_summary(backend: TheBackend, desk: TheDesk) -> dict[str, Any] | None:
    site = await backend.call(lambda _: desk.site_if_any())
    return _summary(site) if site else None


@router.get("/trucks")
async def trucks(request: Request, backend: TheBackend, desk: TheDesk) -> Response:
    def respond(store: Store) -> Response:
        rows = desk.alarms.rows(store)
        site = desk.site_if_any()
        return compressed_response(
            request, _TRUCKS.dump_json(trucks_on_map(store, site, rows) if site else [])
        )

    return await backend.call(respond)


@router.get("/truck")
async def truck(backend: TheBackend, desk: TheDesk, alarm: str) -> TruckNews | None:
    """Null unless the alarm is open."""

    def respond(store: Store) -> TruckNews | None:
        row = next((row for row in desk.alarms.read_new_answers(store) if row.alarm_id == alarm), None)
        site = desk.site_if_any()
        return truck_news(store, site, row) if row and site else None

    return await backend.call(respond)


@router.get("/surroundings")
async def surroundings(request: Request, backend: TheBackend, desk: TheDesk) -> Response:
    def respond(store: Store) -> Response:
        now_s = clock_s(desk.alarms.read_new_answers(store), store.now_s())
        return compressed_response(request, desk.surroundings.as_json(desk.site(), now_s))

    return await backend.call(respond)


@router.get("/road-at")
async def road_at(
    backend: TheBackend,
    desk: TheDesk,
    lat: Annotated[float, Query(ge=-90, le=90)],
    lon: Annotated[float, Query(ge=-180, le=180)],
) -> str:
    """A sentence on where a truck at this point would be put. The map shows no road's name."""
    return await backend.call(lambda _: _nearest_road(desk.site(), lat, lon))


def _nearest_road(site: Site, lat: float, lon: float) -> str:
    try:
        position = snap_truck(site, lat, lon, None)
    except MessageError:
        return "No road of this site is near that place."
    settings = site.settings
    words = Words(zone=settings.zone, today=datetime.now(UTC), units=settings.units)
    road = describe_route(site, np.array([position.link], np.int32))
    return f"Nearest road: {road}, {words.short_distance(position.moved_m)} away."


def _summary(site: Site) -> dict[str, Any]:
    settings = site.settings
    faults = [row for row in site.faults.rows if row.code not in _FALLBACK_CODES]
    return {
        "name": settings.name,
        "time_zone": settings.time_zone,
        "currency": settings.currency,
        "units": settings.units,
        "attribution": settings.attribution,
        "has_map": bool(site.roads.geometry.usable),
        "faults": [{"code": row.code, "name": row.name} for row in faults[:_FAULTS_OFFERED]],
    }
