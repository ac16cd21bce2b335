"""What the bounded search assumes about each link: the costs of one breakdown at its middle."""

from dataclasses import replace

import numpy as np

from limphome.model.arrays import Floats, Records
from limphome.model.points import single_points
from limphome.model.situation import Pace, Situation

_SAME_TRAFFIC_WITHIN_H = 0.25
_LINKS_AT_ONCE = 200_000  # bounds the memory on a large network

ESTIMATE = np.dtype(
    [
        ("hours", "f4"),  # inf if the search is to keep off the link
        ("exposure", "f4"),
        ("public_h", "f4"),
        ("recovery_h", "f4"),  # from the breakdown until the job is finished
    ]
)


def estimate_links(situation: Situation, pace: Pace, weights: Floats, reached_h: Floats) -> Records:
    """`reached_h` is when the truck can be at each vertex. Links to a vertex with inf are left out."""
    roads, driving = situation.roads, pace.driving
    estimates = np.zeros(len(weights), ESTIMATE)
    estimates["hours"], estimates["exposure"] = (
        np.inf,
        driving.hours if pace.life.in_hours else roads.length_km,
    )
    left_h = reached_h[roads.graph.arrival]
    wanted, due_now = np.flatnonzero(np.isfinite(weights + left_h)), replace(situation, deadline_h=0.0)
    for at in range(0, len(wanted), _LINKS_AT_ONCE):
        links = wanted[at : at + _LINKS_AT_ONCE].astype(np.int32)
        time_h = np.maximum(left_h[links] - driving.hours[links] / 2, 0)
        points = single_points(links, roads.length_km[links] / 2, time_h)
        public_h, _ = situation.losses(points, _SAME_TRAFFIC_WITHIN_H)
        finished_h, _ = due_now.delays(points, driving)
        estimates["hours"][links] = np.where(np.isfinite(finished_h), weights[links], np.inf)
        estimates["public_h"][links], estimates["recovery_h"][links] = public_h, finished_h - time_h
    return estimates
