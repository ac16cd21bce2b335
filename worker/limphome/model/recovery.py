"""From the truck's arrival at a workshop to the end of its mission: the repair, and the stops after it.

The driver's clocks are run here too, since a kernel may call only what is in its own file.
"""

import math
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import (
    Floats,
    Ints,
    Record,
    Records,
    inlined,
    inlined_or_plain,
    kernel,
    lean_kernel,
)
from limphome.model.driver import UNLIMITED, Clocks, Driver, HoursRules
from limphome.model.tour import Timetable
from limphome.model.workshops import Workshops

ON_TIME_H = 1e-9
_SAMPLES_ACROSS_A_JUMP = 32


class LinkSpeeds(NamedTuple):
    length_km: Floats
    top_kmh: float  # the truck's
    road_kmh: Floats
    towing_kmh: Floats


class RepairTimes(NamedTuple):
    """The truck has a bay from the start to the end."""

    start_h: float
    end_h: float
    bay_wait_h: float  # how much later it starts because of bookings


class _Finish(NamedTuple):
    """Of the stops that are left."""

    delay_h: float
    late_stops: int
    done_h: float  # when the truck leaves the last
    paused_h: float  # in breaks and rests


class Driven(NamedTuple):
    hours: float
    pause_h: float  # after them. 0 if the drive is at its end
    is_rest: bool
    clocks: Clocks  # after both


_CLOCKS = [(name, np.float64) for name in Clocks._fields]
STINT = np.dtype([("start_h", np.float64), ("end_h", np.float64), *_CLOCKS])
# A spare at one workshop: its arrival, its drive there, and its driver's clocks by then.
RELIEF = np.dtype(
    [*((name, np.float64) for name in ("there_h", "handover_h", "km", "side_street_km")), *_CLOCKS]
)


class Crews(NamedTuple):
    """Who drives on after a breakdown. The arrays are empty where there are no hours, or no spares."""

    rules: HoursRules = UNLIMITED.rules
    stints: Records = np.empty(0, STINT)
    first_stint: Ints = np.empty(0, np.int32)  # leg `l` has `stints[first_stint[l]:first_stint[l + 1]]`
    reliefs: Records = np.empty(0, RELIEF)
    relief_of_point: Ints = np.empty(0, np.int32)  # -1 where the truck goes on itself


class _Towed(NamedTuple):
    """A truck that has broken down in some cell, as it reaches the workshop."""

    workshop: int
    next_stop: int
    arrival_h: float
    spread_h: float  # across the cell, the arrival moves this far to either side
    driving_spread_h: float  # and the last to arrive has driven this much longer than the mean
    clocks: Clocks
    relief: int
    onward_h: float


class _Recovery(NamedTuple):
    repaired_h: float
    finish: _Finish


@kernel
def repair_times(workshops: Workshops, workshop: int, arrival_h: float, broken_down: bool) -> RepairTimes:
    shop = workshops.table[workshop]
    work_h = shop.breakdown_repair_h if broken_down else shop.repair_h
    return _repair(workshops, workshop, arrival_h, work_h)


@kernel
def repaired_at(workshops: Workshops, workshop: int, arrival_h: float, broken_down: bool) -> float:
    """When the truck can leave again. inf if the workshop never finishes."""
    return repair_times(workshops, workshop, arrival_h, broken_down).end_h


@kernel
def bay_waits_h(workshops: Workshops, chosen: Ints, arrivals_h: Floats) -> Floats:
    """Of a planned repair at many workshops, each with its own arrival."""
    waits_h = np.empty(len(chosen))
    for index in range(len(chosen)):
        waits_h[index] = repair_times(workshops, chosen[index], arrivals_h[index], False).bay_wait_h
    return waits_h


@kernel
def repair_ends_h(workshops: Workshops, chosen: Ints, arrivals_h: Floats, broken_down: bool) -> Floats:
    """`repaired_at` for many workshops, each with its own arrival."""
    ends_h = np.empty(len(chosen))
    for index in range(len(chosen)):
        ends_h[index] = repaired_at(workshops, chosen[index], arrivals_h[index], broken_down)
    return ends_h


@kernel
def add_finishes(amounts: Records, stops: Records, next_stop: int, arrivals_h: Floats) -> None:
    """Add the delay, the late stops and the truck's hours, for each time of arrival at the next stop.

    With no stop left, the times are those at which the truck is repaired. The driver makes no pause.
    """
    rules = HoursRules(0.0, np.inf, np.inf, np.inf, np.inf, np.inf)
    for index in range(len(arrivals_h)):
        finish = _finish(stops, next_stop, arrivals_h[index], 0.0, rules, full_clocks(rules, 0.0))
        _add_finish(amounts[index], finish, 1.0)


@kernel
def pauses_by_workshop_h(
    driver: Driver, leaves_h: float, workshops: Workshops, chosen: Ints, there_h: Floats, onward_h: Floats
) -> tuple[Floats, Floats]:
    """How long the driver pauses on the way to each workshop, and on the way on from its repair."""
    before_h, after_h = np.zeros(len(chosen)), np.zeros(len(chosen))
    for index in range(len(chosen)):
        clocks, before_h[index] = after_drive(driver.rules, driver.clocks, leaves_h, there_h[index])
        arrival_h = leaves_h + there_h[index] + before_h[index]
        repaired_h = repaired_at(workshops, chosen[index], arrival_h, False)
        clocks = after_stand(driver.rules, clocks, arrival_h, repaired_h)
        _, after_h[index] = after_drive(driver.rules, clocks, repaired_h, onward_h[index])
    return before_h, after_h


@lean_kernel
def add_recoveries(
    amounts: Records,
    late_share: Floats,
    points: Records,
    rescue_rows: Records,
    speeds: LinkSpeeds,
    workshops: Workshops,
    timetable: Timetable,
    crews: Crews,
) -> None:
    """Add to `amounts` what follows a breakdown at each point, and to `late_share` that share of its cell.

    x km along a link of length L, speed v and towing speed w, the truck reaches the workshop after
    call-out + x/v + (L - x)/w + the tow from the link's end.
    """
    stops = timetable.stops
    for index in range(len(points)):
        point = points[index]
        outcome = amounts[index]
        link = point.link
        rescue = rescue_rows[point.row]
        workshop = rescue.workshop
        next_stop = point.stops_served
        outcome.breakdowns += 1
        outcome.tows += 1
        if workshop < 0:
            outcome.delay_h = np.inf
            outcome.truck_h = np.inf
            continue
        standing_h = rescue.callout_h + point.offset_km / speeds.road_kmh[link]
        rest_of_link_km = speeds.length_km[link] - point.offset_km
        arrival_h = point.time_h + standing_h + rest_of_link_km / speeds.towing_kmh[link] + rescue.tow_h
        outcome.roadside_h += standing_h
        outcome.tow_km += rest_of_link_km + rescue.tow_km

        # These three count from the plan's start, so what it had run up before the leg is replaced.
        outcome.truck_h = 0.0
        outcome.truck_km = point.route_km
        outcome.side_street_km = point.side_street_km
        onward_h = 0.0
        if next_stop < len(stops):
            onward = timetable.from_workshop[next_stop, workshop]
            onward_h = onward.hours
            _add_distance(outcome, onward)
        for later_stop in range(next_stop + 1, len(stops)):
            _add_distance(outcome, stops[later_stop])
        relief = crews.relief_of_point[index] if len(crews.relief_of_point) else -1
        if relief >= 0:
            _add_distance(outcome, crews.reliefs[relief])

        # Across the point's cell, the arrival moves this far to either side.
        truck_kmh = min(speeds.road_kmh[link], speeds.top_kmh)
        shift_h_per_km = 1 / truck_kmh + 1 / speeds.road_kmh[link] - 1 / speeds.towing_kmh[link]
        spread_h = point.spread_km * abs(shift_h_per_km)
        towed = _Towed(
            workshop=workshop,
            next_stop=next_stop,
            arrival_h=arrival_h,
            spread_h=spread_h,
            driving_spread_h=math.copysign(point.spread_km / truck_kmh, shift_h_per_km),
            clocks=_clocks_at_the_hook(crews, point, standing_h),
            relief=relief,
            onward_h=onward_h,
        )
        samples = 1
        if spread_h > 0 or (point.spread_km > 0 and len(crews.stints)):
            first = _recovery(towed, -1.0, workshops, stops, crews)
            last = _recovery(towed, 1.0, workshops, stops, crews)
            if _jumps(first, last, spread_h):
                samples = _SAMPLES_ACROSS_A_JUMP
        for sample in range(samples):
            finish = _recovery(towed, (2 * sample + 1) / samples - 1, workshops, stops, crews).finish
            _add_finish(outcome, finish, 1 / samples)
            late_share[index] += (finish.late_stops > 0) / samples


@inlined
def _clocks_at_the_hook(crews: Crews, point: Record, standing_h: float) -> Clocks:
    if not len(crews.stints):
        return full_clocks(crews.rules, 0.0)
    at = crews.first_stint[point.leg]
    while at + 1 < crews.first_stint[point.leg + 1] and crews.stints[at + 1].start_h <= point.time_h + 1e-6:
        at += 1
    clocks = _driven(_clocks_in(crews.stints[at]), point.time_h - crews.stints[at].start_h)
    return after_stand(crews.rules, clocks, point.time_h, point.time_h + standing_h)


@inlined
def _recovery(towed: _Towed, across: float, workshops: Workshops, stops: Records, crews: Crews) -> _Recovery:
    """`across` is the breakdown's place in its cell, from -1 for the first to arrive to 1 for the last."""
    rules = crews.rules
    arrival_h = towed.arrival_h + towed.spread_h * across
    work_h = workshops.table[towed.workshop].breakdown_repair_h
    repaired_h = _repair_end_h(workshops, towed.workshop, arrival_h, work_h)
    if towed.relief < 0 or repaired_h == np.inf:
        leaves_h = repaired_h
        clocks = _driven(towed.clocks, towed.driving_spread_h * across)
        clocks = after_stand(rules, clocks, arrival_h, leaves_h)
    else:
        spare = crews.reliefs[towed.relief]
        leaves_h = max(arrival_h, spare.there_h) + spare.handover_h
        clocks = after_stand(rules, _clocks_in(spare), spare.there_h, leaves_h)
    finish = _finish(stops, towed.next_stop, leaves_h, towed.onward_h, rules, clocks)
    finish = _Finish(finish.delay_h, finish.late_stops, max(finish.done_h, repaired_h), finish.paused_h)
    return _Recovery(repaired_h, finish)


@inlined
def _clocks_in(record: Record) -> Clocks:
    return Clocks(record.until_break_h, record.driving_left_h, record.window_ends_h)


@inlined
def _add_distance(outcome: Record, travel: Record) -> None:
    outcome.truck_km += travel.km
    outcome.side_street_km += travel.side_street_km


@inlined
def _add_finish(outcome: Record, finish: _Finish, weight: float) -> None:
    outcome.delay_h += weight * finish.delay_h
    outcome.late_stops += weight * finish.late_stops
    outcome.truck_h += weight * finish.done_h


@inlined
def _jumps(first: _Recovery, last: _Recovery, spread_h: float) -> bool:
    """Whether a closing time, a deadline or a pause makes a cell's first and last breakdown end unalike."""
    moves_with_arrival = abs(last.repaired_h - first.repaired_h - 2 * spread_h) < 1e-6
    return (
        not moves_with_arrival
        or first.finish.late_stops != last.finish.late_stops
        or first.finish.paused_h != last.finish.paused_h
    )


@inlined
def _finish(
    stops: Records, next_stop: int, now_h: float, to_next_stop_h: float, rules: HoursRules, clocks: Clocks
) -> _Finish:
    """Serve the stops from `next_stop` on. With no mission, the repair itself is what is awaited."""
    delay_h = 0.0 if len(stops) else now_h
    late_stops = 0
    all_paused_h = 0.0
    has_limits = rules.window_h < np.inf
    for index in range(next_stop, len(stops)):
        stop = stops[index]
        drive_h = stop.hours if index > next_stop else to_next_stop_h
        if has_limits:
            clocks, paused_h = after_drive(rules, clocks, now_h, drive_h)
            all_paused_h += paused_h
            now_h += paused_h
        now_h += drive_h
        if now_h == np.inf:
            delay_h = np.inf
        elif now_h > stop.deadline_h + ON_TIME_H:
            delay_h += now_h - stop.deadline_h
            late_stops += 1
        leaves_h = max(now_h, stop.earliest_h) + stop.service_h
        if has_limits:
            clocks = after_stand(rules, clocks, now_h, leaves_h)
        now_h = leaves_h
    return _Finish(delay_h, late_stops, now_h, all_paused_h)


@inlined_or_plain
def full_clocks(rules: HoursRules, now_h: float) -> Clocks:
    return Clocks(rules.break_after_h, rules.driving_h, now_h + rules.window_h)


@inlined_or_plain
def until_a_pause(rules: HoursRules, clocks: Clocks, now_h: float, drive_h: float) -> Driven:
    """Drive for `drive_h`, or until a clock runs out and through the pause that it calls for."""
    may_drive_h = max(min(clocks.until_break_h, clocks.driving_left_h, clocks.window_ends_h - now_h), 0.0)
    if drive_h <= may_drive_h + ON_TIME_H:
        return Driven(drive_h, 0.0, False, _driven(clocks, drive_h))
    clocks = _driven(clocks, may_drive_h)
    halted_h = now_h + may_drive_h
    # A break that uses up the window would be of no use.
    if clocks.driving_left_h <= ON_TIME_H or clocks.window_ends_h <= halted_h + rules.break_h + ON_TIME_H:
        return Driven(may_drive_h, rules.rest_h, True, full_clocks(rules, halted_h + rules.rest_h))
    return Driven(may_drive_h, rules.break_h, False, _after_break(rules, clocks))


@inlined_or_plain
def after_drive(rules: HoursRules, clocks: Clocks, now_h: float, drive_h: float) -> tuple[Clocks, float]:
    """The clocks at its end, and the hours of all its pauses."""
    paused_h = 0.0
    while now_h + drive_h < np.inf:
        driven = until_a_pause(rules, clocks, now_h, drive_h)
        clocks = driven.clocks
        if not driven.pause_h:
            break
        paused_h += driven.pause_h
        now_h += driven.hours + driven.pause_h
        drive_h -= driven.hours
    return clocks, paused_h


@inlined_or_plain
def after_stand(rules: HoursRules, clocks: Clocks, start_h: float, end_h: float) -> Clocks:
    """At a stop, at a workshop or at the roadside."""
    if end_h - start_h >= rules.rest_h - ON_TIME_H:
        return full_clocks(rules, end_h)
    if end_h - start_h >= rules.stand_is_break_from_h - ON_TIME_H:
        return _after_break(rules, clocks)
    return clocks


@inlined_or_plain
def _after_break(rules: HoursRules, clocks: Clocks) -> Clocks:
    return Clocks(rules.break_after_h, clocks.driving_left_h, clocks.window_ends_h)


@inlined_or_plain
def _driven(clocks: Clocks, hours: float) -> Clocks:
    return Clocks(clocks.until_break_h - hours, clocks.driving_left_h - hours, clocks.window_ends_h)


@inlined
def _repair_end_h(workshops: Workshops, workshop: int, arrival_h: float, work_h: float) -> float:
    return _repair(workshops, workshop, arrival_h, work_h).end_h


@inlined
def _repair(workshops: Workshops, workshop: int, arrival_h: float, work_h: float) -> RepairTimes:
    """Wait for the doors to open, then `wait_h` by the clock, then for a bay that stays free to the end."""
    shop = workshops.table[workshop]
    periods = workshops.periods
    period = shop.first_period
    while period < shop.end_period and periods[period, 1] <= arrival_h:
        period += 1
    doors_open_h = periods[min(period, len(periods) - 1), 0]
    its_turn_h = max(arrival_h, doors_open_h) + shop.wait_h
    start_h, end_h = _work(periods, period, shop.end_period, its_turn_h, work_h)
    unbooked_start_h = start_h
    for index in range(shop.first_full, shop.end_full):
        if workshops.full[index, 0] >= end_h - ON_TIME_H:
            break
        if workshops.full[index, 1] > start_h + ON_TIME_H:
            start_h, end_h = _work(periods, period, shop.end_period, workshops.full[index, 1], work_h)
    return RepairTimes(start_h, end_h, start_h - unbooked_start_h if end_h < np.inf else 0.0)


@inlined
def _work(periods: Floats, period: int, end_period: int, from_h: float, work_h: float) -> tuple[float, float]:
    """When `work_h` of work in opening hours starts and ends."""
    first_start_h = np.inf
    end_h = np.inf
    while period < end_period and end_h == np.inf:
        start_h = max(from_h, periods[period, 0])
        closes_h = periods[period, 1]
        if start_h + work_h <= closes_h + ON_TIME_H:
            end_h = start_h + work_h
        if start_h < closes_h or end_h < np.inf:
            first_start_h = min(first_start_h, start_h)
        work_h -= max(closes_h - start_h, 0.0)
        period += 1
    return first_start_h, end_h
