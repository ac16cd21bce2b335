"""The two risks of each option. Both searches, and every way of splitting the work, come through here."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.model.ending import exposed_links, unbroken_ending
from limphome.model.expectation import Outcomes, Unbroken, breakdown_profiles, expected_risks
from limphome.model.front import TOLERANCE_H
from limphome.model.life import Life
from limphome.model.limping import limping_losses
from limphome.model.points import Points, breakdown_points, join_routes
from limphome.model.situation import Leg, Option, Pace, Situation

SHORTER_LIFE = 0.7
_ROUTES_AT_ONCE = 256  # bounds the memory of an exhaustive search
_NEVER = np.iinfo(np.int32).max


class Score(NamedTuple):
    """One option's numbers, as plain JSON values."""

    public_h: float
    delay_h: float
    breakdown_probability: float
    late_probability: float
    delay_p95_h: float
    flags: int
    shorter_life_public_h: float
    shorter_life_delay_h: float
    leg: int  # the chosen one of `Option.onward`
    workshop: int
    workshop_arrival_h: float
    repaired_h: float
    finished_h: float
    exposed_km: float
    profile: list[list[float]]

    @property
    def possible(self) -> bool:
        """False if some outcome never ends: no tow truck gets there, or the workshop never finishes."""
        return self.public_h + self.delay_h + self.repaired_h < np.inf


def score_options(situation: Situation, options: Sequence[Option]) -> list[Score]:
    """A score does not depend on which other options are scored with it."""
    scores: dict[int, Score] = {}
    for pace in {option.pace for option in options}:
        indices = [index for index, option in enumerate(options) if option.pace == pace]
        for at in range(0, len(indices), _ROUTES_AT_ONCE):
            batch = indices[at : at + _ROUTES_AT_ONCE]
            scored = _score(situation, situation.paces[pace], [options[index] for index in batch])
            scores.update(zip(batch, scored, strict=True))
    return [scores[index] for index in range(len(options))]


def _score(situation: Situation, pace: Pace, options: list[Option]) -> list[Score]:
    choices = [_safest_leg(situation, pace, option) for option in options]
    legs = [option.onward[at] if option.onward else None for option, at in zip(options, choices, strict=True)]
    routes = [exposed_links(situation, *pair) for pair in zip(options, legs, strict=True)]
    endings = [unbroken_ending(situation, *pair) for pair in zip(options, legs, strict=True)]
    unbroken = Unbroken(
        np.array([ending.public_h for ending in endings]),
        np.array([max(ending.finished_h - situation.deadline_h, 0.0) for ending in endings]),
        np.array([len(option.links) + 1 if option.onward else _NEVER for option in options], np.int32),
    )
    shorter = expected_risks(*_play(situation, pace, pace.life.scaled(SHORTER_LIFE), routes, unbroken))
    cells, outcomes, unbroken = _play(situation, pace, pace.life, routes, unbroken)
    risks = expected_risks(cells, outcomes, unbroken)
    risks["flags"] |= [ending.flags for ending in endings]
    route_km = _lengths_km(situation, routes)
    profiles = breakdown_profiles(cells, outcomes, route_km).round(5).tolist()
    return [
        Score._make((*risk, *if_shorter[:2], choice, *ending[:4], km, profile))
        for risk, if_shorter, choice, ending, km, profile in zip(
            risks.tolist(), shorter.tolist(), choices, endings, route_km.tolist(), profiles, strict=True
        )
    ]


def _safest_leg(situation: Situation, pace: Pace, option: Option) -> int:
    """The second route with the least public risk; among equals, the one that arrives first."""
    if len(option.onward) < 2:
        return 0
    public_h = np.concatenate(
        [
            _leg_risks_h(situation, pace, option, option.onward[at : at + _ROUTES_AT_ONCE])
            for at in range(0, len(option.onward), _ROUTES_AT_ONCE)
        ]
    )
    equals: list[int] = np.flatnonzero(public_h <= public_h.min() + TOLERANCE_H).tolist()
    return min(equals, key=lambda index: pace.driving.hours[option.onward[index].links].sum())


def _leg_risks_h(situation: Situation, pace: Pace, option: Option, legs: Sequence[Leg]) -> Floats:
    routes, zeros = [exposed_links(situation, option, leg) for leg in legs], np.zeros(len(legs))
    unbroken = Unbroken(zeros, zeros, zeros.astype(np.int32))
    # What happens before the customer is the same for every leg, unless a slow run reaches across it.
    shared = 0 if pace.limp_kmh else len(option.links) + 1
    return expected_risks(*_play(situation, pace, pace.life, routes, unbroken, shared))["public_h"]


def _play(
    situation: Situation, pace: Pace, life: Life, routes: list[Ints], unbroken: Unbroken, skipped: int = 0
) -> tuple[Points, Outcomes, Unbroken]:
    cells = breakdown_points(join_routes(routes, situation.offset_km), pace.driving, life, skipped)
    public_h, flags = situation.losses(cells.points)
    if pace.limp_kmh:
        unbroken = unbroken._replace(public_h=unbroken.public_h.copy())
        for route, (first, end) in enumerate(pairwise(cells.starts)):
            so_far_h, whole_h, used = limping_losses(
                situation, pace.driving, routes[route], cells.points[first:end]
            )
            public_h[first:end] += so_far_h
            flags[first:end] |= used
            unbroken.public_h[route] += whole_h
    return cells, Outcomes(public_h, *situation.delays(cells.points, pace.driving), flags), unbroken


def _lengths_km(situation: Situation, routes: list[Ints]) -> Floats:
    total_km = np.array([situation.roads.length_km[links].sum() for links in routes])
    return np.maximum(total_km - situation.offset_km, 0.0)
