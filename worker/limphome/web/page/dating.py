"""The time that the page's messages carry. It is the store's, since a browser's clock may be wrong.

Alarms that are replayed with old dates keep their own clock: a breakdown that was dated today would move
their plans past every deadline, and outdate the rest of the replay.
"""

from collections.abc import Iterable

from limphome.stages.dates import FAR_AHEAD_S
from limphome.stages.state import Reading
from limphome.web.page.rows import AlarmRow

_STEP_S = 1


def clock_s(rows: list[AlarmRow], now_s: float) -> float:
    """Now, unless all these alarms are replayed."""
    if not rows or not all(map(_is_replayed, rows)):
        return now_s
    return max(row.planned_from.timestamp() for row in rows)


def message_time_s(rows: list[AlarmRow], readings: Iterable[Reading], now_s: float) -> float:
    """For a message that concerns these alarms, and must count as later than these readings."""
    replayed_s = clock_s(rows, now_s)
    if replayed_s == now_s:
        return now_s
    times_s = [reading.time_s for reading in readings if reading.is_believed(replayed_s)]
    latest_s = max([replayed_s, *times_s])
    # A reading of today shows that the replay has ended.
    return latest_s + _STEP_S if latest_s + FAR_AHEAD_S <= now_s else now_s


def truck_message_time_s(rows: list[AlarmRow], readings: Iterable[Reading], now_s: float) -> float:
    """A truck's clock may be a little ahead, and a report that is dated before its alarm would not count."""
    after_alarms_s = [row.alarm_time.timestamp() + _STEP_S for row in rows]
    return max([message_time_s(rows, readings, now_s), *after_alarms_s])


def _is_replayed(row: AlarmRow) -> bool:
    return (row.issued_at - row.planned_from).total_seconds() >= FAR_AHEAD_S
