"""The search for networks with too many paths: the fastest routes, and the detours that pay.

It only proposes. Every plan that it keeps gets the same full score as in the exhaustive search.
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Ints
from limphome.model.plan import ORDINARY, Plan
from limphome.model.search.detours import Detours
from limphome.model.search.fastest import WorkshopChoice, departure_after, tours_baseline, workshop_choices
from limphome.model.search.labels import Margins
from limphome.model.search.shortlist import shortlist
from limphome.model.search.spares import best_with_a_spare
from limphome.model.search.trials import Trial, try_out
from limphome.model.situation import Situation
from limphome.model.strategies.drive import Itinerary, driving_plan

# On a network this small, trials cost next to nothing and the search saves none.
SMALL_NETWORK_LINKS = 2000


class Effort(NamedTuple):
    workshops: int = 6  # the fastest route to this many of the nearest, and of those that finish first
    repair_points: int = 2  # detours are sought for this many places of the repair in the tour
    routes: int = 10  # get a trial from each search for a drive to a workshop, or to the stop before it
    earlier_routes: int = 2  # and from each search for a drive to an earlier stop
    pairings: int = 2  # each of those routes to the stop before the repair is tried with this many ways on
    reuse_estimates_within_h: float = 1.5
    front: int = 12  # plans that are kept of each front
    fastest: int = 24  # and of those made of fastest routes
    margins: Margins = Margins()


ON_A_SMALL_NETWORK = Effort(
    repair_points=8, routes=40, earlier_routes=12, pairings=6, reuse_estimates_within_h=0
)


def bounded_plans(situation: Situation, mode: int, effort: Effort | None = None) -> list[Plan]:
    if effort is None:
        effort = ON_A_SMALL_NETWORK if len(situation.roads.length_km) <= SMALL_NETWORK_LINKS else Effort()
    search = _Search(situation, mode, effort)
    choices = workshop_choices(situation, mode)
    fastest = search.try_fastest(choices)
    search.try_detours(choices)
    kept = shortlist(
        situation, search.trials, fastest, most_of_a_front=effort.front, most_fastest=effort.fastest
    )
    plans = {trial.itinerary.key: trial.plan for trial in kept}
    if mode == ORDINARY and (baseline := tours_baseline(situation, choices)):
        plans.setdefault(baseline.key, driving_plan(situation, mode, baseline))
    if situation.spares:
        least_cost = min((trial.cost for trial in search.trials), default=inf)
        if itinerary := best_with_a_spare(situation, mode, choices, least_cost):
            plans.setdefault(itinerary.key, driving_plan(situation, mode, itinerary))
    return list(plans.values())


class _Search:
    """In one driving mode."""

    def __init__(self, situation: Situation, mode: int, effort: Effort) -> None:
        self._situation = situation
        self._mode = mode
        self._effort = effort
        self._trials: dict[tuple[object, ...], Trial] = {}

    @property
    def trials(self) -> list[Trial]:
        return list(self._trials.values())

    def try_fastest(self, choices: list[WorkshopChoice]) -> list[Trial]:
        """The promising ones, and then every other that could still be the cheapest."""
        most = self._effort.workshops
        self._try(each for choice in choices for each in choice.itineraries(choice.promising(most)))
        least_cost = min((trial.cost for trial in self.trials), default=inf)
        for choice in choices:
            could_win = np.flatnonzero(choice.least_cost < least_cost).astype(np.int32)
            least_cost = min(
                [least_cost, *(trial.cost for trial in self._try(choice.itineraries(could_win)))]
            )
        return self.trials

    def try_detours(self, choices: list[WorkshopChoice]) -> None:
        """Go through the tour, and keep at each stop the drive to it that has made the cheapest plan."""
        effort = self._effort
        best_by_stops = self._best_by_stops_before_repair()
        repair_points = list(best_by_stops)[: effort.repair_points]
        if not repair_points:
            return
        detours = Detours(self._situation, self._mode, effort.margins, effort.reuse_estimates_within_h)
        departure = choices[0].departure
        last_drives: list[Ints] = []
        for served in range(max(repair_points) + 1):
            if served in repair_points:
                found = detours.to_workshops(departure, choices[served])[: effort.routes]
                choice = choices[served]
                fastest = [choice.route(index) for index in choice.promising(effort.workshops).tolist()]
                trials = self._try(Itinerary(departure.to_stops, route) for route in (*found, *fastest))
                self._pair(trials, last_drives)
            later = [best_by_stops[stops].itinerary for stops in repair_points if stops > served]
            if not later:
                break
            most = effort.routes if served + 1 in repair_points else effort.earlier_routes
            last_drives = [later[0].to_stops[served], *detours.to_next_stop(departure, later[0])[:most]]
            trials = self._try(
                rest._replace(to_stops=(*departure.to_stops, drive, *rest.to_stops[served + 1 :]))
                for drive in last_drives
                for rest in later[: effort.pairings]
            )
            best_drive = min(trials, key=lambda trial: trial.rank).itinerary.to_stops[served]
            departure = departure_after(self._situation, self._mode, departure, best_drive)

    def _pair(self, trials: list[Trial], last_drives: list[Ints]) -> None:
        """Try the best ways to a workshop after each of the other drives to the stop before."""
        cheapest = sorted(trials, key=lambda trial: trial.rank)[: self._effort.pairings]
        safest = min(trials, key=lambda trial: (trial.public_h, trial.workshop_arrival_h))
        self._try(
            trial.itinerary._replace(to_stops=(*trial.itinerary.to_stops[:-1], drive))
            for drive in last_drives
            for trial in (*cheapest, safest)
        )

    def _best_by_stops_before_repair(self) -> dict[int, Trial]:
        """The cheapest first."""
        best: dict[int, Trial] = {}
        for trial in sorted(self.trials, key=lambda trial: trial.rank):
            best.setdefault(trial.stops_before_repair, trial)
        return best

    def _try(self, itineraries: Iterable[Itinerary]) -> list[Trial]:
        """None is tried twice."""
        by_key = {itinerary.key: itinerary for itinerary in itineraries}
        new = [key for key in by_key if key not in self._trials]
        if new:
            trials = try_out(self._situation, self._mode, [by_key[key] for key in new])
            self._trials.update(zip(new, trials, strict=True))
        return [self._trials[key] for key in by_key]
