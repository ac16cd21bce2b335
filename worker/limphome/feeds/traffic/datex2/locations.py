"""The many ways in which DATEX II tells a place by coordinates."""

from collections.abc import Iterable, Iterator

from limphome.feeds.traffic.content import SkipReason
from limphome.feeds.traffic.fields import number, short_text
from limphome.feeds.traffic.places import Points, checked_points, compass_heading_deg, points_from_gml
from limphome.feeds.traffic.skipping import SkipError, invalid
from limphome.feeds.traffic.xml_records import Element, children, every, first, text, texts, type_of
from limphome.messages.road_place import RoadPlace

_MEMBERS = ("locationContainedInGroup", "locationContainedInItinerary", "location")
_DISPLAY_POINTS = ("locationForDisplay", "coordinatesForDisplay")
_DIRECTIONS = (
    "tpegDirection",
    "alertCDirectionCoded",
    "alertCAffectedDirection",
    "directionRelativeOnLinearSection",
    "directionRelativeAtPoint",
)
_BOTH_DIRECTIONS = {"both", "bothWays", "allDirections"}
_RAMPS = {"entrySlipRoad", "exitSlipRoad", "slipRoads", "connectingCarriageway", "onConnector"}
_OFF_THE_ROAD = {"cycleTrack", "footpath"}


def event_places(record: Element) -> tuple[RoadPlace, ...]:
    """Only the record's own location is read: a detour or a cause has one too."""
    root = next(children(record, "groupOfLocations", "locationReference"), None)
    if root is None:
        raise SkipError(SkipReason.NO_COORDINATES)
    if (carriageways := set(texts(root, "carriageway"))) and carriageways <= _OFF_THE_ROAD:
        raise SkipError(SkipReason.OTHER_VEHICLES, ", ".join(sorted(carriageways)))
    members = [(member, _line(member) or _point(member)) for member in _members(root)]
    # A member with no coordinates tells the same place in another system, often with the direction.
    twins = [member for member, points in members if not points]
    is_both_by_twin = any(map(_is_both_directions, twins))
    places = [_place(member, points) for member, points in members if points]
    if not places:
        raise _no_place(root)
    if is_both_by_twin:
        places = [place._replace(both_directions=True) for place in places]
    return tuple(dict.fromkeys(places))


def site_place(record: Element, side: str) -> RoadPlace:
    """An OpenLR coordinate is not used: it is the start of a path that passes the site."""
    location = first(record, "measurementSiteLocation")
    if location is None:
        raise SkipError(SkipReason.NO_COORDINATES)
    points = _point(location) or _line(location)
    if not points:
        raise _no_place(location)
    place = _place(location, points)._replace(both_directions=False)
    if side in _BOTH_DIRECTIONS:
        raise SkipError(SkipReason.UNSUPPORTED, "it counts both directions together")
    if len(points) > 1 or (place.heading_deg is not None and not place.heading_is_rough):
        return place
    headings = (compass_heading_deg(side), place.heading_deg, _openlr_heading_deg(location))
    heading_deg = next((heading for heading in headings if heading is not None), None)
    return place._replace(heading_deg=heading_deg, heading_is_rough=heading_deg is not None)


def _members(location: Element) -> Iterator[Element]:
    members = list(children(location, *_MEMBERS))
    if not members:
        yield location
    for member in members:
        yield from _members(member)


def _no_place(location: Element) -> SkipError:
    if type_of(location).startswith("Area"):
        return SkipError(SkipReason.UNSUPPORTED, "its place is an area")
    if first(location, "alertCPoint", "alertCLinear") is not None:
        return SkipError(SkipReason.ONLY_ALERT_C)
    return SkipError(SkipReason.NO_COORDINATES)


def _place(location: Element, points: Points) -> RoadPlace:
    place = RoadPlace(
        points=points,
        road=short_text(text(location, "roadNumber")),
        both_directions=_is_both_directions(location),
        is_ramp=_is_ramp(location),
    )
    if len(points) > 1:
        return place
    if bearing := text(location, "bearing"):
        return place._replace(heading_deg=number(bearing, "bearing", most=360) % 360)
    heading_deg = compass_heading_deg(text(location, "tpegDirection"))
    return place._replace(heading_deg=heading_deg, heading_is_rough=heading_deg is not None)


def _is_both_directions(location: Element) -> bool:
    norway_says_so = any(code.endswith(";BOTH") for code in texts(location, "externalLocationCode"))
    return norway_says_so or not _BOTH_DIRECTIONS.isdisjoint(texts(location, *_DIRECTIONS))


def _is_ramp(location: Element) -> bool | None:
    kinds = set(texts(location, "carriageway", "locationDescriptor", "infrastructureDescriptor"))
    is_ramp, is_main = bool(kinds & _RAMPS), "mainCarriageway" in kinds
    return None if is_ramp == is_main else is_ramp


def _openlr_heading_deg(location: Element) -> float | None:
    bearing = text(location, "openlrBearing")
    if not bearing:
        return None
    turn_deg = 180 if text(location, "openlrOrientation") == "againstLineDirection" else 0
    return (number(bearing, "openlrBearing", most=360) + turn_deg) % 360


def _point(location: Element) -> Points:
    if type_of(location).startswith("Area"):
        return ()
    for names in (("pointByCoordinates",), _DISPLAY_POINTS, ("tpegPointLocation",)):
        holder = first(location, *names)
        if holder is not None and text(holder, "latitude"):
            return _points_in([holder])
    return ()


def _line(location: Element) -> Points:
    if (gml := first(location, "gmlLineString")) is not None:
        return _gml_points(gml)
    if (line := first(location, "linearByCoordinates")) is not None:
        between = sorted(every(line, "intermediatePointOnLinearElement", "intermediate"), key=_index)
        return _points_in([*children(line, "start"), *between, *children(line, "end")])
    if (tpeg := first(location, "tpegLinearLocation")) is not None:
        return _points_in([*children(tpeg, "from"), *children(tpeg, "to")])
    return ()


def _index(element: Element) -> float:
    return number(element.get("index", "0"), "index")


def _points_in(holders: Iterable[Element]) -> Points:
    return checked_points(
        (
            number(text(holder, "latitude"), "latitude", least=-90, most=90),
            number(text(holder, "longitude"), "longitude", least=-180, most=180),
        )
        for holder in holders
    )


def _gml_points(gml: Element) -> Points:
    dimension = gml.get("srsDimension") or text(gml, "srsDimension") or "2"
    step = int(number(dimension, "srsDimension", least=2, most=3))
    values = [number(word, "posList", least=-1e9) for word in text(gml, "posList").split()]
    if len(values) % step:
        raise invalid("posList", f"must hold {step} numbers for each point", len(values))
    srs_name = gml.get("srsName") or text(gml, "srsName")
    return points_from_gml(values[0::step], values[1::step], srs_name.strip())
