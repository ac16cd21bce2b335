"""A vehicle's red stop lamp. While it is on, it governs the advice on all of that vehicle's alarms.

Each red alarm, answered or refused, leaves a reading of the lamp among its vehicle's readings.
lua/shared/red_lamps.lua keeps them for the service, and batch_lamps.py for `decide`.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from limphome.messages.alarm import Alarm
from limphome.messages.life import RemainingLife
from limphome.stages.state import LAMP, Reading

UNDATED = 0.0
"""The time of a lamp whose alarm had no usable one. Only its arrival says what came after it."""

LIFE: TypeAdapter[RemainingLife] = TypeAdapter(RemainingLife)


class Lamp(NamedTuple):
    """What could be read of one red alarm. It is stored as the value of a reading."""

    alarm_id: str
    code: str | None
    remaining_life: dict[str, Any] | None
    location: dict[str, Any] | None  # the alarm's own, or else the truck's last known one
    is_own_location: bool  # and so known to be where the truck was at the lamp's time

    @classmethod
    def of(cls, reading: Reading) -> "Lamp":
        return cls(**reading.value)


def is_lit(alarm: Alarm) -> bool:
    return alarm.fault is not None and alarm.fault.lamp == "red"


def lamps_among(vehicle: Iterable[Reading]) -> list[Reading]:
    """The earliest first, and those with no date last."""
    lamps = (reading for reading in vehicle if reading.type == LAMP)
    return sorted(lamps, key=lambda lamp: (lamp.time_s == UNDATED, lamp.time_s, lamp.field))


def position_at(lamp: Reading) -> Reading | None:
    """A red alarm also tells the vehicle's other alarms where it is."""
    if not Lamp.of(lamp).is_own_location:
        return None
    return lamp._replace(type="position", field="location", value=Lamp.of(lamp).location)
