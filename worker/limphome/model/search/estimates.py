"""What the bounded search assumes about each link: the costs of one breakdown at its middle."""

from dataclasses import replace

import numpy as np

from limphome.model.amounts import AMOUNTS
from limphome.model.arrays import Floats, Records
from limphome.model.cells import single_points
from limphome.model.outcomes import breakdowns_at
from limphome.model.situation import DrivingMode, Situation

_SAME_TRAFFIC_WITHIN_H = 0.25
_LINKS_AT_ONCE = 200_000  # bounds the memory on a large network

ESTIMATE = np.dtype(
    [
        ("hours", "f4"),  # inf if the search is to keep off the link
        ("exposure", "f4"),
        ("public_h", "f4"),
        ("recovery_h", "f4"),  # from the breakdown until the mission is finished
    ]
)


def estimate_links(situation: Situation, mode: DrivingMode, weights: Floats, reached_h: Floats) -> Records:
    """`reached_h` is when the truck can be at each vertex. Links to a vertex with inf are left out."""
    roads = situation.roads
    driving = mode.driving
    estimates = np.zeros(len(weights), ESTIMATE)
    estimates["hours"] = np.inf
    estimates["exposure"] = driving.hours if mode.life.in_hours else roads.length_km
    left_h = reached_h[roads.graph.arrival]
    wanted = np.flatnonzero(np.isfinite(weights + left_h)).astype(np.int32)
    # With a deadline of now, a breakdown's delay is the time at which the mission is finished.
    stops_due_now = tuple(stop._replace(deadline_h=0.0) for stop in situation.tour.stops)
    due_now = replace(situation, tour=replace(situation.tour, stops=stops_due_now))
    for first in range(0, len(wanted), _LINKS_AT_ONCE):
        links = wanted[first : first + _LINKS_AT_ONCE]
        time_h = np.maximum(left_h[links] - driving.hours[links] / 2, 0)
        points = single_points(links, roads.length_km[links] / 2, time_h)
        amounts = np.zeros(len(links), AMOUNTS)
        breakdowns_at(due_now, driving, points, amounts, _SAME_TRAFFIC_WITHIN_H)
        estimates["hours"][links] = np.where(np.isfinite(amounts["delay_h"]), weights[links], np.inf)
        estimates["public_h"][links] = amounts["public_h"]
        estimates["recovery_h"][links] = amounts["delay_h"] - time_h
    return estimates
