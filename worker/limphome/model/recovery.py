"""From the truck's arrival at a workshop to the end of its mission: the repair, and the stops after it."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Records, inlined, kernel
from limphome.model.tour import Timetable
from limphome.model.workshops import Workshops

ON_TIME_H = 1e-9
_SAMPLES_ACROSS_A_JUMP = 32


class LinkSpeeds(NamedTuple):
    length_km: Floats
    truck_kmh: Floats
    road_kmh: Floats
    towing_kmh: Floats


@kernel
def repaired_at(workshops: Workshops, workshop: int, arrival_h: float) -> float:
    """When a truck that arrives unbroken can leave again. inf if the workshop never finishes."""
    return _repair_end_h(workshops, workshop, arrival_h, workshops.table[workshop].repair_h)


@kernel
def add_recoveries(
    amounts: Records,
    points: Records,
    rescue_rows: Records,
    speeds: LinkSpeeds,
    workshops: Workshops,
    timetable: Timetable,
) -> Floats:
    """Add to `amounts` what follows a breakdown at each point. Returns the share of each cell that is late.

    x km along a link of length L, speed v and towing speed w, the truck reaches the workshop after
    call-out + x/v + (L - x)/w + the tow from the link's end.
    """
    late_share = np.zeros(len(points))
    for index in range(len(points)):
        point = points[index]
        outcome = amounts[index]
        link = point.link
        rescue = rescue_rows[link]
        outcome.breakdowns += 1
        if rescue.workshop < 0:
            outcome.delay_h = np.inf
            continue
        standing_h = rescue.callout_h + point.offset_km / speeds.road_kmh[link]
        towing_h = (speeds.length_km[link] - point.offset_km) / speeds.towing_kmh[link] + rescue.tow_h
        arrival_h = point.time_h + standing_h + towing_h

        # Across the point's cell, the arrival moves this far to either side.
        shift_h_per_km = 1 / speeds.truck_kmh[link] + 1 / speeds.road_kmh[link] - 1 / speeds.towing_kmh[link]
        spread_h = point.spread_km * abs(shift_h_per_km)
        workshop = rescue.workshop
        samples = 1
        if _jumps(workshops, timetable, workshop, point.stops_served, arrival_h, spread_h):
            samples = _SAMPLES_ACROSS_A_JUMP
        repair_h = workshops.table[workshop].breakdown_repair_h
        for sample in range(samples):
            sampled_h = arrival_h + spread_h * ((2 * sample + 1) / samples - 1)
            repaired_h = _repair_end_h(workshops, workshop, sampled_h, repair_h)
            delay_h = _delay_h(timetable, workshop, point.stops_served, repaired_h)
            outcome.delay_h += delay_h / samples
            late_share[index] += (delay_h > ON_TIME_H) / samples
    return late_share


@inlined
def _jumps(
    workshops: Workshops,
    timetable: Timetable,
    workshop: int,
    next_stop: int,
    arrival_h: float,
    spread_h: float,
) -> bool:
    """Whether a closing time or a deadline makes the arrivals within `spread_h` of this one end unalike."""
    repair_h = workshops.table[workshop].breakdown_repair_h
    first_h = _repair_end_h(workshops, workshop, arrival_h - spread_h, repair_h)
    last_h = _repair_end_h(workshops, workshop, arrival_h + spread_h, repair_h)
    moves_with_arrival = abs(last_h - first_h - 2 * spread_h) < 1e-6
    first_is_late = _delay_h(timetable, workshop, next_stop, first_h) > ON_TIME_H
    last_is_late = _delay_h(timetable, workshop, next_stop, last_h) > ON_TIME_H
    return not moves_with_arrival or first_is_late != last_is_late


@inlined
def _delay_h(timetable: Timetable, workshop: int, next_stop: int, repaired_h: float) -> float:
    """At the stop that is left after the repair. With no mission, the repair itself is what is awaited."""
    stop_count = len(timetable.deadline_h)
    if stop_count == 0:
        return repaired_h
    if next_stop == stop_count:
        return 0.0
    arrival_h = repaired_h + timetable.from_workshop_h[next_stop, workshop]
    return float(max(arrival_h - timetable.deadline_h[next_stop], 0.0))


@inlined
def _repair_end_h(workshops: Workshops, workshop: int, arrival_h: float, work_h: float) -> float:
    """Wait for the doors to open, then `wait_h` by the clock, then have `work_h` done in opening hours."""
    shop = workshops.table[workshop]
    periods = workshops.periods
    period = shop.first_period
    while period < shop.end_period and periods[period, 1] <= arrival_h:
        period += 1
    doors_open_h = periods[min(period, len(periods) - 1), 0]
    its_turn_h = max(arrival_h, doors_open_h) + shop.wait_h
    end_h = np.inf
    while period < shop.end_period and end_h == np.inf:
        start_h = max(its_turn_h, periods[period, 0])
        closes_h = periods[period, 1]
        if start_h + work_h <= closes_h + ON_TIME_H:
            end_h = start_h + work_h
        work_h -= max(closes_h - start_h, 0.0)
        period += 1
    return end_h
