"""Score plans. Both searches, and every way of splitting the work, come through here."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from limphome.model.amounts import AMOUNTS, Amounts, from_records
from limphome.model.arrays import Ints, Records
from limphome.model.driver import Pause
from limphome.model.expectation import (
    breakdown_profiles,
    expected_amounts,
    expected_with_shared_legs,
    spread_of,
)
from limphome.model.outcomes import Exposure
from limphome.model.plan import Plan
from limphome.model.situation import DrivingMode, Situation
from limphome.model.timeline import FailedVan, Timeline, timeline_of

SHORTER_LIFE = 0.7
_PROFILE_DECIMALS = 5  # a profile is only ever shown
_PLANS_AT_ONCE = 256  # bounds the memory of an exhaustive search


class Profile(NamedTuple):
    """For each equal stretch of the exposed route: the chance of a breakdown there, and its mean losses."""

    probability: list[float]
    public_h: list[float]
    delay_h: list[float]


class Score(NamedTuple):
    amounts: Amounts  # expected
    if_life_is_shorter: Amounts
    late_probability: float
    delay_p95_h: float
    flags: int  # what the public loss rests on
    step_ends_h: list[float]  # if the truck does not break down
    step_driven_km: list[float]
    exposed_km: float
    profile: Profile
    pauses: Sequence[Pause] = ()
    failed_van: FailedVan | None = None

    @property
    def possible(self) -> bool:
        """False if some outcome never ends: no tow truck gets there, or the workshop never finishes."""
        return self.amounts.public_h + self.amounts.delay_h + self.step_ends_h[-1] < inf


class ScoredPlan(NamedTuple):
    """Its times hold if the truck does not break down."""

    plan: Plan
    score: Score

    def start_h(self, position: int) -> float:
        """Of the step at this position."""
        return self.score.step_ends_h[position - 1] if position else 0.0

    @property
    def workshop_arrival_h(self) -> float:
        """Or when the van reaches the truck."""
        return self.start_h(self.plan.repair_at) + (self.plan.van.wait_h if self.plan.van else 0.0)

    @property
    def repaired_h(self) -> float:
        return self.score.step_ends_h[self.plan.repair_at]

    @property
    def own_pauses(self) -> Sequence[Pause]:
        """Those of the truck's driver. They come before any of a spare's."""
        if self.plan.hand_over is None:
            return self.score.pauses
        return [pause for pause in self.score.pauses if pause.step < self.plan.repair_at]

    @property
    def finished_h(self) -> float:
        """When the truck reaches its last stop. With no mission, when it is repaired."""
        last_stop_at = self.plan.last_stop_at
        return self.repaired_h if last_stop_at is None else self.start_h(last_stop_at)


def score_plans(situation: Situation, plans: Sequence[Plan]) -> list[Score]:
    """A score does not depend on which other plans are scored with it."""
    scores: dict[int, Score] = {}
    for mode in {plan.mode for plan in plans}:
        indices = [index for index, plan in enumerate(plans) if plan.mode == mode]
        for batch in _batches(len(indices)):
            timelines = [timeline_of(situation, plans[index]) for index in indices[batch]]
            scored = _scores(situation, situation.modes[mode], timelines)
            scores.update(zip(indices[batch], scored, strict=True))
    return [scores[index] for index in range(len(plans))]


def quick_amounts(situation: Situation, mode: DrivingMode, timelines: list[Timeline]) -> Records:
    """The expected amounts alone. Plans that begin alike share the work on their common legs.

    A leg's cells then depend on which plan came first, so these agree with a score only within its tolerance.
    """
    amounts = np.empty(len(timelines), AMOUNTS)
    for batch in _batches(len(timelines)):
        first_alike = _first_legs_alike(timelines[batch])
        has_cells = first_alike == np.arange(len(first_alike))
        outcomes = Exposure(situation, mode, timelines[batch], has_cells).outcomes(mode.life)
        leg_counts = np.array([len(timeline.legs) for timeline in timelines[batch]], np.int32)
        amounts[batch] = expected_with_shared_legs(outcomes, first_alike, leg_counts)
    return amounts


def _first_legs_alike(timelines: list[Timeline]) -> Ints:
    """For each leg of all the timelines: the first that has the same links, after the same legs and spare."""
    first_by_route: dict[tuple[int, bytes], int] = {}
    first_alike: list[int] = []
    for timeline in timelines:
        before = -1 if timeline.spare is None else -2 - timeline.spare
        for leg in timeline.legs:
            before = first_by_route.setdefault((before, leg.links.tobytes()), len(first_alike))
            first_alike.append(before)
    return np.array(first_alike, np.int32)


def _scores(situation: Situation, mode: DrivingMode, timelines: list[Timeline]) -> list[Score]:
    exposure = Exposure(situation, mode, timelines)
    if_shorter = from_records(expected_amounts(exposure.outcomes(mode.life.scaled(SHORTER_LIFE))))
    outcomes = exposure.outcomes(mode.life)
    expected = from_records(expected_amounts(outcomes))
    spread = spread_of(outcomes)
    exposed_km = np.array([timeline.exposed_km for timeline in timelines])
    profiles = breakdown_profiles(outcomes.cells, outcomes.breakdowns.amounts, exposed_km)
    probability, public_h, delay_h = (values.round(_PROFILE_DECIMALS).tolist() for values in profiles)
    return [
        Score(
            amounts=expected[index],
            if_life_is_shorter=if_shorter[index],
            late_probability=float(spread.late_probability[index]),
            delay_p95_h=float(spread.delay_p95_h[index]),
            flags=int(spread.flags[index]) | timeline.flags,
            step_ends_h=timeline.ends_h,
            step_driven_km=timeline.driven_km,
            exposed_km=timeline.exposed_km,
            profile=Profile(probability=probability[index], public_h=public_h[index], delay_h=delay_h[index]),
            pauses=timeline.pauses,
            failed_van=timeline.failed_van,
        )
        for index, timeline in enumerate(timelines)
    ]


def _batches(count: int) -> Iterator[slice]:
    return (slice(first, first + _PLANS_AT_ONCE) for first in range(0, count, _PLANS_AT_ONCE))
