"""When a situation record holds."""

from datetime import datetime

from limphome.feeds.traffic.content import SkipReason
from limphome.feeds.traffic.datex2.publisher import Publisher
from limphome.feeds.traffic.fields import time_s_or_none
from limphome.feeds.traffic.schedules import Hours, Schedule, Window, checked_schedule, read_hours
from limphome.feeds.traffic.skipping import SkipError, invalid
from limphome.feeds.traffic.xml_records import Element, children, every, first, is_true, text, texts
from limphome.messages.road_event import Period

_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY_BY_NAME = {name: index for index, name in enumerate(_WEEKDAYS.split())}
_MONTH_BY_NAME = {name: index for index, name in enumerate(_MONTHS.split(), start=1)}
_UNREAD_RULES = (
    "applicableWeek",
    "applicableCalenderWeekWithinMonth",
    "applicableInstanceOfDayWithinMonth",
    "recurringSpecialDay",
)


def read_schedule(record: Element, publisher: Publisher) -> Schedule:
    validity = next(children(record, "validity"), None)
    if validity is None:
        raise invalid("validity", "is missing", None)
    status = text(validity, "validityStatus")
    if status == "suspended":
        raise SkipError(SkipReason.NOT_IN_FORCE, "it is suspended")
    overall = _period(validity, "overallStartTime", "overallEndTime", publisher)
    if status != "active" and overall.start_s is None:
        raise invalid("overallStartTime", "is missing", None)
    is_past_its_end = overall.end_s is not None and overall.end_s < (publisher.published_s or 0)
    if is_true(validity, "overrunning") or (status == "active" and is_past_its_end):
        overall = overall._replace(end_s=None)
    zone = _local_zone(validity, publisher)
    return checked_schedule(
        Schedule(
            overall=overall,
            windows=_windows(validity, "validPeriod", publisher, zone),
            exceptions=_windows(validity, "exceptionPeriod", publisher, zone),
        )
    )


def _local_zone(validity: Element, publisher: Publisher) -> str | float:
    """The publisher's country, or else the offset of the record's start."""
    if zone := publisher.zone:
        return zone.key
    start = text(validity, "overallStartTime")
    offset = datetime.fromisoformat(start.upper()).utcoffset() if start else None
    return offset.total_seconds() if offset else 0.0


def _period(element: Element, start_name: str, end_name: str, publisher: Publisher) -> Period:
    return Period(
        start_s=time_s_or_none(text(element, start_name), start_name, publisher.zone),
        end_s=time_s_or_none(text(element, end_name), end_name, publisher.zone),
    )


def _windows(validity: Element, name: str, publisher: Publisher, zone: str | float) -> tuple[Window, ...]:
    windows = []
    for element in every(validity, name):
        if first(element, *_UNREAD_RULES) is not None:
            raise SkipError(SkipReason.UNSUPPORTED, "a schedule by weeks of the month or by special days")
        hours = tuple(
            read_hours(text(each, "startTimeOfPeriod"), text(each, "endTimeOfPeriod"), zone)
            for each in every(element, "recurringTimePeriodOfDay")
        )
        window = Window(_period(element, "startOfPeriod", "endOfPeriod", publisher), hours)
        day_rules = list(every(element, "recurringDayWeekMonthPeriod"))
        if not day_rules:
            windows.append(window)
        windows += [
            window._replace(
                hours=hours or (Hours(start_s=0, end_s=0, zone=zone),),
                weekdays=_numbers(rule, "applicableDay", _WEEKDAY_BY_NAME),
                months=_numbers(rule, "applicableMonth", _MONTH_BY_NAME),
            )
            for rule in day_rules
        ]
    return tuple(windows)


def _numbers(rule: Element, name: str, number_by_word: dict[str, int]) -> tuple[int, ...]:
    """A rule that names none means all."""
    words = [word.lower() for word in texts(rule, name)] or list(number_by_word)
    if unknown := set(words) - number_by_word.keys():
        raise invalid(name, "is not known", min(unknown))
    return tuple(sorted({number_by_word[word] for word in words}))
