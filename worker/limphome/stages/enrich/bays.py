"""When each workshop has no bay for this truck."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.site.site import Site
from limphome.stages.bookings import GRACE_S, RESERVATION, Booking, Period, full_periods
from limphome.stages.state import Reading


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

    def full_for(self, site: Site, vehicle_id: str, alarm_id: str) -> FullPeriods:
        """A truck never queues behind its own booking, and a little lateness does not cost it its bay."""
        periods = {}
        reservation = self.reservations.get(alarm_id)
        for workshop in self.workshops_of_vehicle.get(vehicle_id, ()):
            shop = site.workshops[workshop]
            others = [each for each in self.at_workshop[workshop] if each.vehicle_id != vehicle_id]
            periods[workshop] = full_periods(others, shop.bays or 0)
            if reservation and reservation.workshop_id == shop.workshop_id:
                periods[workshop] = _with_grace_after(reservation.end_s, periods[workshop])
        return _with_periods(self.full, periods) if periods else self.full


def _with_periods(full: FullPeriods, by_workshop: dict[int, list[Period]]) -> FullPeriods:
    first, end = full.first.copy(), full.end.copy()
    added: list[Period] = []
    for workshop, periods in by_workshop.items():
        first[workshop] = len(full.periods_s) + len(added)
        added += periods
        end[workshop] = len(full.periods_s) + len(added)
    periods_s = np.concatenate((full.periods_s, np.array(added, np.float64).reshape(-1, 2)))
    return FullPeriods(periods_s=periods_s, first=first, end=end)


def _with_grace_after(reserved_until_s: float, periods: list[Period]) -> list[Period]:
    grace_end_s = reserved_until_s + GRACE_S
    return [
        (max(start_s, grace_end_s) if start_s >= reserved_until_s else start_s, end_s)
        for start_s, end_s in periods
        if start_s < reserved_until_s or end_s > grace_end_s
    ]
