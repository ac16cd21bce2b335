"""How a `traffic` update is kept as readings, and which links a reading is about.

| `type`       | `key`                                    | `field`      | `value`                         |
| `traffic`    | the link's id                            | the update's | the update's                    |
| `traffic_at` | the place, as JSON                       | the update's | the update's                    |
| `event`      | the event's id, and its link's if it has | `event`      | its place or link, and the rest |
"""

import json
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from limphome.messages.errors import MessageError, Reason
from limphome.messages.road_event import Effect, Event, Period, Vehicles
from limphome.messages.road_place import RoadPlace
from limphome.messages.updates import OnlyFor, TrafficUpdate
from limphome.site.matching import Mismatch, match_place
from limphome.site.site import Site
from limphome.stages.clock import in_zone
from limphome.stages.reading import Reading
from limphome.stages.traffic.feed_state import detector_links, event_links

BY_LINK, BY_PLACE, EVENT = "traffic", "traffic_at", "event"
TRAFFIC_TYPES = (BY_LINK, BY_PLACE, EVENT)
MEASURED_FIELDS = ("flow", "speed_kmh")
_KEYS_REMEMBERED = 200_000


def traffic_readings(site: Site, update: TrafficUpdate, dated: Reading) -> list[Reading]:
    """`dated` has the update's times. Raises `MessageError` if its link or place is not on the site."""
    kind, key = _where(site, update)
    changes = update.changes()
    if not update.is_event:
        return [dated._replace(type=kind, key=key, field=field, value=changes[field]) for field in changes]

    from_s = in_zone(update.valid_from, site.settings.zone).timestamp() if update.valid_from else None
    if from_s is not None and dated.until_s is not None and dated.until_s < from_s:
        raise MessageError(Reason.INVALID_MESSAGE, "is before valid_from", field="valid_until")
    # A flow is measured, and so is no part of an event.
    flow = changes.pop("flow", None)
    if flow is not None and from_s is not None and from_s > dated.time_s:
        raise MessageError(Reason.INVALID_MESSAGE, "cannot be given for a later valid_from", field="flow")
    readings = [] if flow is None else [dated._replace(type=kind, key=key, field="flow", value=flow)]
    value = {"id": update.event_id, "by": kind, "at": key, "from_s": from_s, **changes}
    if update.only_for:
        value["only_for"] = update.only_for.model_dump(include=set(OnlyFor.model_fields), exclude_none=True)
    # One id may stand for many links, as in what `match` prints. Without an id, the start stands in.
    name = [update.event_id or from_s, key] if kind == BY_LINK or not update.event_id else [update.event_id]
    return [*readings, dated._replace(type=EVENT, key=json.dumps(name), field=EVENT, value=value)]


def links_of(site: Site, reading: Reading) -> tuple[int, ...]:
    """None if this site lacks its link or place. A flow or speed at a point holds for a stretch of road."""
    find = _remembered_links(site)
    if reading.type == EVENT:
        return find(reading.value["by"], reading.value["at"], False)
    return find(reading.type, reading.key, reading.type == BY_PLACE and reading.field in MEASURED_FIELDS)


def event_of(reading: Reading) -> Event:
    """Without its places, which `links_of` stands for."""
    value = reading.value
    effect = Effect(
        closed=bool(value.get("closed")),
        lanes_closed=value.get("lanes_closed"),
        capacity_share=value.get("capacity_share"),
        speed_limit_kmh=value.get("speed_kmh"),
    )
    return Event(
        id=value["id"] or "",
        places=(),
        periods=(Period(start_s=value["from_s"], end_s=reading.until_s),),
        effect=effect,
        vehicles=Vehicles(**value.get("only_for", {})),
    )


def subject_of(reading: Reading) -> str:
    """For people: a link's or workshop's id, an event's id, or where a place begins."""
    kind, key = reading.type, reading.key
    if kind == EVENT:
        if reading.value["id"]:
            return str(reading.value["id"])
        kind, key = reading.value["by"], reading.value["at"]
    if kind != BY_PLACE:
        return key
    place = _place_of(key)
    lat, lon = place.points[0]
    return f"{place.road or 'the road'} at {lat:.5f}, {lon:.5f}"


def _where(site: Site, update: TrafficUpdate) -> tuple[str, str]:
    """The type and key of its readings."""
    place = update.place
    if place is None:
        if links := _remembered_links(site)(BY_LINK, update.key, False):
            return BY_LINK, site.link_id(links[0])
        raise MessageError(Reason.UNKNOWN_REFERENCE, f"the site has no link {update.key!r}", field="link_id")
    key = _place_key(place)
    if not _remembered_links(site)(BY_PLACE, key, False):
        result = match_place(site, _place_of(key))
        cause = result.text if isinstance(result, Mismatch) else "It covers no link."
        raise MessageError(Reason.INVALID_LOCATION, cause, field="path" if update.path else "location")
    return BY_PLACE, key


def _place_key(place: RoadPlace) -> str:
    points = [[round(lat, 6), round(lon, 6)] for lat, lon in place.points]
    fields: dict[str, Any] = place._asdict() | {"points": points}
    given = {name: value for name, value in fields.items() if value != RoadPlace._field_defaults.get(name)}
    return json.dumps(given, separators=(",", ":"))


def _place_of(key: str) -> RoadPlace:
    fields = json.loads(key)
    return RoadPlace(**fields | {"points": tuple(map(tuple, fields["points"]))})


@lru_cache(maxsize=1)
def _remembered_links(site: Site) -> Callable[[str, str, bool], tuple[int, ...]]:
    """One state differs from the last in a few readings, but all are looked up again."""
    return lru_cache(maxsize=_KEYS_REMEMBERED)(partial(_links, site))


def _links(site: Site, kind: str, key: str, is_measured: bool) -> tuple[int, ...]:
    if kind == BY_LINK:
        return site.find_links(key)
    place = _place_of(key)
    result = match_place(site, place)
    is_detector = is_measured and len(place.points) == 1
    return tuple(detector_links(site, result) if is_detector else event_links([result]))
