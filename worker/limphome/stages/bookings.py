"""What is booked: a workshop's own bookings, and what the chosen plans have reserved."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import tzinfo
from typing import NamedTuple

from limphome.messages.errors import MessageError, Reason
from limphome.messages.updates import BookingUpdate
from limphome.stages.dates import epoch_s
from limphome.stages.reading import Reading

BOOKING = "booking"
"""The type and the field of the reading that a `booking` update leaves."""
RESERVATION = "reservation"
"""The same for a chosen plan. Its key is the alarm's id, and only the store's scripts write it."""
BOOKED_TYPES = (BOOKING, RESERVATION)
GRACE_S = 15 * 60
"""A reservation stays where it is while its repair moves by no more than this."""

Period = tuple[float, float]


class Booking(NamedTuple):
    """The value of such a reading. That of a cancelled booking is None."""

    workshop_id: str | None  # None if it takes no bay
    start_s: float
    end_s: float
    vehicle_id: str | None
    spare_id: str | None = None
    spare_called_s: float | None = None
    tow_due_s: float | None = None  # when the tow truck that was called is to reach the truck


def booking_reading(update: BookingUpdate, workshop_id: str | None, dated: Reading, zone: tzinfo) -> Reading:
    """`workshop_id` is in the site's spelling. Raises `MessageError` if it ends before it starts."""
    reading = dated._replace(key=update.booking_id, field=BOOKING)
    if update.cancelled or not (update.start and update.end):
        return reading
    start_s, end_s = epoch_s(update.start, zone), epoch_s(update.end, zone)
    if end_s <= start_s:
        raise MessageError(Reason.INVALID_MESSAGE, "must be after the booking's start", field="end")
    booking = Booking(workshop_id=workshop_id, start_s=start_s, end_s=end_s, vehicle_id=update.vehicle_id)
    is_zone_assumed = dated.zone_assumed or not (update.start.tzinfo and update.end.tzinfo)
    return reading._replace(value=booking._asdict(), zone_assumed=is_zone_assumed)


def reservation_reading(alarm_id: str, booking: Booking) -> Reading:
    """It has no date, since it holds for every plan from the moment at which it is stored."""
    return Reading(
        type=RESERVATION,
        key=alarm_id,
        field=RESERVATION,
        time_s=0.0,
        until_s=None,
        value=booking._asdict(),
        zone_assumed=False,
    )


def full_periods(bookings: Iterable[Booking], bays: int) -> list[Period]:
    """When every bay is taken, in order. One truck takes one bay, however often it is booked."""
    changes: dict[float, int] = defaultdict(int)
    for start_s, end_s in _stays(bookings):
        changes[start_s] += 1
        changes[end_s] -= 1
    periods = []
    taken = 0
    full_since_s = None
    for time_s in sorted(changes):
        taken += changes[time_s]
        if taken >= bays and full_since_s is None:
            full_since_s = time_s
        elif taken < bays and full_since_s is not None:
            periods.append((full_since_s, time_s))
            full_since_s = None
    return periods


def _stays(bookings: Iterable[Booking]) -> list[Period]:
    stays = []
    booked_until_s: dict[str, float] = {}
    for booking in sorted(bookings, key=lambda each: each.start_s):
        start_s = booking.start_s
        if booking.vehicle_id is not None:
            start_s = max(start_s, booked_until_s.get(booking.vehicle_id, start_s))
            booked_until_s[booking.vehicle_id] = max(start_s, booking.end_s)
        if start_s < booking.end_s:
            stays.append((start_s, booking.end_s))
    return stays
