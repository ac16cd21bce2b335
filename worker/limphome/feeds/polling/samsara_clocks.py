"""Samsara's `/fleet/hos/clocks`, which lists every driver, each with the truck that they are signed in to."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import timedelta
from typing import NamedTuple

from limphome.feeds.polling.authorised import AuthorisedClient
from limphome.feeds.polling.client import CredentialsError, TryLaterError, retry_if_unreadable
from limphome.feeds.polling.clocks import CLOCKS_TIMEOUT_S, ClocksRound, NoClocksError, Rules, TruckClocks
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError

_MAX_PAGES = 100  # of 512 drivers
_LONGEST_CLOCK_MS = 30 * 24 * 3_600_000
_HOSTS_OUTSIDE_THE_US = ("api.eu.samsara.com", "api.ca.samsara.com")
# Of several drivers in one truck, the first of these counts. A driver whose app is offline has no status.
_STATUSES = ("driving", "yardMove", "personalConveyance", "onDuty", None, "sleeperBed", "offDuty")


class _SignedInDriver(NamedTuple):
    status: str | None
    clocks: TruckClocks

    @property
    def precedence(self) -> tuple[int, timedelta]:
        """Among equals, the shortest window: a driver who left the truck long ago has a full one."""
        duty_left = self.clocks.duty_left
        return _STATUSES.index(self.status), timedelta.max if duty_left is None else duty_left


class SamsaraClocks:
    interval_s = 300.0

    def __init__(self, server: AuthorisedClient, rules: Rules | None) -> None:
        self._server = server
        # The reply names no rules, and Samsara documents these clocks for the US.
        self._rules = rules or (None if server.host in _HOSTS_OUTSIDE_THE_US else "us")

    def fetch(self, urgent_vehicles: Collection[str]) -> ClocksRound:
        """Every round covers the fleet."""
        if self._rules is None:
            raise NoClocksError("the account is outside the US, and LIMPHOME_POLL_DRIVER_RULES is not set")
        left_out = set()
        drivers_by_vehicle = defaultdict(list)
        for entry in self._entries():
            if vehicle_id := entry.peek_id("currentVehicle", "id"):
                driver = _SignedInDriver(None, TruckClocks(vehicle_id, self._rules, None, None, None))
                try:
                    driver = _read_driver(entry, vehicle_id, self._rules)
                except MessageError as error:
                    left_out.add(f"{error.field} cannot be read")
                drivers_by_vehicle[vehicle_id].append(driver)
        at_the_wheel = [min(team, key=lambda each: each.precedence) for team in drivers_by_vehicle.values()]
        return ClocksRound([driver.clocks for driver in at_the_wheel if driver.status], left_out)

    def _entries(self) -> Iterator[Record]:
        parameters: dict[str, str] = {}
        for _ in range(_MAX_PAGES):
            body = self._page(parameters)
            with retry_if_unreadable():
                if not isinstance(body.peek("data"), list):
                    raise body.error("data", "must be a list")
                pagination = body.child("pagination")
                has_more = pagination.flag("hasNextPage")
                cursor = pagination.peek("endCursor")
                is_new = isinstance(cursor, str) and cursor not in ("", parameters.get("after"))
                if has_more and not (is_new and str(cursor).isprintable()):
                    raise pagination.error("endCursor", "must be new text")
            yield from body.peek_each("data")
            if not has_more:
                return
            parameters = {"after": str(cursor)}
        raise TryLaterError(f"the list of drivers has more than {_MAX_PAGES} pages")

    def _page(self, parameters: dict[str, str]) -> Record:
        try:
            return self._server.get("/fleet/hos/clocks", parameters, timeout_s=CLOCKS_TIMEOUT_S).body
        except CredentialsError:
            raise NoClocksError("the token lacks the scope `Read ELD Compliance Settings (US)`") from None


def _read_driver(entry: Record, vehicle_id: str, rules: Rules) -> _SignedInDriver:
    status = entry.child("currentDutyStatus").text("hosStatusType")
    clocks = entry.child("clocks")
    return _SignedInDriver(
        status=status if status in _STATUSES else None,
        clocks=TruckClocks(
            vehicle_id=vehicle_id,
            rules=rules,
            until_break=_duration(clocks.child("break"), "timeUntilBreakDurationMs"),
            driving_left=_duration(clocks.child("drive"), "driveRemainingDurationMs"),
            duty_left=_duration(clocks.child("shift"), "shiftRemainingDurationMs"),
        ),
    )


def _duration(clock: Record, name: str) -> timedelta | None:
    if not clock.has(name):
        return None
    milliseconds = clock.number(name)
    if abs(milliseconds) > _LONGEST_CLOCK_MS:
        raise clock.error(name, "is too long")
    return timedelta(milliseconds=milliseconds)
