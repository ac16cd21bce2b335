"""Drivers' clocks, in terms that the vendors share."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, Protocol

from limphome.messages.alarm import Driver
from limphome.messages.errors import LimphomeError
from limphome.messages.updates import DriverUpdate

Rules = Literal["eu", "us"]
# Faults wait while the clocks are fetched, so a slow reply is soon given up.
CLOCKS_TIMEOUT_S = 10


class TruckClocks(NamedTuple):
    """What is left to the driver of one truck. None: the vendor gives no such clock."""

    vehicle_id: str
    rules: Rules
    until_break: timedelta | None
    driving_left: timedelta | None
    duty_left: timedelta | None

    @property
    def is_empty(self) -> bool:
        return self.until_break is None and self.driving_left is None and self.duty_left is None


class ClocksRound(NamedTuple):
    clocks: list[TruckClocks]
    left_out: set[str]  # for the log: why some drivers' clocks are not used


class ClocksFeed(Protocol):
    interval_s: float

    def fetch(self, urgent_vehicles: Collection[str]) -> ClocksRound:
        """If one round cannot cover the fleet, `urgent_vehicles` go first."""


class NoClocksError(LimphomeError):
    """This account does not give them."""


def driver_update(clocks: TruckClocks, *, time: datetime, valid_until: datetime) -> DriverUpdate:
    driver = Driver(
        rules=clocks.rules,
        until_break_h=_hours_left(clocks.until_break),
        driving_left_h=_hours_left(clocks.driving_left),
        duty_left_h=_hours_left(clocks.duty_left),
    )
    return DriverUpdate(
        type="driver", vehicle_id=clocks.vehicle_id, time=time, valid_until=valid_until, driver=driver
    )


def _hours_left(clock: timedelta | None) -> float | None:
    """A clock that has run over is at 0, and an update takes at most a day."""
    if clock is None:
        return None
    return round(min(max(clock, timedelta()), timedelta(days=1)) / timedelta(hours=1), 4)
