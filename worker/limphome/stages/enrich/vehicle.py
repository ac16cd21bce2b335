"""What a vehicle's readings say at one time."""

from collections.abc import Sequence
from typing import NamedTuple

from limphome.stages import red_lamp
from limphome.stages.state import LAMP, Reading, believed, in_order


class VehicleReadings(NamedTuple):
    used: list[Reading]  # one for each field, and no lamps
    far_ahead: list[Reading]  # not used, because their dates may be wrong


def vehicle_at(readings: Sequence[Reading], now_s: float, needs_position: bool = False) -> VehicleReadings:
    """With `needs_position`, a position that is dated far ahead is better than none."""
    updates = [reading for reading in readings if reading.type != LAMP]
    lamp_positions = [red_lamp.position_at(reading) for reading in readings if reading.type == LAMP]
    # Among equal times the last one counts, so an update wins over a lamp.
    used = believed(in_order([*filter(None, lamp_positions), *updates]), now_s)
    far_ahead = [reading for reading in updates if not reading.is_believed(now_s)]
    if needs_position and not any(reading.field == "location" for reading in used):
        used += [reading for reading in far_ahead if reading.field == "location"][:1]
    return VehicleReadings(used=used, far_ahead=[reading for reading in far_ahead if reading not in used])


def reported_breakdown(vehicle: Sequence[Reading], since_s: float) -> Reading | None:
    """The vehicle's `breakdown` update, unless it is older than `since_s` or the fault has cleared since."""
    by_field = {reading.field: reading for reading in vehicle}
    breakdown = by_field.get("breakdown")
    if breakdown is None or breakdown.time_s < since_s:
        return None
    cleared = by_field.get("cleared")
    return None if cleared and cleared.time_s > breakdown.time_s else breakdown


def latest_position(position: Reading | None, breakdown: Reading | None) -> Reading | None:
    """A breakdown that says where it happened is a position too."""
    if breakdown is None or "location" not in breakdown.value:
        return position
    if position and position.time_s > breakdown.time_s:
        return position
    return breakdown._replace(field="location", until_s=None, value=breakdown.value["location"])
