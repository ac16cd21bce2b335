"""When each workshop has no bay for this truck."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.model.recovery import repair_ends_h
from limphome.model.workshops import Workshops
from limphome.site.site import Site
from limphome.stages.bookings import GRACE_S, RESERVATION, Booking, Period, full_periods
from limphome.stages.state import Reading

# Later bookings are left out, so that a repair after them ends within the opening hours that are known.
_HORIZON_H = 21 * 24.0


class FullPeriods(NamedTuple):
    """Those of a workshop are `periods[first[workshop] : end[workshop]]`."""

    periods_s: Floats
    first: Ints
    end: Ints


class Bookings(NamedTuple):
    """All that is booked. An alarm works through only the workshops at which its own truck is."""

    at_workshop: dict[int, list[Booking]]  # only where the bays are limited
    reservations: dict[str, Booking]  # by alarm id
    workshops_of_vehicle: dict[str, set[int]]
    full: FullPeriods

    @classmethod
    def of(cls, site: Site, readings: Iterable[Reading]) -> "Bookings":
        at_workshop = defaultdict(list)
        reservations = {}
        workshops_of_vehicle = defaultdict(set)
        for reading in readings:
            booking = Booking(**reading.value)
            if reading.type == RESERVATION:
                reservations[reading.key] = booking
            workshop = site.find_workshop(booking.workshop_id) if booking.workshop_id else None
            if workshop is not None and site.workshops[workshop].bays:
                at_workshop[workshop].append(booking)
                if booking.vehicle_id:
                    workshops_of_vehicle[booking.vehicle_id].add(workshop)
        periods = {
            workshop: full_periods(bookings, site.workshops[workshop].bays or 0)
            for workshop, bookings in at_workshop.items()
        }
        nowhere = np.zeros(len(site.workshops), np.int32)
        return cls(
            at_workshop=dict(at_workshop),
            reservations=reservations,
            workshops_of_vehicle=dict(workshops_of_vehicle),
            full=_with_periods(FullPeriods(periods_s=np.empty((0, 2)), first=nowhere, end=nowhere), periods),
        )

    def full_for(self, site: Site, vehicle_id: str, reservation: Booking | None) -> FullPeriods:
        """A truck never queues behind its own booking, and keeps its bay if it is a little late."""
        periods = {}
        for workshop in self.workshops_of_vehicle.get(vehicle_id, ()):
            shop = site.workshops[workshop]
            others = [each for each in self.at_workshop[workshop] if each.vehicle_id != vehicle_id]
            periods[workshop] = full_periods(others, shop.bays or 0)
            if reservation and reservation.workshop_id == shop.workshop_id:
                periods[workshop] = _with_grace_after(reservation, periods[workshop])
        return _with_periods(self.full, periods) if periods else self.full


def with_bookings(workshops: Workshops, full: FullPeriods, start_s: float) -> Workshops:
    """`start_s` is the model's hour 0."""
    table = workshops.table.copy()
    table["first_full"] = full.first
    table["end_full"] = full.end
    full_h = np.minimum((full.periods_s - start_s) / 3600, _HORIZON_H)
    return Workshops(table=table, periods=workshops.periods, full=full_h)


def are_booked_out(workshops: Workshops) -> Bools:
    """Whether no repair fits in before the horizon."""
    is_booked_out = np.zeros(len(workshops.table), bool)
    if len(workshops.full):
        booked = np.flatnonzero(workshops.table["end_full"] > workshops.table["first_full"]).astype(np.int32)
        is_booked_out[booked] = repair_ends_h(workshops, booked, np.zeros(len(booked)), False) >= _HORIZON_H
    return is_booked_out


def _with_periods(full: FullPeriods, by_workshop: dict[int, list[Period]]) -> FullPeriods:
    first, end = full.first.copy(), full.end.copy()
    added: list[Period] = []
    for workshop, periods in by_workshop.items():
        first[workshop] = len(full.periods_s) + len(added)
        added += periods
        end[workshop] = len(full.periods_s) + len(added)
    periods_s = np.concatenate((full.periods_s, np.array(added, np.float64).reshape(-1, 2)))
    return FullPeriods(periods_s=periods_s, first=first, end=end)


def _with_grace_after(reservation: Booking, periods: list[Period]) -> list[Period]:
    reserved_until_s = reservation.end_s
    # A plan counts the tow truck's whole way again, and so looks later than the truck will be.
    grace_end_s = reserved_until_s + GRACE_S if reservation.tow_due_s is None else np.inf
    return [
        (max(start_s, grace_end_s) if start_s >= reserved_until_s else start_s, end_s)
        for start_s, end_s in periods
        if start_s < reserved_until_s or end_s > grace_end_s
    ]
