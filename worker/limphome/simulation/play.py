"""What happens on one trip, for each of many lives."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.model.situation import Situation
from limphome.model.trees import links_to_root
from limphome.simulation.lives import lives_at
from limphome.simulation.queues import Holdups, queue_losses
from limphome.stages.enrich import Case

_ROUNDING = 1e-9


class Trip(NamedTuple):
    """What the driver is told to do."""

    links: Ints  # the truck's own link first; none to stop on the spot
    workshop: int | None  # None if it ends with a call for the tow
    pace: int = 0
    stop: int | None = None
    delivers_after: int | None = None  # this many of the links


class Outcomes(NamedTuple):
    """One entry for each draw. The delay is inf where no tow truck comes or no repair ends."""

    public_h: Floats
    delay_h: Floats
    broke_down: Bools


def play(case: Case, trip: Trip, luck: Floats, life_factor: float = 1.0) -> Outcomes:
    """`luck` holds each draw's quantile of the life. The true life is `life_factor` times the alarm's."""
    life = [case.completed.life, *(limp.remaining_life for limp in case.completed.limp)][trip.pace]
    # An endless life is added, and played once for all the lives that outlast the trip.
    game = _Game(
        case.situation, trip, np.append(life_factor * lives_at(life, luck), np.inf), life.unit == "h"
    )
    outcomes, row = game.finish(), game.row[:-1]
    return Outcomes(outcomes.public_h[row], outcomes.delay_h[row], outcomes.broke_down[row])


class _Game:
    def __init__(self, situation: Situation, trip: Trip, lives: Floats, in_hours: bool) -> None:
        self.situation, self.trip, self.roads = situation, trip, situation.roads
        self.speed_kmh = situation.paces[trip.pace].driving.speed_kmh[trip.links]
        self.km = self.roads.length_km[trip.links]
        self.km[:1] -= situation.offset_km
        self.entered_km, self.entered_h = _running(self.km), _running(self.km / self.speed_kmh)
        marks = self.entered_h if in_hours else self.entered_km
        breaks = (lives <= marks[-1] + _ROUNDING) & (marks[-1] > 0)
        lives, self.row = np.unique(np.where(breaks, lives, np.inf), return_inverse=True)
        first_step = np.count_nonzero(marks == 0) - 1
        self.step = np.maximum(np.searchsorted(marks + _ROUNDING, lives) - 1, first_step)
        self.halted_km, self.halted_h = (
            np.interp(lives, marks, at) for at in (self.entered_km, self.entered_h)
        )
        self.holdups: list[Holdups] = []
        self.finished_h = np.full(len(lives), np.inf)

    def finish(self) -> Outcomes:
        """The distinct outcomes. `row` says which of them each life has."""
        trip, situation = self.trip, self.situation
        for step in np.unique(self.step[:-1]):
            draws, link = np.flatnonzero(self.step == step).astype(np.int32), int(trip.links[step])
            offset_km = self.roads.length_km[link] - (self.entered_km[step + 1] - self.halted_km[draws])
            self._tow(draws, link, offset_km, "breakdown_repair_h")
        self._end_unbroken(np.array([len(self.step) - 1], np.int32))
        if trip.pace:
            self._limp()
        if trip.delivers_after is not None:
            self.finished_h[self.step >= trip.delivers_after] = self.entered_h[trip.delivers_after]
        public_h = queue_losses(situation.traffic, self.holdups, len(self.step))
        delay_h = np.maximum(self.finished_h - situation.deadline_h, 0.0)
        return Outcomes(public_h, delay_h, self.step < len(trip.links))

    def _end_unbroken(self, draws: Ints) -> None:
        if self.trip.workshop is not None:
            self._repair(draws, self.trip.workshop, self.halted_h[draws], "repair_h")
        elif self.trip.stop is None:
            self._tow(draws, self.situation.link, np.array([self.situation.offset_km]), "repair_h")
        elif rescue := self._rescue(len(self.roads.length_km) + self.trip.stop):
            workshop, callout_h, links = rescue
            hooked_h = self.halted_h[draws] + callout_h
            km = self.roads.length_km[links][np.newaxis]
            self._repair(draws, workshop, self._haul(draws, links, km, hooked_h, np.zeros(1)), "repair_h")

    def _rescue(self, row: int) -> tuple[int, float, Ints] | None:
        """For a link or a stopping place: the workshop, the call-out, and the tow's links from its end."""
        situation, link_count = self.situation, len(self.roads.length_km)
        rescue = situation.rescue.rows[row]
        if (workshop := int(rescue["workshop"])) < 0:
            return None
        start = self.roads.graph.arrival[row] if row < link_count else situation.stop_nodes[row - link_count]
        tree = self.roads.tow_tree(int(situation.workshops.table["node"][workshop]))
        return workshop, float(rescue["callout_h"]), links_to_root(tree, int(start))

    def _tow(self, draws: Ints, link: int, offset_km: Floats, repair_field: str) -> None:
        """The truck stands in the road until the tow truck has driven up to it."""
        if rescue := self._rescue(link):
            workshop, callout_h, onward = rescue
            links = np.append(link, onward).astype(np.int32)
            km = np.tile(self.roads.length_km[links], (len(draws), 1))
            km[:, 0] -= offset_km
            standing_h = callout_h + offset_km / self.roads.speed_kmh[link]
            arrival_h = self._haul(draws, links, km, self.halted_h[draws], standing_h)
            self._repair(draws, workshop, arrival_h, repair_field)

    def _haul(self, draws: Ints, links: Ints, km: Floats, now_h: Floats, standing_h: Floats) -> Floats:
        """Tow each draw over its row of `km`, run by run, and return when it reaches the workshop."""
        towed_h, usual_h = km / self.roads.towing_speed_kmh[links], km / self.roads.speed_kmh[links]
        for run in self._runs(links):
            run_h = towed_h[:, run].sum(axis=1)
            if run.start == 0 or self.situation.whole_tow:
                self._hold_up(draws, links[run.start], now_h, standing_h, run_h - usual_h[:, run].sum(axis=1))
            now_h, standing_h = now_h + standing_h + run_h, np.zeros(len(draws))
        return now_h

    def _limp(self) -> None:
        usual_h = _running(self.km / self.situation.paces[0].driving.speed_kmh[self.trip.links])
        for run in self._runs(self.trip.links):
            draws = np.flatnonzero(self.step >= run.start).astype(np.int32)
            left_km = np.minimum(self.halted_km[draws], self.entered_km[run.stop])
            behind_h = self.entered_h - usual_h
            held_h = np.interp(left_km, self.entered_km, behind_h) - behind_h[run.start]
            entered_h = np.full(len(draws), self.entered_h[run.start])
            self._hold_up(draws, self.trip.links[run.start], entered_h, np.zeros(len(draws)), held_h)

    def _runs(self, links: Ints) -> Iterator[slice]:
        starts = np.flatnonzero(
            np.diff(self.situation.traffic.links["road_type"][links], prepend=-1)
        ).tolist()
        return map(slice, starts, [*starts[1:], len(links)])

    def _hold_up(self, draws: Ints, link: int, start_h: Floats, standing_h: Floats, held_h: Floats) -> None:
        self.holdups.append(Holdups(draws, np.full(len(draws), link, np.int32), start_h, standing_h, held_h))

    def _repair(self, draws: Ints, workshop: int, arrival_h: Floats, repair_field: str) -> None:
        """Wait for the doors to open, wait in line, have the work done while they are open, and drive on."""
        shop = self.situation.workshops.table[workshop]
        periods = self.situation.workshops.periods[shop["first_period"] : shop["end_period"]]
        opens_h = np.append(periods[:, 0], np.inf)[np.searchsorted(periods[:, 1], arrival_h, side="right")]
        turn_h = np.maximum(arrival_h, opens_h) + shop["wait_h"]
        work_left_h, done_h = np.full(len(draws), shop[repair_field]), np.full(len(draws), np.inf)
        for opens, closes in periods:
            start_h = np.maximum(turn_h, opens)
            ends_now = np.isinf(done_h) & (start_h + work_left_h <= closes + _ROUNDING)
            done_h[ends_now] = (start_h + work_left_h)[ends_now]
            if np.isfinite(done_h).all():
                break
            work_left_h -= np.maximum(closes - start_h, 0.0)
        self.finished_h[draws] = done_h + shop["onward_h"]


def _running(values: Floats) -> Floats:
    return np.cumsum(np.append(0.0, values))
