"""Live state: the readings of each field of a link, workshop or vehicle, of which the latest counts."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from limphome.messages.errors import MessageError, Reason
from limphome.messages.updates import TrafficUpdate, Update, WorkshopUpdate
from limphome.site.site import Site
from limphome.stages.clock import in_zone
from limphome.stages.dates import CLOCK_ERROR_S, FAR_AHEAD_S, is_confirmed

LAMP = "red_lamp"
"""The type of the reading that a red alarm leaves."""
OFF_MAP = "off_map"
"""The field of the reading that a refused position leaves."""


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
        return self.time_s, json.dumps(self[:-1], sort_keys=True)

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


@dataclass(frozen=True, eq=False)
class State:
    """The `traffic` and `workshop` readings, by slot and time. Work is cached by this object, so reuse it."""

    readings: tuple[Reading, ...] = ()


def latest(readings: Iterable[Reading]) -> tuple[Reading, ...]:
    """Those that no other has superseded, by slot and time."""
    slots: dict[tuple[str, str, str], list[Reading]] = {}
    for reading in readings:
        held = slots.setdefault(reading.slot, [])
        if not any(each.supersedes(reading) for each in held):
            held[:] = [*(each for each in held if not reading.supersedes(each)), reading]
    return in_order(reading for held in slots.values() for reading in held)


def in_order(readings: Iterable[Reading]) -> tuple[Reading, ...]:
    return tuple(sorted(readings, key=lambda reading: (reading.slot, reading.time_s)))


def believed(readings: Iterable[Reading], now_s: float) -> list[Reading]:
    """For each slot, the latest reading that a plan at `now_s` believes. `readings` are in order."""
    return list({reading.slot: reading for reading in readings if reading.is_believed(now_s)}.values())


def readings_of(site: Site, update: Update) -> list[Reading]:
    """Split an update into its fields. Raises `MessageError` if the site lacks its link or workshop."""
    zone = site.settings.zone
    time_s = in_zone(update.time, zone).timestamp()
    until_s = in_zone(update.valid_until, zone).timestamp() if update.valid_until else None
    if until_s is not None and until_s < time_s:
        raise MessageError(Reason.INVALID_MESSAGE, "is before the update's time", field="valid_until")
    assumed = any(moment and moment.tzinfo is None for moment in (update.time, update.valid_until))
    key = _site_spelling(site, update)
    return [
        Reading(
            type=update.type,
            key=key,
            field=field,
            time_s=time_s,
            until_s=until_s,
            value=value,
            zone_assumed=assumed,
        )
        for field, value in update.changes().items()
    ]


def _site_spelling(site: Site, update: Update) -> str:
    if isinstance(update, TrafficUpdate):
        if links := site.find_links(update.link_id):
            return site.link_id(links[0])
    elif isinstance(update, WorkshopUpdate):
        if (index := site.find_workshop(update.workshop_id)) is not None:
            return site.workshops[index].workshop_id
    else:
        return update.key
    kind = update.KEY.removesuffix("_id")
    raise MessageError(Reason.UNKNOWN_REFERENCE, f"the site has no {kind} {update.key!r}", field=update.KEY)
