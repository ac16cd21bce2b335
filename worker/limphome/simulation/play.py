"""What happens to one plan, for each of many lives."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, assert_never

import numpy as np

from limphome.model.amounts import AMOUNTS
from limphome.model.arrays import Floats, Ints, Records, sums_before
from limphome.model.plan import ORDINARY, Drive, Plan, Repair, Serve, Stand, Step, Tow, driven_links
from limphome.model.rescue.tows import rescuers_route
from limphome.model.situation import Situation
from limphome.model.strategies.repair import repair_and_finish
from limphome.simulation.lives import lives_at
from limphome.simulation.queues import DrawnHoldups, queue_losses
from limphome.stages.enrich import Case

_ROUNDING = 1e-9


def play(case: Case, plan: Plan, quantiles: Floats, life_factor: float = 1.0) -> Records:
    """The amounts of each draw. The truck's hours are inf where no tow truck comes or no repair ends.

    Each draw has its quantile of the life, and the true life is `life_factor` times the alarm's.
    """
    completed = case.completed
    life = [completed.life, *(limp.remaining_life for limp in completed.limp)][plan.mode]
    return _Playout(case.situation, plan, in_hours=life.unit == "h").run(
        life_factor * lives_at(life, quantiles)
    )


class _Trucks(NamedTuple):
    """Draws that take the same steps, each at its own time and place."""

    draws: Ints
    now_h: Floats
    link: int | None  # on which they stand. None at a node
    offset_km: Floats
    standing_h: Floats  # how long they have blocked that link
    broken: bool = False
    repaired: bool = False
    stops_served: int = 0

    def only(self, chosen: np.ndarray) -> "_Trucks":
        return self._replace(
            draws=self.draws[chosen],
            now_h=self.now_h[chosen],
            offset_km=self.offset_km[chosen],
            standing_h=self.standing_h[chosen],
        )


class _Playout:
    def __init__(self, situation: Situation, plan: Plan, in_hours: bool) -> None:
        self.situation = situation
        self.roads = situation.roads
        self.plan = plan
        self.holdups: list[DrawnHoldups] = []

        # The route on which the truck can break down, with the values at the start of each link.
        self.route = driven_links(plan.before_repair)
        self.route_km = self.roads.length_km[self.route]
        self.route_km[:1] -= situation.offset_km
        self.driven_km = sums_before(self.route_km)
        self.driven_h = sums_before(self.route_km / situation.modes[plan.mode].driving.speed_kmh(self.route))
        self.exposure = self.driven_h if in_hours else self.driven_km
        self.entered_h = np.zeros(len(self.route))  # by the clock
        self.links_driven = 0
        self.stood_h = 0.0
        self.stays_before: list[int] = []  # the positions in the route before which it stands at a stop
        self.side_street_km = sums_before(self.route_km * self.roads.is_side_street[self.route])

    def run(self, lives: Floats) -> Records:
        # All the lives that outlast the route end alike, so they are played once, as an endless life.
        fails = (lives <= self.exposure[-1] + _ROUNDING) & (self.exposure[-1] > 0)
        lives, draw_of_life = np.unique(
            np.append(np.where(fails, lives, np.inf), np.inf), return_inverse=True
        )
        first_with_length = np.count_nonzero(self.exposure == 0) - 1
        self.fails_on = np.maximum(np.searchsorted(self.exposure + _ROUNDING, lives) - 1, first_with_length)
        self.halted_km = np.interp(lives, self.exposure, self.driven_km)
        self.amounts = np.zeros(len(lives), AMOUNTS)

        trucks = _Trucks(
            draws=np.arange(len(lives), dtype=np.int32),
            now_h=np.zeros(len(lives)),
            link=self.situation.link,
            offset_km=np.full(len(lives), self.situation.offset_km),
            standing_h=np.zeros(len(lives)),
            broken=self.situation.broken_down,
        )
        self.amounts["breakdowns"] = self.situation.broken_down
        self.amounts["truck_km"] = self.halted_km
        self.amounts["side_street_km"] = np.interp(self.halted_km, self.driven_km, self.side_street_km)
        self._take_steps(trucks, list(self.plan.steps))
        if self.plan.mode != ORDINARY:
            self._hold_up_by_limping()
        self.amounts["public_h"] = queue_losses(self.situation.traffic, self.holdups, len(lives))
        return self.amounts[draw_of_life[:-1]]

    def _take_steps(self, trucks: _Trucks, steps: list[Step]) -> None:
        for step in steps:
            match step:
                case Drive():
                    trucks = (
                        self._drive(trucks, step) if trucks.repaired else self._drive_at_risk(trucks, step)
                    )
                case Serve():
                    trucks = self._serve(trucks, step)
                case Stand():
                    trucks = self._stand(trucks, step)
                case Tow():
                    trucks = self._tow(trucks, step)
                case Repair():
                    trucks = self._repair(trucks, step)
                case _:
                    assert_never(step)
        self.amounts["truck_h"][trucks.draws] = trucks.now_h

    def _drive(self, trucks: _Trucks, step: Drive) -> _Trucks:
        hours = self.situation.modes[ORDINARY].driving.hours(step.links).sum()
        km = self.roads.length_km[step.links]
        self.amounts["truck_km"][trucks.draws] += km.sum()
        self.amounts["side_street_km"][trucks.draws] += km[self.roads.is_side_street[step.links]].sum()
        return trucks._replace(now_h=trucks.now_h + hours)

    def _drive_at_risk(self, trucks: _Trucks, step: Drive) -> _Trucks:
        """Those that break down on the way leave the plan, and the rest go on."""
        first = self.links_driven
        end = self.links_driven = first + len(step.links)
        # They have all taken the same steps so far, so they have all stood for as long.
        stood_h = trucks.now_h[-1] - self.driven_h[first]
        if first and stood_h > self.stood_h + _ROUNDING:
            self.stays_before.append(first)
        self.stood_h = stood_h
        self.entered_h[first:end] = stood_h + self.driven_h[first:end]
        fails_on = self.fails_on[trucks.draws]
        for position in np.unique(fails_on[fails_on < end]).tolist():
            failing = trucks.only(fails_on == position)
            halted_km = self.halted_km[failing.draws]
            link = int(self.route[position])
            self._break_down(
                failing._replace(
                    now_h=stood_h + np.interp(halted_km, self.driven_km, self.driven_h),
                    link=link,
                    offset_km=self.roads.length_km[link] - (self.driven_km[position + 1] - halted_km),
                    broken=True,
                ),
                link,
            )
        going = trucks.only(fails_on >= end)
        return going._replace(now_h=np.full(len(going.draws), stood_h + self.driven_h[end]), link=None)

    def _break_down(self, trucks: _Trucks, link: int) -> None:
        situation = self.situation
        self.amounts["breakdowns"][trucks.draws] += 1
        workshop = int(situation.rescue.rows["workshop"][self.roads.graph.row_of(link)])
        if workshop < 0:
            self.amounts["truck_h"][trucks.draws] = np.inf
            return
        route = rescuers_route(
            self.roads, self.roads.graph.vertex_after(link), situation.usable_workshops[workshop]
        )
        assert route is not None  # or the link would have no rescuer
        tow = Tow(route)
        self._take_steps(
            trucks, [Stand(None), tow, *repair_and_finish(situation, workshop, trucks.stops_served)]
        )

    def _serve(self, trucks: _Trucks, step: Serve) -> _Trucks:
        stop = self.situation.tour.stops[step.stop]
        if stop.deadline_h < np.inf:
            self.amounts["delay_h"][trucks.draws] += np.maximum(trucks.now_h - stop.deadline_h, 0.0)
            self.amounts["late_stops"][trucks.draws] += trucks.now_h > stop.deadline_h + _ROUNDING
        leaves_h = np.maximum(trucks.now_h, stop.earliest_h) + stop.service_h
        return trucks._replace(now_h=leaves_h, stops_served=trucks.stops_served + 1)

    def _stand(self, trucks: _Trucks, step: Stand) -> _Trucks:
        """Until the tow truck has driven up to it."""
        callout_h = self.situation.rescue.rows["callout_h"]
        if trucks.link is None:
            return trucks._replace(now_h=trucks.now_h + callout_h[self.situation.rescue_row(step.place)])
        standing_h = (
            callout_h[self.roads.graph.row_of(trucks.link)]
            + trucks.offset_km / self.roads.speed_kmh[trucks.link]
        )
        self.amounts["roadside_h"][trucks.draws] += standing_h
        return trucks._replace(now_h=trucks.now_h + standing_h, standing_h=standing_h)

    def _tow(self, trucks: _Trucks, step: Tow) -> _Trucks:
        links = step.links if trucks.link is None else np.append(trucks.link, step.links).astype(np.int32)
        km = np.tile(self.roads.length_km[links], (len(trucks.draws), 1))
        if trucks.link is not None:
            km[:, 0] -= trucks.offset_km
        self.amounts["tows"][trucks.draws] += 1
        self.amounts["tow_km"][trucks.draws] += km.sum(axis=1)
        towed_h = km / self.roads.towing_speed_kmh[links]
        usual_h = km / self.roads.speed_kmh[links]
        now_h = trucks.now_h
        for run in self._runs(links):
            run_h = towed_h[:, run].sum(axis=1)
            standing_h = trucks.standing_h if run.start == 0 else np.zeros(len(now_h))
            if run.start == 0 or self.situation.whole_tow:
                held_h = run_h - usual_h[:, run].sum(axis=1)
                self._hold_up(trucks.draws, links[run.start], now_h - standing_h, standing_h, held_h)
            now_h = now_h + run_h
        return trucks._replace(now_h=now_h, link=None)

    def _repair(self, trucks: _Trucks, step: Repair) -> _Trucks:
        """Wait for the doors to open, wait in line, and have the work done while they are open."""
        shop = self.situation.workshops.table[step.workshop]
        periods = self.situation.workshops.opening_periods(step.workshop)
        next_period = np.searchsorted(periods[:, 1], trucks.now_h, side="right")
        doors_open_h = np.append(periods[:, 0], np.inf)[next_period]
        turn_h = np.maximum(trucks.now_h, doors_open_h) + shop["wait_h"]
        work_left_h = np.full(len(turn_h), shop["breakdown_repair_h" if trucks.broken else "repair_h"])
        done_h = np.full(len(turn_h), np.inf)
        for opens_h, closes_h in periods:
            start_h = np.maximum(turn_h, opens_h)
            ends_now = np.isinf(done_h) & (start_h + work_left_h <= closes_h + _ROUNDING)
            done_h[ends_now] = (start_h + work_left_h)[ends_now]
            if np.isfinite(done_h).all():
                break
            work_left_h -= np.maximum(closes_h - start_h, 0.0)
        if not self.situation.tour.stops:
            self.amounts["delay_h"][trucks.draws] = done_h
        return trucks._replace(now_h=done_h, repaired=True)

    def _hold_up_by_limping(self) -> None:
        ordinary_kmh = self.situation.modes[ORDINARY].driving.speed_kmh(self.route)
        behind_h = self.driven_h - sums_before(self.route_km / ordinary_kmh)
        for run in self._runs(self.route, self.stays_before):
            draws = np.flatnonzero(self.fails_on >= run.start).astype(np.int32)
            left_km = np.minimum(self.halted_km[draws], self.driven_km[run.stop])
            held_h = np.interp(left_km, self.driven_km, behind_h) - behind_h[run.start]
            entered_h = np.full(len(draws), self.entered_h[run.start])
            self._hold_up(draws, self.route[run.start], entered_h, np.zeros(len(draws)), held_h)

    def _runs(self, links: Ints, also_from: Sequence[int] = ()) -> Iterator[slice]:
        road_type = self.situation.traffic.links["road_type"][links]
        changes = np.flatnonzero(np.diff(road_type, prepend=-1)).tolist()
        starts = sorted({*changes, *also_from} - {len(links)})
        return map(slice, starts, [*starts[1:], len(links)])

    def _hold_up(self, draws: Ints, link: int, start_h: Floats, standing_h: Floats, held_h: Floats) -> None:
        links = np.full(len(draws), link, np.int32)
        self.holdups.append(
            DrawnHoldups(draw=draws, link=links, start_h=start_h, standing_h=standing_h, held_h=held_h)
        )
