"""One party's routes as GPX 1.1. They are tracks, since a device plans a GPX route again by its own map."""

from collections.abc import Iterator
from datetime import UTC
from typing import NamedTuple

import polyline
from lxml import etree

from limphome.messages.recommendation import Place
from limphome.stages.hand_over.briefing import SPARE, TRUCK, VAN, Briefing, NothingToHandOverError, one_line

_NAMESPACE = "http://www.topografix.com/GPX/1/1"
_OSM_LICENCE = "https://opendatacommons.org/licenses/odbl/1-0/"
_OSM_COPYRIGHT = "https://www.openstreetmap.org/copyright"

Element = etree._Element


class _Waypoint(NamedTuple):
    place: Place
    name: str
    kind: str
    description: str | None = None


def gpx_for(briefing: Briefing, party: str = TRUCK) -> bytes:
    """Raises `NothingToHandOverError` for a plan that must not be followed: a device would not say so."""
    if briefing.objection:
        raise NothingToHandOverError(" ".join(briefing.cautions(party)))
    if party not in briefing.parties:
        raise NothingToHandOverError(f"this decision has routes only for: {', '.join(briefing.parties)}")
    if briefing.answer.places.truck.lat is None:
        raise NothingToHandOverError("the site has no usable coordinates, so there is no GPX")
    root = etree.Element(f"{{{_NAMESPACE}}}gpx", version="1.1", creator="limphome", nsmap={None: _NAMESPACE})  # type: ignore[dict-item]
    _add_metadata(root, briefing, party)
    for waypoint in _waypoints(briefing, party):
        if waypoint.place.lat is not None and waypoint.place.lon is not None:
            element = _add_point(root, "wpt", lat=waypoint.place.lat, lon=waypoint.place.lon)
            _add_texts(element, name=waypoint.name, desc=waypoint.description, type=waypoint.kind)
    for name, route in briefing.routes_of(party):
        if points := polyline.decode(route.polyline or ""):
            track = _add(root, "trk")
            _add_texts(track, name=name, desc=route.description)
            segment = _add(track, "trkseg")
            for lat, lon in points:
                _add_point(segment, "trkpt", lat=lat, lon=lon)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _add_metadata(root: Element, briefing: Briefing, party: str) -> None:
    answer = briefing.answer
    credit = answer.site.attribution
    sentences = [*briefing.cautions(party), f"{briefing.decision.summary}.", f"{briefing.reference}.", credit]
    metadata = _add(root, "metadata")
    name = answer.vehicle_id if party == TRUCK else f"The {party} for {answer.vehicle_id}"
    _add_texts(metadata, name=name, desc=" ".join(filter(None, sentences)))
    if credit and "openstreetmap" in credit.casefold():
        _add_texts(_add(metadata, "copyright", author="OpenStreetMap contributors"), license=_OSM_LICENCE)
        _add_texts(_add(metadata, "link", href=_OSM_COPYRIGHT), text=credit)
    _add_texts(metadata, time=f"{answer.issued_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}")


def _waypoints(briefing: Briefing, party: str) -> Iterator[_Waypoint]:
    """In the order in which the party gets there."""
    places, decision, shop = briefing.answer.places, briefing.decision, briefing.workshop
    contact = ", ".join(filter(None, (shop.address, shop.phone)))
    workshop = _Waypoint(shop, name=briefing.workshop_name, kind="workshop", description=contact)
    stops = [
        _Waypoint(stop, name=f"Stop {stop.number}" + (f": {stop.name}" if stop.name else ""), kind="stop")
        for stop in places.customers
    ]
    before_repair, after_repair = stops[: decision.after_stops], stops[decision.after_stops :]
    if party == TRUCK:
        yield _Waypoint(places.truck, name="Start", kind="start")
        yield from before_repair
        if briefing.lay_by and briefing.lay_by_name:
            yield _Waypoint(briefing.lay_by, name=briefing.lay_by_name, kind="lay-by")
        if not decision.van_route:
            yield workshop
        if not decision.spare_id:
            yield from after_repair
    elif party == SPARE and briefing.spare:
        yield _Waypoint(briefing.spare, name="Start", kind="start")
        yield workshop
        yield from after_repair
    elif party == VAN and briefing.standing_place:
        yield workshop
        name = f"Truck {briefing.answer.vehicle_id}"
        yield _Waypoint(briefing.standing_place, name=name, kind="truck", description=briefing.lay_by_name)


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    return etree.SubElement(parent, f"{{{_NAMESPACE}}}{tag}", attributes)


def _add_texts(parent: Element, **texts: str | None) -> None:
    """In the order given, which must be the schema's."""
    for tag, text in texts.items():
        if text:
            _add(parent, tag).text = one_line(text)


def _add_point(parent: Element, tag: str, *, lat: float, lon: float) -> Element:
    # The schema takes no exponent, and no longitude of +180.
    lon = (round(lon, 6) + 180) % 360 - 180
    return _add(parent, tag, lat=f"{lat:.6f}", lon=f"{lon:.6f}")
