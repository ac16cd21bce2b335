"""Which of the bounded search's trials become decisions."""

from collections.abc import Callable

import numpy as np

from limphome.model.front import pareto_front, spread_evenly
from limphome.model.search.trials import Trial, best_of_each_delivery
from limphome.model.situation import Situation


def shortlist(
    situation: Situation,
    trials: list[Trial],
    fastest: list[Trial],
    *,
    most_of_a_front: int,
    most_fastest: int,
) -> list[Trial]:
    """The fronts, the plans that a dispatcher would think of first, and the cheapest by fastest routes.

    One trial may be listed more than once.
    """
    stop_count = len(situation.tour.stops)

    def delivers_first(trial: Trial) -> bool:
        return trial.stops_before_repair == stop_count > 0

    deliveries = best_of_each_delivery(situation, filter(delivers_first, trials))
    decisions = [trial for trial in trials if not delivers_first(trial)] + deliveries
    possible = sorted((trial for trial in decisions if trial.cost < np.inf), key=lambda trial: trial.rank)
    hour_price = situation.prices.of_an_hour

    def fleet_cost_h(trial: Trial) -> float:
        return trial.fleet_cost / hour_price

    fastest_delivery = {trial.itinerary.way_there for trial in fastest if delivers_first(trial)}
    repairs_first = [trial for trial in fastest if trial.stops_before_repair == 0]
    with_stops_left = sorted(
        (trial for trial in fastest if not delivers_first(trial)), key=lambda trial: trial.rank
    )
    return [
        *sorted(repairs_first, key=lambda trial: trial.workshop_arrival_h)[:1],
        *with_stops_left[:most_fastest],
        *(trial for trial in deliveries if trial.itinerary.way_there in fastest_delivery),
        *_front(possible, fleet_cost_h, most_of_a_front),
        *_front(possible, lambda trial: trial.delay_h, most_of_a_front),
        *_front(list(filter(delivers_first, possible)), fleet_cost_h, most_of_a_front // 2),
    ]


def _front(cheapest_first: list[Trial], private_h: Callable[[Trial], float], most: int) -> list[Trial]:
    """Against the public loss: its cheapest, its two ends, and others spread between them."""
    if not cheapest_first:
        return []
    public = np.array([trial.public_h for trial in cheapest_first])
    private = np.array([private_h(trial) for trial in cheapest_first])
    on_front = np.flatnonzero(pareto_front(public, private)).tolist()
    ends = [min(on_front, key=public.__getitem__), min(on_front, key=private.__getitem__)]
    first = list(dict.fromkeys([on_front[0], *ends]))
    between = [index for index in on_front if index not in first]
    spread = spread_evenly(public, private, first, between, max(most - len(first), 0))
    return [cheapest_first[index] for index in (*first, *spread)]
