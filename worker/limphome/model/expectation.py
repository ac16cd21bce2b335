"""From the losses of single outcomes to the risks of a route."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, kernel
from limphome.model.delay import ON_TIME_H
from limphome.model.points import Points

STRETCHES = 12
_TAIL_PROBABILITY = 0.05


class Outcomes(NamedTuple):
    """One entry for each breakdown point."""

    public_h: Floats
    delay_h: Floats
    late: Floats
    flags: Ints


class Unbroken(NamedTuple):
    """One entry for each route: its outcome with no breakdown."""

    public_h: Floats
    delay_h: Floats
    delivered_after: Ints  # links; a breakdown past them leaves the delay as it is


RISK = np.dtype(
    [
        ("public_h", np.float64),
        ("delay_h", np.float64),
        ("breakdown_probability", np.float64),
        ("late_probability", np.float64),
        ("delay_p95_h", np.float64),
        ("flags", np.int64),
    ]
)


def expected_risks(cells: Points, outcomes: Outcomes, unbroken: Unbroken) -> Records:
    """risk = Σ mass * loss(point) + (1 - Σ mass) * loss(no breakdown). inf if an outcome has no end.

    It overwrites the delay of the outcomes that follow the delivery.
    """
    risks = np.zeros(len(unbroken.delay_h), RISK)
    _accumulate(risks, cells, outcomes, unbroken)
    return risks


@kernel
def _accumulate(risks: Records, cells: Points, outcomes: Outcomes, unbroken: Unbroken) -> None:
    points = cells.points
    for route in range(len(risks)):
        risk, first, end = risks[route], cells.starts[route], cells.starts[route + 1]
        delay_h = unbroken.delay_h[route]
        for index in range(first, end):
            if points[index].step >= unbroken.delivered_after[route]:
                outcomes.delay_h[index], outcomes.late[index] = delay_h, delay_h > ON_TIME_H
            mass = points[index].mass
            if mass > 0:
                risk.breakdown_probability += mass
                risk.public_h += mass * outcomes.public_h[index]
                risk.delay_h += mass * outcomes.delay_h[index]
                risk.late_probability += mass * outcomes.late[index]
                risk["flags"] |= outcomes.flags[index]
        survival = max(1 - risk.breakdown_probability, 0.0)
        risk.public_h += survival * unbroken.public_h[route]
        risk.delay_h += survival * delay_h
        risk.late_probability += survival * (delay_h > ON_TIME_H)
        risk.delay_p95_h = _delay_p95_h(points[first:end], outcomes.delay_h[first:end], delay_h, survival)


@kernel
def _delay_p95_h(points: Records, delay_h: Floats, unbroken_h: float, survival: float) -> float:
    """The least delay that is exceeded with a probability of at most 5%, by bisection on the outcomes."""
    low_h, high_h, guess_h = 0.0, np.inf, unbroken_h
    while low_h < high_h - ON_TIME_H:
        exceeded, above_h, below_h = 0.0, np.inf, 0.0
        for index in range(len(points) + 1):
            value_h = delay_h[index] if index < len(points) else unbroken_h
            if value_h > guess_h:
                exceeded += points[index].mass if index < len(points) else survival
                above_h = min(above_h, value_h)
            else:
                below_h = max(below_h, value_h)
        if exceeded > _TAIL_PROBABILITY + 1e-12:
            low_h = above_h
        else:
            high_h = below_h
        guess_h = 2 * low_h if high_h == np.inf else (low_h + high_h) / 2
    return high_h


@kernel
def breakdown_profiles(cells: Points, outcomes: Outcomes, route_km: Floats) -> Floats:
    """For each route and stretch: the probability of a breakdown, its mean loss and its mean delay."""
    profiles, weights = np.zeros((len(route_km), 3, STRETCHES)), np.zeros((len(route_km), STRETCHES))
    for route in range(len(route_km)):
        for index in range(cells.starts[route], cells.starts[route + 1]):
            point = cells.points[index]
            stretch = min(int(point.route_km / route_km[route] * STRETCHES), STRETCHES - 1)
            profiles[route, 0, stretch] += point.mass
            if outcomes.public_h[index] + outcomes.delay_h[index] < np.inf and point.cell_km > 0:
                weights[route, stretch] += point.cell_km
                share = point.cell_km / weights[route, stretch]
                profiles[route, 1, stretch] += share * (
                    outcomes.public_h[index] - profiles[route, 1, stretch]
                )
                profiles[route, 2, stretch] += share * (outcomes.delay_h[index] - profiles[route, 2, stretch])
    return profiles
