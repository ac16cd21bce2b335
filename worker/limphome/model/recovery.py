"""From the truck's arrival at a workshop to the end of its mission: the repair, and the stops after it."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Record, Records, inlined, kernel, lean_kernel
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

    With no stop left, the times are those at which the truck is repaired.
    """
    for index in range(len(arrivals_h)):
        _add_finish(amounts[index], _finish(stops, next_stop, arrivals_h[index]), 1.0)


@lean_kernel
def add_recoveries(
    amounts: Records,
    late_share: Floats,
    points: Records,
    rescue_rows: Records,
    speeds: LinkSpeeds,
    workshops: Workshops,
    timetable: Timetable,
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

        # Across the point's cell, the arrival moves this far to either side.
        truck_kmh = min(speeds.road_kmh[link], speeds.top_kmh)
        shift_h_per_km = 1 / truck_kmh + 1 / speeds.road_kmh[link] - 1 / speeds.towing_kmh[link]
        spread_h = point.spread_km * abs(shift_h_per_km)
        repair_h = workshops.table[workshop].breakdown_repair_h
        samples = 1
        if spread_h > 0:
            first_h = _repair_end_h(workshops, workshop, arrival_h - spread_h, repair_h) + onward_h
            last_h = _repair_end_h(workshops, workshop, arrival_h + spread_h, repair_h) + onward_h
            if _jumps(stops, next_stop, first_h, last_h, spread_h):
                samples = _SAMPLES_ACROSS_A_JUMP
        for sample in range(samples):
            sampled_h = arrival_h + spread_h * ((2 * sample + 1) / samples - 1)
            repaired_h = _repair_end_h(workshops, workshop, sampled_h, repair_h)
            finish = _finish(stops, next_stop, repaired_h + onward_h)
            _add_finish(outcome, finish, 1 / samples)
            late_share[index] += (finish.late_stops > 0) / samples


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
def _jumps(stops: Records, next_stop: int, first_h: float, last_h: float, spread_h: float) -> bool:
    """Whether a closing time or a deadline makes a cell's first and last breakdown end unalike."""
    moves_with_arrival = abs(last_h - first_h - 2 * spread_h) < 1e-6
    first_late_stops = _finish(stops, next_stop, first_h).late_stops
    return not moves_with_arrival or first_late_stops != _finish(stops, next_stop, last_h).late_stops


@inlined
def _finish(stops: Records, next_stop: int, arrival_h: float) -> _Finish:
    """Serve the stops from `next_stop` on. With no mission, the repair itself is what is awaited."""
    delay_h = 0.0 if len(stops) else arrival_h
    late_stops = 0
    now_h = arrival_h
    for index in range(next_stop, len(stops)):
        stop = stops[index]
        if index > next_stop:
            now_h += stop.hours
        if now_h == np.inf:
            delay_h = np.inf
        elif now_h > stop.deadline_h + ON_TIME_H:
            delay_h += now_h - stop.deadline_h
            late_stops += 1
        now_h = max(now_h, stop.earliest_h) + stop.service_h
    return _Finish(delay_h, late_stops, now_h)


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
