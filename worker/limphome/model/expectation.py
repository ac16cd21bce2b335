"""From the outcomes of plans to what can be expected of each."""

from typing import NamedTuple

import numpy as np

from limphome.model.amounts import AMOUNTS, as_matrix
from limphome.model.arrays import Floats, Ints, Records, kernel
from limphome.model.cells import Cells
from limphome.model.outcomes import Outcomes
from limphome.model.recovery import ON_TIME_H

STRETCHES = 12
_TAIL_PROBABILITY = 0.05


class Spread(NamedTuple):
    """What the means do not tell, with one entry for each plan."""

    late_probability: Floats
    delay_p95_h: Floats
    flags: Ints  # of all the breakdowns that can happen


class BreakdownProfiles(NamedTuple):
    """For each plan and each of its equal stretches: the chance of a breakdown there, and its mean losses."""

    probability: Floats
    public_h: Floats
    delay_h: Floats


def expected_amounts(outcomes: Outcomes) -> Records:
    """Σ probability * amounts(breakdown) + survival * amounts(no breakdown). inf if an outcome has no end."""
    expected = np.zeros(len(outcomes.unbroken), AMOUNTS)
    broken, unbroken = as_matrix(outcomes.breakdowns.amounts), as_matrix(outcomes.unbroken)
    if len(outcomes.after_failed_van):
        failure = outcomes.van_failure[:, np.newaxis]
        unbroken = (1 - failure) * unbroken + failure * as_matrix(outcomes.after_failed_van)
    _add_weighted(as_matrix(expected), outcomes.cells, broken, unbroken)
    return expected


def expected_with_shared_legs(outcomes: Outcomes, first_alike: Ints, leg_counts: Ints) -> Records:
    """The same, where only the first of the legs that are alike has cells. `leg_counts` is by plan."""
    cells = outcomes.cells
    on_leg = np.zeros(len(first_alike), AMOUNTS)
    _add_by_leg(as_matrix(on_leg), cells.points, as_matrix(outcomes.breakdowns.amounts))
    no_cells = cells._replace(first_point=np.zeros_like(cells.first_point))
    expected = expected_amounts(outcomes._replace(cells=no_cells))
    plan_of_leg = np.repeat(np.arange(len(leg_counts)), leg_counts)
    np.add.at(as_matrix(expected), plan_of_leg, as_matrix(on_leg)[first_alike])
    return expected


@kernel
def _add_by_leg(on_leg: Floats, points: Records, broken: Floats) -> None:
    for index in range(len(points)):
        point = points[index]
        if point.probability > 0:
            for amount in range(on_leg.shape[1]):
                on_leg[point.leg, amount] += point.probability * broken[index, amount]


@kernel
def _add_weighted(expected: Floats, cells: Cells, broken: Floats, unbroken: Floats) -> None:
    for plan in range(len(expected)):
        for index in range(cells.first_point[plan], cells.first_point[plan + 1]):
            probability = cells.points[index].probability
            if probability > 0:
                for amount in range(expected.shape[1]):
                    expected[plan, amount] += probability * broken[index, amount]
        for amount in range(expected.shape[1]):
            # A plan that cannot be carried out is no plan, even if the truck would surely break down first.
            endless = unbroken[plan, amount] == np.inf
            expected[plan, amount] += np.inf if endless else cells.survival[plan] * unbroken[plan, amount]


@kernel
def spread_of(outcomes: Outcomes) -> Spread:
    cells, breakdowns, unbroken = outcomes.cells, outcomes.breakdowns, outcomes.unbroken
    spread = Spread(
        late_probability=np.zeros(len(unbroken)),
        delay_p95_h=np.zeros(len(unbroken)),
        flags=np.zeros(len(unbroken), np.int32),
    )
    for plan in range(len(unbroken)):
        first, end = cells.first_point[plan], cells.first_point[plan + 1]
        for index in range(first, end):
            probability = cells.points[index].probability
            if probability > 0:
                spread.late_probability[plan] += probability * breakdowns.late_share[index]
                spread.flags[plan] |= breakdowns.flags[index]
        failure = outcomes.van_failure[plan]
        chances = cells.survival[plan] * (1 - failure), cells.survival[plan] * failure
        endings = unbroken[plan], outcomes.after_failed_van[plan] if failure else unbroken[plan]
        for ending in range(2):
            if endings[ending].late_stops > 0:
                spread.late_probability[plan] += chances[ending]
        delays_h = endings[0].delay_h, endings[1].delay_h
        spread.delay_p95_h[plan] = _delay_p95_h(
            cells.points[first:end], breakdowns.amounts[first:end], delays_h, chances
        )
    return spread


@kernel
def _delay_p95_h(
    points: Records, amounts: Records, unbroken_h: tuple[float, float], chances: tuple[float, float]
) -> float:
    """The least delay that is exceeded with a probability of at most 5%, by bisection on the outcomes.

    `unbroken_h` and `chances` are of the two outcomes with no breakdown: as planned, and after a failed van.
    """
    low_h = 0.0
    high_h = np.inf
    guess_h = unbroken_h[0]
    while low_h < high_h - ON_TIME_H:
        chance_above = 0.0
        next_above_h = np.inf
        next_below_h = 0.0
        for index in range(len(points) + 2):
            is_breakdown = index < len(points)
            delay_h = amounts[index].delay_h if is_breakdown else unbroken_h[index - len(points)]
            if delay_h > guess_h:
                chance_above += points[index].probability if is_breakdown else chances[index - len(points)]
                next_above_h = min(next_above_h, delay_h)
            else:
                next_below_h = max(next_below_h, delay_h)
        if chance_above > _TAIL_PROBABILITY + 1e-12:
            low_h = next_above_h
        else:
            high_h = next_below_h
        guess_h = 2 * low_h if high_h == np.inf else (low_h + high_h) / 2
    return high_h


@kernel
def breakdown_profiles(cells: Cells, amounts: Records, exposed_km: Floats) -> BreakdownProfiles:
    shape = len(exposed_km), STRETCHES
    profiles = BreakdownProfiles(
        probability=np.zeros(shape), public_h=np.zeros(shape), delay_h=np.zeros(shape)
    )
    averaged_km = np.zeros(shape)
    for plan in range(len(exposed_km)):
        for index in range(cells.first_point[plan], cells.first_point[plan + 1]):
            point = cells.points[index]
            outcome = amounts[index]
            stretch = plan, min(int(point.route_km / exposed_km[plan] * STRETCHES), STRETCHES - 1)
            profiles.probability[stretch] += point.probability
            if outcome.public_h + outcome.delay_h < np.inf and point.cell_km > 0:
                # Running means, weighted by length.
                averaged_km[stretch] += point.cell_km
                share = point.cell_km / averaged_km[stretch]
                profiles.public_h[stretch] += share * (outcome.public_h - profiles.public_h[stretch])
                profiles.delay_h[stretch] += share * (outcome.delay_h - profiles.delay_h[stretch])
    return profiles
