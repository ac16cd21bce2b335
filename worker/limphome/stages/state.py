"""Live state: for each field of a link, workshop or vehicle, its latest reading."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from limphome.messages.errors import MessageError, Reason
from limphome.messages.updates import TrafficUpdate, Update, WorkshopUpdate
from limphome.site.site import Site
from limphome.stages.clock import in_zone


class Reading(NamedTuple):
    """One field of one update. It is stored as a JSON list, so the order of its fields must stay."""

    type: str
    key: str
    field: str
    time_s: float  # since 1970
    until_s: float | None
    value: Any
    zone_assumed: bool

    @property
    def slot(self) -> tuple[str, str, str]:
        """What it is a reading of. Each slot keeps only its latest."""
        return self.type, self.key, self.field

    @property
    def slot_name(self) -> str:
        """The slot as it is stored."""
        return f"{self.type} {self.field} {self.key}"

    @property
    def rank(self) -> tuple[float, str]:
        """The higher wins its slot. The text settles equal times, so that arrival order never matters."""
        return self.time_s, json.dumps(self, sort_keys=True)

    def in_force(self, now_s: float) -> bool:
        return self.until_s is None or now_s < self.until_s


@dataclass(frozen=True, eq=False)
class State:
    """The winning `traffic` and `workshop` readings. Work is cached by this object, so reuse it."""

    readings: tuple[Reading, ...] = ()


def latest(readings: Iterable[Reading]) -> tuple[Reading, ...]:
    winners: dict[tuple[str, str, str], Reading] = {}
    for reading in readings:
        holder = winners.setdefault(reading.slot, reading)
        if holder is not reading and reading.rank > holder.rank:
            winners[reading.slot] = reading
    return tuple(winners[slot] for slot in sorted(winners))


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
