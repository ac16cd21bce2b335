"""The driver's hours at the plan's start: the latest report, with its clocks run on since then."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import NamedTuple

from limphome.messages.alarm import Alarm
from limphome.messages.alarm import Driver as DriverReport
from limphome.messages.recommendation import Notice
from limphome.model.driver import RULES, Clocks, Driver, HoursRules
from limphome.stages.dates import epoch_s
from limphome.stages.reading import Reading
from limphome.stages.wording import duration

STALE_HOURS_H = 0.5


class HoursLeft(NamedTuple):
    """A driver's clocks at `at_s`. Times are in seconds since 1970."""

    rules_name: str
    until_break_h: float
    driving_left_h: float
    window_ends_s: float
    at_s: float
    reported_s: float
    origin: str  # of the report: `alarm` or `cache`
    report: str  # its time and its values, to tell it from any other
    unseen_h: float = 0.0  # since the report, in which the truck was not followed
    is_lapsed: bool = False  # the driver has since had time for a whole rest, so the clocks are taken as full

    @property
    def rules(self) -> HoursRules:
        return RULES[self.rules_name]

    def after_driving(self, driven_h: float, until_s: float) -> "HoursLeft":
        return self._replace(
            until_break_h=max(self.until_break_h - driven_h, 0.0),
            driving_left_h=max(self.driving_left_h - driven_h, 0.0),
            at_s=max(self.at_s, until_s),
        )

    def after_standing(self, since_s: float, until_s: float, *, is_work: bool) -> "HoursLeft":
        """`is_work` at a stop or a workshop. Elsewhere a stand that is long enough is the break."""
        if until_s <= self.at_s:
            return self
        rules = self.rules
        stood_h = (until_s - since_s) / 3600
        if stood_h >= rules.rest_h:
            return self._full(until_s)._replace(unseen_h=0.0, is_lapsed=False)
        is_break = stood_h >= (rules.stand_is_break_from_h if is_work else rules.break_h)
        return self._replace(
            until_break_h=rules.break_after_h if is_break else self.until_break_h, at_s=until_s
        )

    def unseen_until(self, until_s: float) -> "HoursLeft":
        """Nothing says what the truck did, so all that time counts as driving."""
        if until_s <= self.at_s:
            return self
        unseen_h = (until_s - self.at_s) / 3600
        hours = self._replace(unseen_h=self.unseen_h + unseen_h)
        if until_s >= max(self.window_ends_s, self.at_s) + 3600 * self.rules.rest_h:
            return hours._full(until_s)._replace(is_lapsed=True)
        return hours.after_driving(unseen_h, until_s)

    def driver_from(self, start_s: float) -> Driver:
        window_left_h = min(max(self.window_ends_s - start_s, 0.0) / 3600, self.rules.window_h)
        clocks = Clocks(
            until_break_h=self.until_break_h, driving_left_h=self.driving_left_h, window_ends_h=window_left_h
        )
        return Driver(rules=self.rules, clocks=clocks)

    def _full(self, at_s: float) -> "HoursLeft":
        rules = self.rules
        return self._replace(
            until_break_h=rules.break_after_h,
            driving_left_h=rules.driving_h,
            window_ends_s=at_s + 3600 * rules.window_h,
            at_s=at_s,
        )


def reported_hours(
    alarm: Alarm, vehicle: Sequence[Reading], zone: tzinfo, now_s: float, *, takes_later: bool
) -> HoursLeft | None:
    """`vehicle` has one reading for each field. The alarm's own hours win, unless it `takes_later` ones."""
    update = next((each for each in vehicle if each.field == "driver" and each.in_force(now_s)), None)
    if alarm.driver:
        alarm_s = epoch_s(alarm.time, zone)
        if not (takes_later and update and update.time_s > alarm_s):
            return _as_reported(alarm.driver, alarm_s, "alarm")
    return _as_reported(DriverReport.model_validate(update.value), update.time_s, "cache") if update else None


def hours_notices(hours: HoursLeft | None, start_s: float) -> Iterator[Notice]:
    if hours is None or hours.unseen_h <= STALE_HOURS_H:
        return
    age = duration((start_s - hours.reported_s) / 3600)
    assumption = (
        "That is from an earlier shift, so the plans assume a fresh driver"
        if hours.is_lapsed
        else f"The plans count {duration(hours.unseen_h)} since then as driving, so more may be left"
    )
    yield Notice(code="stale_hours", message=f"The driver's hours are {age} old. {assumption}.")


def _as_reported(report: DriverReport, time_s: float, origin: str) -> HoursLeft:
    rules = RULES[report.rules]

    def at_most(left_h: float | None, full_h: float) -> float:
        return full_h if left_h is None else min(left_h, full_h)

    return HoursLeft(
        rules_name=report.rules,
        until_break_h=at_most(report.until_break_h, rules.break_after_h),
        driving_left_h=at_most(report.driving_left_h, rules.driving_h),
        window_ends_s=time_s + 3600 * at_most(report.duty_left_h, rules.window_h),
        at_s=time_s,
        reported_s=time_s,
        origin=origin,
        report=f"{time_s} {report.rules} {report.until_break_h} {report.driving_left_h} {report.duty_left_h}",
    )
