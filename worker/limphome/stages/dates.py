"""Which dates are believed. One wrong date must neither move a plan's clock nor hide the right ones.

A date is *confirmed* if its message reached the service at about that time. In a replay, and in `decide`,
none is. There a date is believed unless it lies far ahead of the plan that would use it.
"""

from datetime import datetime, tzinfo

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError, Reason
from limphome.messages.places import Location
from limphome.messages.updates import Update
from limphome.stages.wording import duration

CONFIRMED_WITHIN_S = 3600
CLOCK_ERROR_S = 60  # by which a sound sender's clock may be ahead
FAR_AHEAD_S = 12 * 3600
SHORT_WAIT_S = 15 * 60
_SILENT_AFTER_S = 600
_SILENT_AFTER_ROUNDS = 3


def is_confirmed(time_s: float, arrived_s: float | None) -> bool:
    return arrived_s is not None and abs(arrived_s - time_s) <= CONFIRMED_WITHIN_S


def is_feed_silent(silence_s: float, interval_s: float) -> bool:
    return silence_s > max(_SILENT_AFTER_S, _SILENT_AFTER_ROUNDS * interval_s)


def epoch_s(moment: datetime, zone: tzinfo) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone, fold=0)).timestamp()


def refuse_if_ahead(message: Alarm | Update, zone: tzinfo, now_s: float, max_ahead_h: float) -> None:
    """Raises `MessageError` if the message, or the position in it, is dated in the future."""
    location = _position_in(message)
    for field, moment in (("time", message.time), ("location.time", location and location.time)):
        if moment and (ahead_h := (epoch_s(moment, zone) - now_s) / 3600) > max_ahead_h:
            text = (
                f"{moment.isoformat()} is {_span(ahead_h)} in the future. "
                "Check the sender's clock and its UTC offset"
            )
            raise MessageError(Reason.FUTURE_TIME, text, field=field)


def refuse_later_position(message: Alarm | Update, zone: tzinfo) -> None:
    """Raises `MessageError` if its position was taken long after the message was written."""
    location = _position_in(message)
    if location and location.time:
        later_s = epoch_s(location.time, zone) - epoch_s(message.time, zone)
        if later_s >= FAR_AHEAD_S:
            text = f"is {_span(later_s / 3600)} after the message's own time, so one of them is wrong"
            raise MessageError(Reason.FUTURE_TIME, text, field="location.time")


def clock_at_least_s(alarm_time_s: float, arrived_s: float, now_s: float) -> float:
    """Time passes for a live alarm even if no message says so. A short wait is ignored."""
    waited_s = now_s - arrived_s
    return (
        alarm_time_s + waited_s if is_confirmed(alarm_time_s, arrived_s) and waited_s > SHORT_WAIT_S else 0.0
    )


def _position_in(message: Alarm | Update) -> Location | None:
    location = getattr(message, "location", None)
    return location if isinstance(location, Location) else None


def _span(hours: float) -> str:
    return duration(hours) if hours < 48 else f"{hours / 24:,.0f} days"
