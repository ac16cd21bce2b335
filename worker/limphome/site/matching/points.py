"""Match one point to a link, or to one for each direction."""

import math
from typing import NamedTuple

from limphome.messages.road_place import RoadPlace
from limphome.site.matching.links import LinkReader, angle_deg, apart_m, bearing_deg
from limphome.site.matching.nearby import (
    MAX_UNNAMED_DISTANCE_M,
    Nearby,
    is_in_reach,
    links_near,
    of_the_road,
    point_text,
    road_text,
    why_none,
    widest_median_m,
)
from limphome.site.matching.results import Cause, Match, Mismatch
from limphome.site.matching.road_numbers import Agreement
from limphome.site.matching.stretches import straight_on

MAX_BARE_DISTANCE_M = 20  # to a road that neither its number nor an exact heading confirms
MAX_HEADING_ERROR_DEG = 45
MAX_ROUGH_ERROR_DEG = 70

_SEARCH_RADIUS_M = 80
_OPPOSITE_DEG = 120
_COURSE_M = 1_000  # a road's course is its bearing over this length
_MAX_COURSE_LINKS = 40
# Penalties: how much farther a better choice may be, and still win.
_UNCONFIRMED_ROAD_PENALTY_M = 20
_RAMP_PENALTY_M = 4
_UNCONFIRMED_HEADING_PENALTY_M = 10


class _Margin(NamedTuple):
    """By how much a rival must lose, for the point to lie plainly on the winner."""

    factor: float
    extra_m: float


_OTHER_ROAD_MARGIN = _Margin(factor=1.5, extra_m=2)
_OTHER_DIRECTION_MARGIN = _Margin(factor=2, extra_m=15)


class _Choice(NamedTuple):
    cost_m: float  # the distance plus the penalties
    spot: Nearby


def match_point(reader: LinkReader, place: RoadPlace) -> Match | Mismatch:
    point = place.points[0]
    nearby = links_near(reader, point, _SEARCH_RADIUS_M, place.road)
    spots = of_the_road(nearby, place)
    has_exact_heading = place.heading_deg is not None and not place.heading_is_rough
    unnamed_m = MAX_UNNAMED_DISTANCE_M if has_exact_heading else MAX_BARE_DISTANCE_M
    if not any(is_in_reach(spot, unnamed_m) for spot in spots):
        return why_none(nearby, place, point, unnamed_m)

    choices = _ranked(reader, spots, place)
    best = next((choice for choice in choices if is_in_reach(choice.spot, unnamed_m)), None)
    if best is None:
        heading = f"a heading of {place.heading_deg:g}°"
        text = f"Near {point_text(point)}, no traffic on {road_text(spots[0].road)} has {heading}."
        return Mismatch(Cause.WRONG_DIRECTION, text)
    if doubt := _doubt(reader, best, choices, place):
        return doubt

    links = [best.spot.link]
    if place.both_directions and (opposite := _opposite_of(reader, best.spot, place)):
        links.append(opposite.link)
        if place.heading_deg is not None and angle_deg(best.spot.bearing_deg, place.heading_deg) > 90:
            links.reverse()
    return Match(directions=tuple((link,) for link in links), distance_m=best.spot.distance_m)


def _opposite_of(reader: LinkReader, spot: Nearby, place: RoadPlace) -> Nearby | None:
    """The other direction of the spot's road at the place's first point. A one-way road has none."""
    twin = reader.twin(spot.link)
    if twin is not None:
        return spot._replace(link=twin, share=1 - spot.share, bearing_deg=(spot.bearing_deg + 180) % 360)
    if spot.road.kind.is_ramp:
        return None
    for other in links_near(reader, place.points[0], widest_median_m(spot.road), place.road):
        if _is_other_carriageway(spot, other) and reader.twin(other.link) is None:
            return other
    return None


def _is_other_carriageway(spot: Nearby, other: Nearby) -> bool:
    return angle_deg(spot.bearing_deg, other.bearing_deg) > _OPPOSITE_DEG and spot.road.continues(other.road)


def _ranked(reader: LinkReader, spots: list[Nearby], place: RoadPlace) -> list[_Choice]:
    """Those that the heading allows, the best first."""
    is_road_here = any(spot.agreement is Agreement.SAME for spot in spots)
    choices = []
    passed_nodes: dict[int, float] = {}  # the ends of the choices so far, with the least cost of each
    for spot in spots:
        ends = reader.from_node(spot.link), reader.to_node(spot.link)
        # A link that only begins or ends near the point gives way to one that leads from there past it.
        if spot.share in (0, 1) and passed_nodes.get(ends[int(spot.share)], math.inf) < spot.distance_m:
            continue
        penalty_m = _heading_penalty_m(reader, spot, place)
        if penalty_m is None:
            continue
        if is_road_here and spot.agreement is not Agreement.SAME:
            penalty_m += _RAMP_PENALTY_M if spot.road.kind.is_ramp else _UNCONFIRMED_ROAD_PENALTY_M
        choices.append(_Choice(cost_m=spot.distance_m + penalty_m, spot=spot))
        if is_in_reach(spot, MAX_BARE_DISTANCE_M):
            for node in ends:
                passed_nodes.setdefault(node, spot.distance_m + penalty_m)
    # At a node, the link that ends there wins.
    return sorted(choices, key=lambda choice: (choice.cost_m, choice.spot.share == 0, choice.spot.link))


def _heading_penalty_m(reader: LinkReader, spot: Nearby, place: RoadPlace) -> float | None:
    """None if the heading rules the link out."""
    if place.heading_deg is None:
        return 0
    error_deg = angle_deg(spot.bearing_deg, place.heading_deg)
    if place.both_directions:
        is_across = min(error_deg, 180 - error_deg) > MAX_HEADING_ERROR_DEG
        return None if is_across and not place.heading_is_rough else 0
    if not place.heading_is_rough:
        return 0 if error_deg <= MAX_HEADING_ERROR_DEG else None

    if spot.road.kind.is_ramp:  # it may loop round, so the side of its road says little of it
        return 0 if error_deg <= 90 else _UNCONFIRMED_HEADING_PENALTY_M
    runs_straight = spot.road.kind.rank == 0 and min(error_deg, 180 - error_deg) <= MAX_HEADING_ERROR_DEG
    if not runs_straight:
        error_deg = angle_deg(_course_deg(reader, spot), place.heading_deg)
    if error_deg <= MAX_ROUGH_ERROR_DEG:
        return 0
    return _UNCONFIRMED_HEADING_PENALTY_M if error_deg < 180 - MAX_ROUGH_ERROR_DEG else None


def _course_deg(reader: LinkReader, spot: Nearby) -> float:
    """From the start of the link to where its road is some way ahead."""
    start = reader.node_point(reader.from_node(spot.link))
    link = spot.link
    end = reader.node_point(reader.to_node(link))
    for _ in range(_MAX_COURSE_LINKS):
        onward = straight_on(reader, link) if apart_m(start, end) < _COURSE_M else None
        if onward is None or onward == spot.link:
            break
        link = onward
        end = reader.node_point(reader.to_node(link))
    return bearing_deg(start, end) if start != end else spot.bearing_deg


def _doubt(reader: LinkReader, best: _Choice, choices: list[_Choice], place: RoadPlace) -> Mismatch | None:
    """Why another link might be meant just as well."""
    spot = best.spot
    where = point_text(place.points[0])
    other_road = None
    for choice in choices:
        rival = choice.spot
        if rival is spot or _is_in_line(reader, spot, rival):
            continue
        if _is_other_direction(spot, rival, place):
            if not place.both_directions and _is_close(best, choice, _OTHER_DIRECTION_MARGIN):
                lack = "there is no heading" if place.heading_deg is None else "the heading fits neither well"
                text = f"Both directions of {road_text(spot.road)} pass {where}, and {lack}."
                return Mismatch(Cause.TWO_DIRECTIONS_FIT, text)
        elif other_road is None and _is_close(best, choice, _OTHER_ROAD_MARGIN):
            other_road = rival.road
    if other_road is None:
        return None
    text = f"Two roads fit {where} about equally well: {road_text(spot.road)} and {road_text(other_road)}."
    return Mismatch(Cause.TWO_ROADS_FIT, text)


def _is_other_direction(spot: Nearby, rival: Nearby, place: RoadPlace) -> bool:
    """Where nothing tells the direction, a ramp that runs the other way counts too."""
    is_undirected = place.heading_deg is None and not place.both_directions
    if is_undirected and (spot.road.kind.is_ramp or rival.road.kind.is_ramp):
        return angle_deg(spot.bearing_deg, rival.bearing_deg) > _OPPOSITE_DEG
    return _is_other_carriageway(spot, rival)


def _is_close(best: _Choice, rival: _Choice, margin: _Margin) -> bool:
    penalty_m = best.cost_m - best.spot.distance_m
    return rival.cost_m - penalty_m < margin.factor * best.spot.distance_m + margin.extra_m


def _is_in_line(reader: LinkReader, spot: Nearby, other: Nearby) -> bool:
    """Whether one leads on into the other."""
    meet = reader.to_node(spot.link) == reader.from_node(other.link) or (
        reader.from_node(spot.link) == reader.to_node(other.link)
    )
    if not meet or reader.are_twins(spot.link, other.link):
        return False
    turn_deg = angle_deg(spot.bearing_deg, other.bearing_deg)
    is_one_road = spot.road.continues(other.road) and bool(spot.road.label)
    return turn_deg <= (_OPPOSITE_DEG if is_one_road else MAX_HEADING_ERROR_DEG)
