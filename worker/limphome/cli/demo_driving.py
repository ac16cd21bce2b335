"""Where a truck of the demo is. It follows the chosen plan, and until there is one it carries on."""

import math
from datetime import datetime
from typing import NamedTuple

import numpy as np
import polyline

from limphome.messages.recommendation import Decision, Recommendation, Route
from limphome.site.geometry.globe import distance_m

_MOVING_KINDS = ("drive", "tow")


class Whereabouts(NamedTuple):
    lat: float
    lon: float
    heading_deg: float | None


def followed_plan(answer: Recommendation) -> Decision | None:
    """None for a truck that stands and waits to be told."""
    if any(notice.code == "advice_withdrawn" for notice in answer.warnings):
        return None
    if answer.chosen:
        return answer.decision(answer.chosen)
    must_stop = answer.broken_down or any(notice.code == "red_stop_lamp" for notice in answer.warnings)
    return None if must_stop else answer.decision(answer.baseline)


def whereabouts(plan: Decision, time: datetime) -> Whereabouts | None:
    """None while it has not left the place from which the plan starts."""
    km = _km_covered(plan, time)
    place = None
    for route in (plan.first_route, plan.tow_route, plan.second_route):
        if route and route.polyline and route.km > 0 and km > 0:
            place = _along(route, share=min(km / route.km, 1.0))
            km = round(km - route.km, 2)  # a route's length is rounded
    return place


def _km_covered(plan: Decision, time: datetime) -> float:
    km = 0.0
    for entry in plan.timeline:
        if entry.actor == "truck" and entry.kind in _MOVING_KINDS and entry.start < time:
            share = 1.0 if entry.end <= time else (time - entry.start) / (entry.end - entry.start)
            km += (entry.km or 0.0) * share
    return km


def _along(route: Route, share: float) -> Whereabouts:
    points = np.array(polyline.decode(route.polyline or ""))
    if len(points) < 2:
        return Whereabouts(lat=float(points[0, 0]), lon=float(points[0, 1]), heading_deg=None)
    along_m = np.concatenate(([0.0], np.cumsum(distance_m(points[:-1], points[1:]))))
    target_m = share * along_m[-1]
    lat, lon = (float(np.interp(target_m, along_m, degrees)) for degrees in points.T)
    next_point = int(np.clip(along_m.searchsorted(target_m), 1, len(points) - 1))
    north, east = points[next_point] - points[next_point - 1]
    heading_deg = math.degrees(math.atan2(east * math.cos(math.radians(lat)), north)) % 360
    return Whereabouts(lat=round(lat, 6), lon=round(lon, 6), heading_deg=round(heading_deg))
