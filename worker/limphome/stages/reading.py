"""One field of one update, and which of two such readings counts."""

import json
from typing import Any, NamedTuple

from limphome.stages.dates import CLOCK_ERROR_S, FAR_AHEAD_S, is_confirmed

_ENCODER = json.JSONEncoder(sort_keys=True)


class Reading(NamedTuple):
    """One field of one update. It is stored as a JSON list, so the order of its fields must stay."""

    type: str
    key: str
    field: str
    time_s: float  # since 1970
    until_s: float | None
    value: Any
    zone_assumed: bool
    arrived_s: float | None = None  # when it reached the service. It is stored outside the list

    @property
    def slot(self) -> tuple[str, str, str]:
        """What it is a reading of."""
        return self.type, self.key, self.field

    @property
    def slot_name(self) -> str:
        """The slot as it is stored."""
        return f"{self.type} {self.field} {self.key}"

    @property
    def rank(self) -> tuple[float, str]:
        """The higher wins its slot. The text settles equal times, so that arrival order never matters."""
        return self.time_s, _ENCODER.encode(self[:-1])

    @property
    def is_confirmed(self) -> bool:
        return is_confirmed(self.time_s, self.arrived_s)

    def is_believed(self, now_s: float) -> bool:
        """By a plan whose clock stands at `now_s`."""
        return self.time_s < now_s + FAR_AHEAD_S or self.is_confirmed

    def supersedes(self, other: "Reading") -> bool:
        """Otherwise both are kept, since the later date may be wrong. lua/apply.lua has the same rule."""
        if self._overrules(other):
            return True
        if other._overrules(self):
            return False
        if self.time_s == other.time_s:
            return self.rank >= other.rank
        return self.time_s > other.time_s and self.is_believed(other.time_s)

    def _overrules(self, other: "Reading") -> bool:
        """A reading that was dated ahead of its arrival yields to a sound one that is dated after that."""
        if self.arrived_s is None or other.arrived_s is None:
            return False
        is_sound = self.time_s <= self.arrived_s + CLOCK_ERROR_S
        is_other_ahead = other.time_s > other.arrived_s + CLOCK_ERROR_S
        came_later = self.arrived_s >= other.arrived_s and self.time_s > other.arrived_s - CLOCK_ERROR_S
        return is_sound and is_other_ahead and came_later

    def in_force(self, now_s: float) -> bool:
        return self.until_s is None or now_s < self.until_s
