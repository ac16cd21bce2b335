"""MyGeotab's DutyStatusAvailability, driver by driver. DeviceStatusInfo says who is in which truck."""

import re
from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from math import inf
from time import monotonic
from typing import NamedTuple

from limphome.feeds.polling.client import retry_if_unreadable
from limphome.feeds.polling.clocks import CLOCKS_TIMEOUT_S, ClocksRound, NoClocksError, Rules, TruckClocks
from limphome.feeds.polling.geotab_session import GeotabSession, NotAllowedError
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError

_MAX_DRIVERS_A_ROUND = 100
_ASK_AGAIN_S = 300
_RULE_SET_LIFETIME_S = 3600
_NO_DRIVER = ("UnknownDriverId", "NoDriverId", "NoUserId")
_NO_RULE_SET = ("None", "None8Day", "CarrierExemption")
# The federal rules for goods. Those for passengers, short hauls, oil fields and single states differ.
_US_RULE_SET = re.compile(r"America[78]Day(Big|No34h)?(Sleeper)?")
# As .NET writes a TimeSpan.
_DURATION = re.compile(r"(-)?(?:(\d{1,3})\.)?(\d\d):(\d\d):(\d\d(?:\.\d{1,7})?)", re.ASCII)


class _RuleSet(NamedTuple):
    name: str
    read_at_s: float


class GeotabClocks:
    interval_s = 60.0

    def __init__(self, session: GeotabSession, rules: Rules | None) -> None:
        self._session = session
        self._rules = rules
        self._asked_at_s: dict[tuple[str, str], float] = {}  # by driver and truck
        self._rule_sets: dict[str, _RuleSet] = {}  # by driver

    def fetch(self, urgent_vehicles: Collection[str]) -> ClocksRound:
        try:
            return self._fetch(urgent_vehicles)
        except NotAllowedError:
            raise NoClocksError(
                "the user's clearance does not cover drivers and their availability"
            ) from None

    def _fetch(self, urgent_vehicles: Collection[str]) -> ClocksRound:
        truck_by_driver = self._trucks_by_driver()
        drivers = self._next_drivers(truck_by_driver, urgent_vehicles)
        self._read_rule_sets(drivers)
        found = ClocksRound(clocks=[], left_out=set())
        rules_by_driver: dict[str, Rules] = {}
        for driver in drivers:
            name = self._rule_sets[driver].name
            if name in _NO_RULE_SET:
                found.left_out.add("they have no rule set")
            elif rules := self._rules_of(name):
                rules_by_driver[driver] = rules
            else:
                found.left_out.add(
                    "their rule set is not the federal US one, and LIMPHOME_POLL_DRIVER_RULES is not set"
                )

        searches = [{"userSearch": {"id": driver}} for driver in rules_by_driver]
        availabilities = self._get_each("DutyStatusAvailability", searches)
        for (driver, rules), availability in zip(rules_by_driver.items(), availabilities, strict=True):
            try:
                found.clocks.append(_read_clocks(availability, truck_by_driver[driver], rules))
            except MessageError as error:
                found.left_out.add(f"{error.field} cannot be read")
        self._asked_at_s |= {(driver, truck_by_driver[driver]): monotonic() for driver in drivers}
        return found

    def _rules_of(self, rule_set: str) -> Rules | None:
        return self._rules or ("us" if _US_RULE_SET.fullmatch(rule_set) else None)

    def _trucks_by_driver(self) -> dict[str, str]:
        """A driver whom two trucks name is in the one that moves, or else in the one that reported last."""
        reply = self._session.call("Get", {"typeName": "DeviceStatusInfo"}, timeout_s=CLOCKS_TIMEOUT_S)
        with retry_if_unreadable():
            if not isinstance(reply.peek("result"), list):
                raise reply.error("result", "must be a list")
        trucks = {}
        for status in sorted(reply.peek_each("result"), key=_activity):
            driver = _referred_id(status, "driver")
            truck = _referred_id(status, "device")
            has_left = status.peek_flag("isHistoricLastDriver")
            is_offline = status.peek_flag("isDeviceCommunicating") is False
            if driver and truck and driver not in _NO_DRIVER and not has_left and not is_offline:
                trucks[driver] = truck
        return trucks

    def _next_drivers(self, truck_by_driver: dict[str, str], urgent_vehicles: Collection[str]) -> list[str]:
        """Those of the urgent trucks, and then those who were asked for longest ago."""
        self._asked_at_s = {pair: self._asked_at_s.get(pair, -inf) for pair in truck_by_driver.items()}
        asked_at_s = {
            driver: -inf if truck in urgent_vehicles else time_s
            for (driver, truck), time_s in self._asked_at_s.items()
        }
        due = [driver for driver, time_s in asked_at_s.items() if time_s <= monotonic() - _ASK_AGAIN_S]
        due.sort(key=lambda driver: (truck_by_driver[driver] not in urgent_vehicles, asked_at_s[driver]))
        return due[:_MAX_DRIVERS_A_ROUND]

    def _read_rule_sets(self, drivers: Sequence[str]) -> None:
        oldest_s = monotonic() - _RULE_SET_LIFETIME_S
        self._rule_sets = {key: known for key, known in self._rule_sets.items() if known.read_at_s > oldest_s}
        unknown = [driver for driver in drivers if driver not in self._rule_sets]
        users = self._get_each("User", [{"id": driver} for driver in unknown])
        for driver, user in zip(unknown, users, strict=True):
            self._rule_sets[driver] = _RuleSet(_referred_id(user, "hosRuleSet") or "None", monotonic())

    def _get_each(self, type_name: str, searches: Sequence[object]) -> list[Record]:
        """The first match of each search, or an empty record, in one request."""
        if not searches:
            return []
        calls = [{"method": "Get", "params": {"typeName": type_name, "search": each}} for each in searches]
        reply = self._session.call("ExecuteMultiCall", {"calls": calls}, timeout_s=CLOCKS_TIMEOUT_S)
        results = reply.peek("result")
        with retry_if_unreadable():
            if not isinstance(results, list) or len(results) != len(calls):
                raise reply.error("result", "must have one item for each call")
        matches = [Record({"matches": result}).peek_each("matches") for result in results]
        return [each[0] if each else Record({}) for each in matches]


def _referred_id(entity: Record, name: str) -> str | None:
    return entity.peek_id(name, "id") or entity.peek_id(name)


def _activity(status: Record) -> tuple[bool, datetime]:
    time = status._replace(is_utc=True).time_or_none("dateTime")
    return bool(status.peek_flag("isDriving")), time or datetime.fromtimestamp(0, UTC)


def _read_clocks(availability: Record, truck: str, rules: Rules) -> TruckClocks:
    return TruckClocks(
        vehicle_id=truck,
        rules=rules,
        until_break=_duration(availability, "rest"),
        driving_left=_duration(availability, "driving"),
        duty_left=_duration(availability, "workday"),
    )


def _duration(availability: Record, name: str) -> timedelta | None:
    if not availability.has(name):
        return None
    parts = _DURATION.fullmatch(availability.text(name) or "")
    if parts is None:
        raise availability.error(name, "must be a duration such as 07:30:00")
    minus, days, hours, minutes, seconds = parts.groups()
    duration = timedelta(days=int(days or 0), hours=int(hours), minutes=int(minutes), seconds=float(seconds))
    return -duration if minus else duration
