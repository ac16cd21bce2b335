"""The two risks of each option. Both searches, and every way of splitting the work, come through here."""

from collections.abc import Sequence
from itertools import chain, islice
from typing import NamedTuple, TypeVar

import numpy as np

from limphome.model.ending import exposed_links, unbroken_endings
from limphome.model.expectation import Outcomes, Unbroken, breakdown_profiles, expected_risks
from limphome.model.front import TOLERANCE_H
from limphome.model.life import Life
from limphome.model.limping import limping_losses
from limphome.model.points import Points, Routes, breakdown_points, join_routes, route_totals
from limphome.model.situation import Leg, Option, Pace, Situation

SHORTER_LIFE = 0.7
_ROUTES_AT_ONCE = 256  # bounds the memory of an exhaustive search
_NEVER = np.iinfo(np.int32).max

Item = TypeVar("Item")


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
        for batch in _batches(indices):
            scored = _score(situation, situation.paces[pace], [options[index] for index in batch])
            scores.update(zip(batch, scored, strict=True))
    return [scores[index] for index in range(len(options))]


def _score(situation: Situation, pace: Pace, options: list[Option]) -> list[Score]:
    choices = _safest_legs(situation, pace, options)
    legs = [option.onward[at] if option.onward else None for option, at in zip(options, choices, strict=True)]
    exposed = [exposed_links(situation, *pair) for pair in zip(options, legs, strict=True)]
    routes = join_routes(exposed, situation.offset_km)
    route_km, route_h = route_totals(routes, situation.roads.length_km, pace.driving.speed_kmh)
    endings = unbroken_endings(situation, options, legs, route_h.tolist())
    unbroken = Unbroken(
        np.array([ending.public_h for ending in endings]),
        np.array([max(ending.finished_h - situation.deadline_h, 0.0) for ending in endings]),
        np.array([len(option.links) + 1 if option.onward else _NEVER for option in options], np.int32),
    )
    shorter = expected_risks(*_play(situation, pace, pace.life.scaled(SHORTER_LIFE), routes, unbroken))
    cells, outcomes, unbroken = _play(situation, pace, pace.life, routes, unbroken)
    risks = expected_risks(cells, outcomes, unbroken)
    risks["flags"] |= [ending.flags for ending in endings]
    profiles = breakdown_profiles(cells, outcomes, route_km).round(5).tolist()
    return [
        Score._make((*risk, *if_shorter[:2], choice, *ending[:4], km, profile))
        for risk, if_shorter, choice, ending, km, profile in zip(
            risks.tolist(), shorter.tolist(), choices, endings, route_km.tolist(), profiles, strict=True
        )
    ]


def _safest_legs(situation: Situation, pace: Pace, options: list[Option]) -> list[int]:
    """Each delivery's second route: the least public risk, and among equals the one that arrives first."""
    pairs = [(option, leg) for option in options if len(option.onward) > 1 for leg in option.onward]
    risks_h = chain.from_iterable(_leg_risks_h(situation, pace, batch) for batch in _batches(pairs))
    choices = []
    for option in options:
        public_h = list(islice(risks_h, len(option.onward))) if len(option.onward) > 1 else [0.0]
        least_h = min(public_h)
        equals = [at for at, risk_h in enumerate(public_h) if risk_h <= least_h + TOLERANCE_H]
        if len(equals) > 1:
            equals.sort(key=[pace.driving.hours[leg.links].sum() for leg in option.onward].__getitem__)
        choices.append(equals[0])
    return choices


def _leg_risks_h(situation: Situation, pace: Pace, pairs: list[tuple[Option, Leg]]) -> list[float]:
    routes, zeros = [exposed_links(situation, *pair) for pair in pairs], np.zeros(len(pairs))
    # What happens before the customer is the same for every leg, unless a slow run reaches across it.
    shared = [0 if pace.limp_kmh else len(option.links) + 1 for option, _ in pairs]
    joined = join_routes(routes, situation.offset_km, shared)
    risks = expected_risks(*_play(situation, pace, pace.life, joined, Unbroken(zeros, zeros, joined.skipped)))
    return list(risks["public_h"].tolist())


def _play(
    situation: Situation, pace: Pace, life: Life, routes: Routes, unbroken: Unbroken
) -> tuple[Points, Outcomes, Unbroken]:
    cells = breakdown_points(routes, pace.driving, life)
    public_h, flags = situation.losses(cells.points)
    if pace.limp_kmh:
        unbroken = unbroken._replace(public_h=unbroken.public_h.copy())
        for route, links in enumerate(np.split(routes.links, routes.starts[1:-1])):
            on_route = slice(*cells.starts[route : route + 2])
            so_far_h, whole_h, used = limping_losses(situation, pace.driving, links, cells.points[on_route])
            public_h[on_route] += so_far_h
            flags[on_route] |= used
            unbroken.public_h[route] += whole_h
    return cells, Outcomes(public_h, *situation.delays(cells.points, pace.driving), flags), unbroken


def _batches(items: list[Item]) -> list[list[Item]]:
    return [items[at : at + _ROUTES_AT_ONCE] for at in range(0, len(items), _ROUTES_AT_ONCE)]
