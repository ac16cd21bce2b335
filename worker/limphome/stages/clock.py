"""Times in the site's zone. The machine's own zone and clock play no part."""

from bisect import bisect_left
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from limphome.model.traffic import Clock
from limphome.stages import dates

_CHANGE_HORIZON_S = 7 * 24 * 3600


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """The same instant at the site's UTC offset. A time with no offset is read as the site's.

    In the hour that the clocks repeat or skip, that is the offset from before the change. The result has
    a fixed offset, because Python subtracts and compares times of one zone by the wall clock.
    """
    return at_second(dates.epoch_s(moment, zone), zone)


@lru_cache(maxsize=1024)  # one step of a plan ends when the next begins
def at_second(epoch_s: float, zone: tzinfo) -> datetime:
    offset = datetime.fromtimestamp(epoch_s, zone).utcoffset() or timedelta()
    return datetime.fromtimestamp(epoch_s, timezone(offset))


@lru_cache(maxsize=4096)  # live readings come in batches of one time
def week_clock(epoch_s: float, zone: tzinfo) -> Clock:
    """The local time of the week at `epoch_s`, and the change of the clocks that soon follows, if any."""
    local = datetime.fromtimestamp(epoch_s, zone)
    seconds = local.second + local.microsecond / 1e6
    week_h = local.weekday() * 24 + local.hour + local.minute / 60 + seconds / 3600
    now_s = int(epoch_s)
    before_h = _offset_h(epoch_s, zone)
    change_by_h = _offset_h(now_s + _CHANGE_HORIZON_S, zone) - before_h
    if not change_by_h:
        return Clock(epoch_h=epoch_s / 3600, week_h=week_h)
    seconds_ahead = range(now_s, now_s + _CHANGE_HORIZON_S)
    change_s = now_s + bisect_left(seconds_ahead, True, key=lambda at: _offset_h(at, zone) != before_h)
    return Clock(
        epoch_h=epoch_s / 3600,
        week_h=week_h,
        change_after_h=(change_s - epoch_s) / 3600,
        change_by_h=change_by_h,
    )


def _offset_h(epoch_s: float, zone: tzinfo) -> float:
    return (datetime.fromtimestamp(epoch_s, zone).utcoffset() or timedelta()) / timedelta(hours=1)
