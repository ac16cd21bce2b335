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
LonLat = tuple[float, float]

_NOT_PROPERTIES = {
    "id",
    "first_route",
    "second_route",
    "tow_route",
    "van_route",
    "spare_route",
    "breakdown_profile",
    "timeline",
    "fleet_cost_items",
}
_CUSTOMER_PROPERTIES = {"number", "name", "earliest", "deadline", "service_h"}
_DECIMALS = 5  # as in the routes' polylines


def print_geojson(answers: Iterable[Recommendation]) -> None:
    features = [feature for answer in answers for feature in _features(answer)]
    if features and not any(feature["geometry"] for feature in features):
        click.echo("warning: the site has no usable coordinates, so no feature has a geometry", err=True)
    click.echo(json.dumps({"type": "FeatureCollection", "features": features}))


def _features(answer: Recommendation) -> Iterator[Json]:
    yield from _route_features(answer)
    yield from _place_features(answer)


def _route_features(answer: Recommendation) -> Iterator[Json]:
    for decision in answer.decisions:
        for leg, route in enumerate((decision.first_route, decision.second_route), start=1):
            if route:
                yield _route_feature(answer, decision, route, kind="route", leg=leg)
        others = {"tow": decision.tow_route, "van": decision.van_route, "spare_route": decision.spare_route}
        for kind, route in others.items():
            if route:
                yield _route_feature(answer, decision, route, kind=kind, leg=None)


def _route_feature(
    answer: Recommendation, decision: Decision, route: Route, kind: str, leg: int | None
) -> Json:
    return _feature(
        answer,
        _line(route),
        kind=kind,
        **_decision_properties(answer, decision),
        leg=leg,
        km=route.km,
        hours=route.hours,
        description=route.description,
    )


def _decision_properties(answer: Recommendation, decision: Decision) -> Json:
    return {
        "decision_id": decision.id,
        "recommended": decision.id == answer.recommended,
        "baseline": decision.id == answer.baseline,
        **decision.model_dump(mode="json", exclude=_NOT_PROPERTIES),
        **{f"fleet_cost_{item}": cost for item, cost in decision.fleet_cost_items.items()},
        "currency": answer.site.currency,
    }


def _place_features(answer: Recommendation) -> Iterator[Json]:
    places = answer.places
    yield _feature(answer, _point(places.truck), kind="truck")
    for customer in places.customers:
        about_stop = customer.model_dump(mode="json", include=_CUSTOMER_PROPERTIES)
        yield _feature(answer, _point(customer), kind="customer", **about_stop)
    for workshop in places.workshops:
        yield _feature(
            answer,
            _point(workshop),
            kind="workshop",
            workshop_id=workshop.id,
            name=workshop.name,
            status=workshop.status,
        )
    for stop in places.stops:
        yield _feature(answer, _point(stop), kind="stop", stop_id=stop.id, name=stop.name)
    for spare in places.spares:
        yield _feature(answer, _point(spare), kind="spare", spare_id=spare.id, name=spare.name)


def _feature(answer: Recommendation, geometry: Json | None, /, **properties: object) -> Json:
    return {
        "type": "Feature",
        "geometry": geometry,
        "properties": {
            "alarm_id": answer.alarm_id,
            "vehicle_id": answer.vehicle_id,
            "revision": answer.revision,
            **properties,
            "attribution": answer.site.attribution,
        },
    }


def _point(place: Place) -> Json | None:
    if place.lat is None:
        return None
    return {"type": "Point", "coordinates": [place.lon, place.lat]}


def _line(route: Route) -> Json | None:
    """None for a leg that goes nowhere."""
    points = polyline.decode(route.polyline or "", geojson=True)
    if len(set(points)) < 2:
        return None
    parts = _cut_at_date_line(points)
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "LineString", "coordinates": points}


def _cut_at_date_line(points: list[LonLat]) -> list[list[LonLat]]:
    parts = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            date_line_lon = copysign(180, lon)
            # The short way round. It is zero from 180 to -180, which are the same meridian.
            step_deg = next_lon + 2 * date_line_lon - lon
            share_before_line = (date_line_lon - lon) / step_deg if step_deg else 0
            crossing_lat = round(lat + share_before_line * (next_lat - lat), _DECIMALS)
            parts[-1].append((date_line_lon, crossing_lat))
            parts.append([(-date_line_lon, crossing_lat)])
        parts[-1].append((next_lon, next_lat))
    return parts
