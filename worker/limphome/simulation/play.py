"""What happens to one plan, for each of many lives."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, assert_never

import numpy as np

from limphome.model.amounts import AMOUNTS
from limphome.model.arrays import Floats, Ints, Records, sums_before
from limphome.model.plan import (
    ORDINARY,
    Drive,
    HandOver,
    Mend,
    Plan,
    Repair,
    Serve,
    Stand,
    Step,
    Tow,
    driven_links,
)
from limphome.model.rescue.tows import rescuers_route
from limphome.model.situation import Situation
from limphome.model.strategies.repair import repair_and_finish
from limphome.simulation.drivers import Drivers
from limphome.simulation.lives import lives_at
from limphome.simulation.queues import DrawnHoldups, queue_losses
from limphome.simulation.repairs import repairs_end_h
from limphome.stages.enrich import Case

_ROUNDING = 1e-9


def play(
    case: Case, plan: Plan, quantiles: Floats, life_factor: float = 1.0, van_luck: Floats | float = 0.0
) -> Records:
    """The amounts of each draw. The truck's hours are inf where no tow truck comes or no repair ends.

    Each draw has its quantile of the life, and the true life is `life_factor` times the alarm's. A van mends
    the truck where `van_luck`, from 0 to 1, is below its share of successes.
    """
    completed, situation = case.completed, case.situation
    life = [completed.life, *(limp.remaining_life for limp in completed.limp)][plan.mode]
    lives = life_factor * lives_at(life, quantiles)
    van_fails = np.zeros(len(lives), bool)
    if plan.van and situation.vans:
        van_fails |= van_luck >= situation.vans.success_share
    amounts = np.zeros(len(lives), AMOUNTS)
    for fails in np.unique(van_fails).tolist():
        playout = _Playout(situation, plan, in_hours=life.unit == "h", van_fails=fails)
        amounts[van_fails == fails] = playout.run(lives[van_fails == fails])
    return amounts


class _Trucks(NamedTuple):
    """Draws that take the same steps, each at its own time and place. A spare takes its truck's place."""

    draws: Ints
    now_h: Floats
    stopped_h: Floats  # when they came to where they are
    drivers: Drivers
    link: int | None  # on which they stand. None at a node
    offset_km: Floats
    broken: bool = False
    repaired: bool = False
    stops_served: int = 0

    def only(self, chosen: np.ndarray) -> "_Trucks":
        return self._replace(
            draws=self.draws[chosen],
            now_h=self.now_h[chosen],
            stopped_h=self.stopped_h[chosen],
            drivers=self.drivers.only(chosen),
            offset_km=self.offset_km[chosen],
        )

    def after_driving(self, hours: Floats | float) -> "_Trucks":
        drivers, now_h, _ = self.drivers.drive(self.now_h, hours)
        return self._replace(now_h=now_h, stopped_h=now_h, drivers=drivers, link=None)

    def after_standing_until(self, now_h: Floats) -> "_Trucks":
        return self._replace(now_h=now_h, drivers=self.drivers.after_standing(self.stopped_h, now_h))


class _Playout:
    def __init__(self, situation: Situation, plan: Plan, *, in_hours: bool, van_fails: bool) -> None:
        self.situation = situation
        self.van_fails = van_fails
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
        self.links_driven = 0
        # Each time that the truck sets off after standing: the hours driven so far, and the time.
        self.departures: list[tuple[float, float]] = []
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
            stopped_h=np.zeros(len(lives)),
            drivers=Drivers.like(self.situation.driver, len(lives)),
            link=self.situation.link,
            offset_km=np.full(len(lives), self.situation.offset_km),
            broken=self.situation.broken_down,
        )
        self.amounts["breakdowns"] = self.situation.broken_down
        self.amounts["spares"] = self.plan.spare is not None
        self.amounts["truck_km"] = self.halted_km
        self.amounts["side_street_km"] = np.interp(self.halted_km, self.driven_km, self.side_street_km)
        self._take_steps(trucks, self.plan.steps)
        if self.plan.mode != ORDINARY:
            self._hold_up_by_limping()
        self.amounts["public_h"] = queue_losses(self.situation.traffic, self.holdups, len(lives))
        return self.amounts[draw_of_life[:-1]]

    def _take_steps(self, trucks: _Trucks, steps: Sequence[Step]) -> None:
        for step in steps:
            match step:
                case Drive():
                    trucks = (
                        self._drive(trucks, step.links)
                        if trucks.repaired
                        else self._drive_at_risk(trucks, step)
                    )
                case Serve():
                    trucks = self._serve(trucks, step)
                case Stand():
                    trucks = self._stand(trucks, step)
                case Tow():
                    trucks = self._tow(trucks, step)
                case Repair():
                    trucks = self._repair(trucks, step)
                case HandOver():
                    trucks = self._hand_over(trucks, step)
                case Mend():
                    trucks = self._mend(trucks, step)
                    if not trucks.repaired:
                        self._take_steps(trucks, step.if_it_fails)
                        return
                case _:
                    assert_never(step)
        self._note_busy_until_now(trucks)

    def _note_busy_until_now(self, trucks: _Trucks) -> None:
        busy_h = self.amounts["truck_h"]
        busy_h[trucks.draws] = np.maximum(busy_h[trucks.draws], trucks.now_h)

    def _drive(self, trucks: _Trucks, links: Ints) -> _Trucks:
        """With no risk. A truck that was mended on a link drives only the rest of it."""
        km = self.roads.length_km[links]
        if trucks.link is not None:
            km[0] -= self.situation.offset_km
        self.amounts["truck_km"][trucks.draws] += km.sum()
        self.amounts["side_street_km"][trucks.draws] += km[self.roads.is_side_street[links]].sum()
        return trucks.after_driving((km / self.situation.modes[ORDINARY].driving.speed_kmh(links)).sum())

    def _drive_at_risk(self, trucks: _Trucks, step: Drive) -> _Trucks:
        """Those that break down on the way leave the plan, and the rest go on."""
        first = self.links_driven
        end = self.links_driven = first + len(step.links)
        self._note_departures(trucks, first, end)
        fails_on = self.fails_on[trucks.draws]
        if (fails_on < end).any():
            failing = trucks.only(fails_on < end)
            driven_h = np.interp(self.halted_km[failing.draws], self.driven_km, self.driven_h)
            self._break_down(failing.after_driving(driven_h - self.driven_h[first])._replace(broken=True))
        return trucks.only(fails_on >= end).after_driving(self.driven_h[end] - self.driven_h[first])

    def _note_departures(self, trucks: _Trucks, first: int, end: int) -> None:
        """The draws have all taken the same steps so far, so any one of them tells."""
        driven_h = float(self.driven_h[first])
        _, _, spells = trucks.drivers.drive(trucks.now_h, self.driven_h[end] - driven_h)
        for spell in spells:
            start_h = float(spell.start_h[0])
            earlier_driven_h, earlier_start_h = self.departures[-1] if self.departures else (0.0, -np.inf)
            if start_h - earlier_start_h > driven_h - earlier_driven_h + _ROUNDING:
                self.departures.append((driven_h, start_h))
            driven_h += float(spell.hours[0])

    def _break_down(self, trucks: _Trucks) -> None:
        """The trucks on one link are towed together, and those at one workshop go on together."""
        situation = self.situation
        self.amounts["breakdowns"][trucks.draws] += 1
        positions = self.fails_on[trucks.draws]
        to_link_end_km = self.driven_km[positions + 1] - self.halted_km[trucks.draws]
        trucks = trucks._replace(offset_km=self.roads.length_km[self.route[positions]] - to_link_end_km)
        workshops = np.full(len(positions), -1)
        standing_h = np.zeros(len(positions))
        links = {position: int(self.route[position]) for position in np.unique(positions).tolist()}
        for position, link in links.items():
            here = positions == position
            workshops[here] = situation.rescue.rows["workshop"][self.roads.graph.row_of(link)]
            standing_h[here] = self._callout_h(link, trucks.offset_km[here])
        self.amounts["roadside_h"][trucks.draws] += standing_h
        self.amounts["truck_h"][trucks.draws[workshops < 0]] = np.inf
        trucks = trucks.after_standing_until(trucks.now_h + standing_h)

        for workshop in np.unique(workshops[workshops >= 0]).tolist():
            bound_there = trucks.only(workshops == workshop)
            their_positions = positions[workshops == workshop]
            arrival_h = np.zeros(len(their_positions))
            for position in np.unique(their_positions).tolist():
                here = their_positions == position
                link = links[position]
                start = self.roads.graph.vertex_after(link)
                route = rescuers_route(self.roads, start, situation.usable_workshops[workshop])
                assert route is not None  # or the link would have no rescuer
                arrival_h[here] = self._tow(bound_there.only(here)._replace(link=link), Tow(route)).now_h
            ending = repair_and_finish(situation, workshop, trucks.stops_served, self.plan.spare)
            self._take_steps(bound_there._replace(now_h=arrival_h, stopped_h=arrival_h), ending)

    def _serve(self, trucks: _Trucks, step: Serve) -> _Trucks:
        stop = self.situation.tour.stops[step.stop]
        if stop.deadline_h < np.inf:
            self.amounts["delay_h"][trucks.draws] += np.maximum(trucks.now_h - stop.deadline_h, 0.0)
            self.amounts["late_stops"][trucks.draws] += trucks.now_h > stop.deadline_h + _ROUNDING
        leaves_h = np.maximum(trucks.now_h, stop.earliest_h) + stop.service_h
        return trucks.after_standing_until(leaves_h)._replace(stops_served=trucks.stops_served + 1)

    def _stand(self, trucks: _Trucks, step: Stand) -> _Trucks:
        """Until the tow truck has driven up to it."""
        if trucks.link is None:
            row = self.situation.rescue_row(step.place)
            return self._wait_for_help(trucks, self.situation.rescue.rows["callout_h"][row])
        return self._wait_for_help(trucks, self._callout_h(trucks.link, trucks.offset_km))

    def _callout_h(self, link: int, offset_km: Floats) -> Floats:
        to_the_link_h = self.situation.rescue.rows["callout_h"][self.roads.graph.row_of(link)]
        return np.asarray(to_the_link_h + offset_km / self.roads.speed_kmh[link])

    def _wait_for_help(self, trucks: _Trucks, hours: Floats | float) -> _Trucks:
        if trucks.link is not None:
            self.amounts["roadside_h"][trucks.draws] += hours
        return trucks.after_standing_until(trucks.now_h + hours)

    def _mend(self, trucks: _Trucks, step: Mend) -> _Trucks:
        """If the van fails, the truck and its queue stay where they are."""
        assert self.situation.vans
        self.amounts["vans"][trucks.draws] += 1
        trucks = self._wait_for_help(trucks, step.wait_h + self.situation.vans.repair_h)
        if self.van_fails:
            return trucks
        if trucks.link is not None:
            standing_h = trucks.now_h - trucks.stopped_h
            self._hold_up(trucks.draws, trucks.link, trucks.stopped_h, standing_h, np.zeros(len(standing_h)))
        return self._as_repaired(trucks)

    def _tow(self, trucks: _Trucks, step: Tow) -> _Trucks:
        links = step.links if trucks.link is None else np.append(trucks.link, step.links).astype(np.int32)
        km = np.tile(self.roads.length_km[links], (len(trucks.draws), 1))
        if trucks.link is not None:
            km[:, 0] -= trucks.offset_km
        self.amounts["tows"][trucks.draws] += 1
        self.amounts["tow_km"][trucks.draws] += km.sum(axis=1)
        towed_h = km / self.roads.towing_speed_kmh[links]
        now_h = trucks.now_h + towed_h.sum(axis=1)
        if len(links):
            self._hold_up_by_towing(trucks, links, towed_h, usual_h=km / self.roads.speed_kmh[links])
        return trucks._replace(now_h=now_h, stopped_h=now_h, link=None)

    def _hold_up_by_towing(self, trucks: _Trucks, links: Ints, towed_h: Floats, usual_h: Floats) -> None:
        """The hours have a row for each truck and a column for each link, and then for each run."""
        starts = self._run_starts(links)
        counted = len(starts) if self.situation.whole_tow else 1
        run_h = np.add.reduceat(towed_h, starts, axis=1)[:, :counted]
        held_h = run_h - np.add.reduceat(usual_h, starts, axis=1)[:, :counted]
        standing_h = np.zeros_like(run_h)
        if trucks.link is not None:
            standing_h[:, 0] = trucks.now_h - trucks.stopped_h
        entered_h = trucks.now_h[:, np.newaxis] + run_h.cumsum(axis=1) - run_h
        self.holdups.append(
            DrawnHoldups(
                draw=np.repeat(trucks.draws, counted),
                link=np.tile(links[starts[:counted]], len(trucks.draws)),
                start_h=(entered_h - standing_h).ravel(),
                standing_h=standing_h.ravel(),
                held_h=held_h.ravel(),
            )
        )

    def _repair(self, trucks: _Trucks, step: Repair) -> _Trucks:
        done_h = repairs_end_h(self.situation.workshops, step.workshop, trucks.now_h, trucks.broken)
        return self._as_repaired(trucks.after_standing_until(done_h))

    def _as_repaired(self, trucks: _Trucks) -> _Trucks:
        if not self.situation.tour.stops:
            self.amounts["delay_h"][trucks.draws] = trucks.now_h
        self._note_busy_until_now(trucks)
        return trucks._replace(repaired=True)

    def _hand_over(self, trucks: _Trucks, step: HandOver) -> _Trucks:
        """The spare has set out long before, and does not wait for the repair."""
        assert self.situation.spares
        spare = self.situation.spares.trucks[step.spare]
        sets_out_h = np.full(len(trucks.draws), spare.ready_h)
        spares = self._drive(
            trucks._replace(now_h=sets_out_h, drivers=trucks.drivers.rested(sets_out_h)), step.links
        )
        return spares.after_standing_until(np.maximum(spares.now_h, trucks.stopped_h) + spare.handover_h)

    def _hold_up_by_limping(self) -> None:
        """A run ends where the type of road changes, and where the truck stands."""
        if not self.departures:
            return
        ordinary_kmh = self.situation.modes[ORDINARY].driving.speed_kmh(self.route)
        behind_h = self.driven_h - sums_before(self.route_km / ordinary_kmh)
        halted_h = np.interp(self.halted_km, self.driven_km, self.driven_h)
        departed_after_h, departed_h = np.array(self.departures).T
        starts_h = np.union1d(departed_after_h, self.driven_h[self._run_starts(self.route)])
        for start_h, end_h in pairwise([*starts_h, self.driven_h[-1]]):
            if end_h <= start_h + _ROUNDING:
                continue
            link = self.route[np.searchsorted(self.driven_h, start_h + _ROUNDING) - 1]
            departure = np.searchsorted(departed_after_h, start_h + _ROUNDING) - 1
            draws = np.flatnonzero(halted_h > start_h).astype(np.int32)
            entered_h = np.full(len(draws), departed_h[departure] + start_h - departed_after_h[departure])
            behind_at_end_h = np.interp(np.minimum(halted_h[draws], end_h), self.driven_h, behind_h)
            held_h = behind_at_end_h - np.interp(start_h, self.driven_h, behind_h)
            self._hold_up(draws, link, entered_h, np.zeros(len(draws)), held_h)

    def _run_starts(self, links: Ints) -> Ints:
        road_type = self.situation.traffic.links["road_type"][links]
        return np.flatnonzero(np.diff(road_type, prepend=-1)).astype(np.int32)

    def _hold_up(self, draws: Ints, link: int, start_h: Floats, standing_h: Floats, held_h: Floats) -> None:
        links = np.full(len(draws), link, np.int32)
        self.holdups.append(
            DrawnHoldups(draw=draws, link=links, start_h=start_h, standing_h=standing_h, held_h=held_h)
        )
