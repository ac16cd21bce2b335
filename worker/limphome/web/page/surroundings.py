"""What the map of now shows besides the trucks: workshops with their bays, spares and closures."""

import threading
from datetime import UTC, datetime

from pydantic import BaseModel

from limphome.pipeline.retry import NotReadyError
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.present import state_version
from limphome.pipeline.store.snapshots import Snapshots
from limphome.site.hours import opening_periods
from limphome.site.site import Site
from limphome.stages.bookings import Booking, full_periods
from limphome.stages.clock import at_second
from limphome.stages.enrich.live import UpdatesInForce, updates_in_force
from limphome.stages.enrich.workshops import WorkshopStatus
from limphome.stages.state import State
from limphome.stages.wording import Words
from limphome.web.page.closures import Closure, closures_at

_FRESH_FOR_S = 30
_BOOKINGS_AHEAD_S = 24 * 3600
_BOOKINGS_LISTED = 50  # at one workshop


class Span(BaseModel):
    start: datetime
    end: datetime


class ListedBooking(Span):
    vehicle_id: str | None


class WorkshopNow(BaseModel):
    id: str
    name: str
    lat: float | None
    lon: float | None
    status: WorkshopStatus
    wait_h: float
    phone: str | None
    has_van: bool
    bays: int | None
    bays_taken: int
    next_full: Span | None
    """When every bay is taken: now, or else next within 24 hours."""
    bookings: list[ListedBooking]
    """Those of the next 24 hours, the earliest first."""


class SpareNow(BaseModel):
    id: str
    name: str
    lat: float | None
    lon: float | None
    available: bool
    ready_h: float
    reserved_for: str | None
    """The vehicle whose chosen plan uses it."""


class Surroundings(BaseModel):
    time: datetime
    workshops: list[WorkshopNow]
    spares: list[SpareNow]
    closures: list[Closure]
    closures_left_out: int


class CurrentSurroundings:
    """One copy of the shared state for all pages."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._snapshots = Snapshots(store)
        self._lock = threading.Lock()
        self._latest: tuple[object, bytes] | None = None

    def state(self) -> State:
        with self._lock:
            state = self._snapshots.at(state_version(self._store))
        if state is None:
            raise NotReadyError("the traffic is changing too quickly to be read: try again")
        return state

    def as_json(self, site: Site, now_s: float) -> bytes:
        state = self.state()
        occasion = (site.version, state, now_s // _FRESH_FOR_S)
        with self._lock:
            if self._latest is None or self._latest[0] != occasion:
                self._latest = occasion, _surroundings(site, state, now_s).model_dump_json().encode()
            return self._latest[1]


def _surroundings(site: Site, state: State, now_s: float) -> Surroundings:
    settings = site.settings
    now = at_second(now_s, settings.zone)
    updates = updates_in_force(site, state, now_s)
    is_open = opening_periods(site, now, days=1).is_open.tolist()
    words = Words(zone=settings.zone, today=now, units=settings.units)
    closures = closures_at(site, updates.told, state.feeds, words)
    return Surroundings(
        time=now,
        workshops=[_workshop(site, updates, index, is_open[index], now_s) for index in range(len(is_open))],
        spares=_spares(site, updates),
        closures=closures.listed,
        closures_left_out=closures.left_out,
    )


def _workshop(site: Site, updates: UpdatesInForce, index: int, is_open: bool, now_s: float) -> WorkshopNow:
    shop = updates.workshops[index]
    lat, lon = site.node_lat_lon(shop.node) or (None, None)
    status = WorkshopStatus.OPEN if is_open else WorkshopStatus.SHUT
    booked = updates.bookings.at_workshop.get(index, [])
    bookings = [
        booking for booking in booked if booking.end_s > now_s and booking.start_s < now_s + _BOOKINGS_AHEAD_S
    ]
    bookings.sort(key=lambda booking: booking.start_s)
    return WorkshopNow(
        id=shop.workshop_id,
        name=shop.name,
        lat=lat,
        lon=lon,
        status=status if shop.available else WorkshopStatus.UNAVAILABLE,
        wait_h=shop.wait_h,
        phone=shop.phone,
        has_van=shop.has_van,
        bays=shop.bays,
        bays_taken=_bays_taken([booking for booking in bookings if booking.start_s <= now_s]),
        next_full=_next_full(booked, shop.bays or 0, now_s),
        bookings=[
            ListedBooking(
                vehicle_id=booking.vehicle_id,
                start=datetime.fromtimestamp(booking.start_s, UTC),
                end=datetime.fromtimestamp(booking.end_s, UTC),
            )
            for booking in bookings[:_BOOKINGS_LISTED]
        ],
    )


def _spares(site: Site, updates: UpdatesInForce) -> list[SpareNow]:
    vehicle_ids = {each.spare_id: each.vehicle_id for each in updates.bookings.reservations.values()}
    points = [site.node_lat_lon(spare.node) or (None, None) for spare in updates.spares]
    return [
        SpareNow(
            id=spare.spare_id,
            name=spare.name,
            lat=lat,
            lon=lon,
            available=spare.available,
            ready_h=spare.ready_h,
            reserved_for=vehicle_ids.get(spare.spare_id),
        )
        for spare, (lat, lon) in zip(updates.spares, points, strict=True)
    ]


def _next_full(bookings: list[Booking], bays: int, now_s: float) -> Span | None:
    for start_s, end_s in full_periods(bookings, bays):
        if end_s > now_s and start_s < now_s + _BOOKINGS_AHEAD_S:
            return Span(start=datetime.fromtimestamp(start_s, UTC), end=datetime.fromtimestamp(end_s, UTC))
    return None


def _bays_taken(bookings: list[Booking]) -> int:
    """One truck takes one bay, however often it is booked."""
    vehicle_ids = [booking.vehicle_id for booking in bookings]
    return vehicle_ids.count(None) + len(set(filter(None, vehicle_ids)))
