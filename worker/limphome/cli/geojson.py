"""Recommendations as one GeoJSON FeatureCollection (RFC 7946), with flat properties for GIS tables."""

import json
from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import copysign
from typing import Any

import click
import polyline

from limphome.messages.recommendation import Decision, Place, Recommendation, Route

Json = dict[str, Any]
Point = tuple[float, float]

_NOT_PROPERTIES = {"id", "first_route", "second_route", "breakdown_profile"}


def print_geojson(answers: Iterable[Recommendation]) -> None:
    features = [feature for answer in answers for feature in _features(answer)]
    if features and not any(feature["geometry"] for feature in features):
        click.echo("warning: the site has no usable coordinates, so no feature has a geometry", err=True)
    click.echo(json.dumps({"type": "FeatureCollection", "features": features}))


def _features(answer: Recommendation) -> Iterator[Json]:
    shared = answer.model_dump(include={"alarm_id", "vehicle_id", "revision"})
    credit = {"attribution": answer.site.attribution}
    for geometry, properties in (*_routes(answer), *_places(answer)):
        yield {"type": "Feature", "geometry": geometry, "properties": shared | properties | credit}


def _routes(answer: Recommendation) -> Iterator[tuple[Json | None, Json]]:
    for decision in answer.decisions:
        for leg, route in enumerate((decision.first_route, decision.second_route), 1):
            if route:
                own = {"leg": leg, **route.model_dump(include={"km", "hours", "description"})}
                yield _line(route), {"kind": "route", **_decision(answer, decision), **own}


def _decision(answer: Recommendation, decision: Decision) -> Json:
    return {
        "decision_id": decision.id,
        "recommended": decision.id == answer.recommended,
        "baseline": decision.id == answer.baseline,
        **decision.model_dump(mode="json", exclude=_NOT_PROPERTIES),
    }


def _places(answer: Recommendation) -> Iterator[tuple[Json | None, Json]]:
    places = answer.places
    yield _point(places.truck), {"kind": "truck"}
    if places.customer:
        yield _point(places.customer), {"kind": "customer"}
    for shop in places.workshops:
        yield (
            _point(shop),
            {"kind": "workshop", "workshop_id": shop.id, "name": shop.name, "status": shop.status},
        )
    for stop in places.stops:
        yield _point(stop), {"kind": "stop", "stop_id": stop.id, "name": stop.name}


def _point(place: Place) -> Json | None:
    return None if place.lat is None else {"type": "Point", "coordinates": [place.lon, place.lat]}


def _line(route: Route) -> Json | None:
    """None for a leg that goes nowhere."""
    points = polyline.decode(route.polyline or "", geojson=True)
    if len(set(points)) < 2:
        return None
    parts = _cut_at_date_line(points)
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "LineString", "coordinates": points}


def _cut_at_date_line(points: list[Point]) -> list[list[Point]]:
    parts = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge = copysign(180, lon)
            share = (edge - lon) / ((next_lon + 2 * edge - lon) or 1)
            crossing = round(lat + share * (next_lat - lat), 5)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((next_lon, next_lat))
    return parts
