"""Local time: the hour of the week, traffic profiles over it, and a workshop's opening hours."""

import math
from datetime import UTC, datetime, time, timedelta

DAYS = ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"]
WEEK_H = 168
DAYS_AHEAD = 30


class Clock:
    """Turns hours after the alarm into local time."""

    def __init__(self, alarm_time, zone):
        self.start = alarm_time.astimezone(UTC)
        self.zone = zone
        self.past_the_hour = self.start.timestamp() % 3600 / 3600
        self.hour_starts = {}
        self.openings = {}

    def hours_to(self, moment):
        if isinstance(moment, str):
            moment = datetime.fromisoformat(moment)
        return (moment.astimezone(UTC) - self.start).total_seconds() / 3600

    def hour_of_week(self, hours):
        # Clocks change on the hour, so one look-up serves a whole hour.
        whole = math.floor(hours + self.past_the_hour)
        if whole not in self.hour_starts:
            local = (self.start + timedelta(hours=whole - self.past_the_hour, seconds=1)).astimezone(
                self.zone
            )
            self.hour_starts[whole] = 24 * local.weekday() + local.hour + local.minute / 60
        return (self.hour_starts[whole] + hours + self.past_the_hour - whole) % WEEK_H

    def open_spans(self, opening_hours):
        """(opens, shuts) in order, for `24/7`, `off` or rules like `Mo-Fr 08:00-12:00,13:00-17:00; Sa …`."""
        if opening_hours not in self.openings:
            self.openings[opening_hours] = sorted(self.list_spans(opening_hours))
        return self.openings[opening_hours]

    def list_spans(self, opening_hours):
        if opening_hours in ("24/7", "off"):
            return [(-math.inf, math.inf)] if opening_hours == "24/7" else []
        spans = []
        for ahead in range(DAYS_AHEAD):
            midnight = datetime.combine(self.start.astimezone(self.zone), time(), self.zone) + timedelta(
                ahead
            )
            for rule in opening_hours.split("; "):
                days, times = rule.split(" ")
                for span in times.split(",") if midnight.weekday() in weekdays(days) else []:
                    ends = [midnight + timedelta(hours=hour_of_day(end)) for end in span.split("-")]
                    spans.append((self.hours_to(ends[0]), self.hours_to(ends[1])))
        return spans

    def repaired_at(self, workshop, arrival, repair_h):
        """Wait for it to open, then `wait_h` on the clock, then for a bay that stays free to the end."""
        spans = self.open_spans(workshop.opening_hours)
        its_turn = next(max(arrival, opens) for opens, shuts in spans if shuts > arrival) + workshop.wait_h
        for earliest in [its_turn, *sorted(end for _, end in workshop.bookings if end > its_turn)]:
            start, end = work(spans, earliest, repair_h)
            if has_a_free_bay(workshop, start, end):
                return end
        raise AssertionError("every bay is free after the last booking")


def work(spans, earliest, hours):
    """The start and the end of work that is done only in those spans."""
    first_start = None
    for opens, shuts in spans:
        if shuts > earliest:
            start = max(earliest, opens)
            first_start = start if first_start is None else first_start
            if start + hours <= shuts + 1e-9:
                return first_start, start + hours
            hours -= shuts - start
    raise ValueError(f"the repair needs more than {DAYS_AHEAD} days")


def has_a_free_bay(workshop, start, end):
    """The workshop is fullest at the start, or when a booking begins."""
    moments = [start, *(begins for begins, _ in workshop.bookings if start < begins < end - 1e-9)]
    return all(
        sum(begins <= moment + 1e-9 < ends for begins, ends in workshop.bookings) < workshop.bays
        for moment in moments
    )


def hour_of_day(text):
    hours, minutes = text.split(":")
    return int(hours) + int(minutes) / 60


def weekdays(text):
    days = []
    for part in text.split(","):
        days += range(DAYS.index(part[:2]), DAYS.index(part[-2:]) + 1)
    return days


def week_points(rows):
    """(hour of the week, flow) in order, with the neighbouring weeks' nearest points at either end."""
    points = sorted(
        (24 * day + hour_of_day(row["time"]), float(row["flow"]))
        for row in rows
        for day in weekdays(row.get("days", "Mo-Su"))
    ) or [(0, 0)]
    return [(points[-1][0] - WEEK_H, points[-1][1]), *points, (points[0][0] + WEEK_H, points[0][1])]
