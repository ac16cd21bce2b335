"""The red lamps that are on as a batch goes through its alarms. It has no clock but the alarms' times."""

from collections import defaultdict
from collections.abc import Sequence

from limphome.messages.alarm import Alarm
from limphome.stages.dates import FAR_AHEAD_S
from limphome.stages.red_lamp import UNDATED, Lamp, is_lit
from limphome.stages.repeats import Version
from limphome.stages.state import Reading, believed

_LAMP_LASTS_S = 24 * 3600


class BatchLamps:
    """By the rules of lua/shared/red_lamps.lua."""

    def __init__(self) -> None:
        self._by_vehicle: dict[str, list[Reading]] = defaultdict(list)

    def is_on(self, vehicle_id: str | None) -> bool:
        return bool(self._by_vehicle.get(vehicle_id or ""))

    def light(self, lamp: Reading, vehicle: Sequence[Reading], answered: Version | None) -> None:
        """Unless it is known to be out again. `answered` is the last answered alarm with its id."""
        ends_s = [each.time_s for each in believed(vehicle, lamp.time_s) if each.type == "cleared"]
        if answered and answered.vehicle_id == lamp.key:
            ends_s.append(answered.time_s)
        if not any(_ends(lamp, time_s) for time_s in ends_s):
            self._by_vehicle[lamp.key].append(lamp)

    def over(self, alarm: Alarm, time_s: float) -> list[Reading]:
        """Those that govern this alarm."""
        lamps = self._left_after(alarm, time_s)
        return [lamp for lamp in lamps if lamp.time_s == UNDATED or time_s < lamp.time_s + _LAMP_LASTS_S]

    def note_answered(self, alarm: Alarm, time_s: float) -> None:
        self._by_vehicle[alarm.vehicle_id] = self._left_after(alarm, time_s)

    def _left_after(self, alarm: Alarm, time_s: float) -> list[Reading]:
        lamps = self._by_vehicle[alarm.vehicle_id]
        if is_lit(alarm):
            return lamps
        return [
            lamp for lamp in lamps if not (Lamp.of(lamp).alarm_id == alarm.alarm_id and _ends(lamp, time_s))
        ]


def _ends(lamp: Reading, time_s: float) -> bool:
    return lamp.time_s != UNDATED and lamp.time_s < time_s < lamp.time_s + FAR_AHEAD_S
