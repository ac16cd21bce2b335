"""A short cut for the updates that come by the ten thousand: a link's flow and speed, and nothing else.

It gives what the general path would. It refuses nothing, and leaves whatever is unusual to that path.
"""

import json
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from limphome.messages.fields import MAX_ID_CHARS, parse_time
from limphome.pipeline.store.streams import Entry
from limphome.site.site import Site
from limphome.site.tables.cells import canonical_id

_MAX_BYTES = 1000
_LINKS_REMEMBERED = 200_000


class _PlainUpdate(BaseModel):
    """With no validator in Python, it is read ten times as fast as a `TrafficUpdate`."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    type: Literal["traffic"]
    schema_version: Annotated[int, Field(ge=1, le=1)] = 1
    link_id: Annotated[str, Field(max_length=MAX_ID_CHARS)] | Annotated[int, Field(ge=0, lt=2**63)]
    time: str
    valid_until: str | None = None
    flow: Annotated[float, Field(ge=0, le=100_000)] | None = None
    speed_kmh: Annotated[float, Field(ge=1, le=300)] | None = None


_parse = TypeAdapter(_PlainUpdate).validator.validate_json


class _Times(NamedTuple):
    """As they are stored."""

    time: str
    time_and_until: str


class _LinkId(NamedTuple):
    spelling: str  # the site's own
    as_json: str


class PlainTrafficReader:
    """For one page. It adds each reading's slot and stored text to the two lists."""

    def __init__(self, site: Site, latest_time_s: float, slots: list[str], texts: list[str]) -> None:
        self._find_link = _remembered_link_ids(site)
        self._times_of = lru_cache(maxsize=None)(partial(_times, latest_time_s))
        self._arrival_text = lru_cache(maxsize=None)(lambda milliseconds: repr(int(milliseconds) / 1000))
        self._slots = slots
        self._texts = texts

    def add(self, entry: Entry) -> bool:
        """False, with nothing added, if the entry needs the general path."""
        data = entry.fields.get(b"data", b"")
        if len(data) > _MAX_BYTES or b'"traffic"' not in data:
            return False
        try:
            update = _parse(data)
        except ValidationError:
            return False
        # With more commas than that, a field may be given twice.
        if data.count(b",") >= len(update.model_fields_set):
            return False
        link = self._find_link(update.link_id)
        times = self._times_of(update.time, update.valid_until)
        if link is None or times is None or (update.flow is None and update.speed_kmh is None):
            return False

        arrival = self._arrival_text(entry.id.partition("-")[0])
        start = f'{times.time},{arrival} ["traffic", {link.as_json}'
        for field, value in (("flow", update.flow), ("speed_kmh", update.speed_kmh)):
            if value is not None:
                self._slots.append(f"traffic {field} {link.spelling}")
                self._texts.append(f'{start}, "{field}", {times.time_and_until}, {value!r}, false]')
        return True


def _times(latest_time_s: float, time: str, valid_until: str | None) -> _Times | None:
    try:
        start = parse_time(time)
        end = start if valid_until is None else parse_time(valid_until)
    except ValueError:
        return None
    if start.tzinfo is None or end.tzinfo is None or end < start or start.timestamp() > latest_time_s:
        return None
    time_text = repr(start.timestamp())
    until_text = "null" if valid_until is None else repr(end.timestamp())
    return _Times(time=time_text, time_and_until=f"{time_text}, {until_text}")


@lru_cache(maxsize=1)
def _remembered_link_ids(site: Site) -> Callable[[str | int], _LinkId | None]:
    def find(link_id: str | int) -> _LinkId | None:
        spelling = canonical_id(str(link_id))
        return (
            _LinkId(spelling, json.dumps(spelling)) if spelling and spelling in site.roads.road_ids else None
        )

    return lru_cache(maxsize=_LINKS_REMEMBERED)(find)
