"""When a truck is repaired, and how late that makes its delivery."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, inlined, kernel

ON_TIME_H = 1e-9
_SAMPLES_ACROSS_A_JUMP = 32

WORKSHOP = np.dtype(
    [
        ("node", np.int32),
        ("usable", np.bool_),
        ("first_period", np.int32),  # its opening hours are `periods[first_period:end_period]`
        ("end_period", np.int32),
        ("wait_h", np.float64),
        ("repair_h", np.float64),
        ("breakdown_repair_h", np.float64),
        ("onward_h", np.float64),  # to the customer; 0 with no mission
    ],
    align=True,
)


class Workshops(NamedTuple):
    table: Records
    periods: Floats  # rows of (opens, closes); one row (0, inf) is always open


@kernel
def repaired_at(workshops: Workshops, workshop: Ints, arrival_h: Floats) -> Floats:
    """When trucks that arrive unbroken can leave again."""
    ready_h = np.empty(len(workshop))
    for index in range(len(workshop)):
        repair_h = workshops.table[workshop[index]].repair_h
        ready_h[index] = _ready_h(workshops, workshop[index], arrival_h[index], repair_h)
    return ready_h


@kernel
def breakdown_delays(
    workshops: Workshops,
    rescue_rows: Records,
    points: Records,
    length_km: Floats,
    speeds_kmh: tuple[Floats, Floats, Floats],
    deadline_h: float,
) -> tuple[Floats, Floats]:
    """For a breakdown at each point before the delivery: the delay, and the share of its cell that is late.

    The truck reaches the workshop after call-out + x/v + (L - x)/w + tow, where the speeds are the
    truck's own, the road's v and the tow's w. Delay = max(0, repaired + onward drive - deadline).
    """
    own_kmh, road_kmh, towing_kmh = speeds_kmh
    delay_h, late = np.zeros(len(points)), np.zeros(len(points))
    for index in range(len(points)):
        point = points[index]
        link, row = point.link, rescue_rows[point.link]
        if row.workshop < 0:
            delay_h[index] = np.inf
            continue
        shop = workshops.table[row.workshop]
        arrival_h = point.time_h + row.callout_h + point.offset_km / road_kmh[link] + row.tow_h
        arrival_h += (length_km[link] - point.offset_km) / towing_kmh[link]
        spread_h = point.spread_km * abs(1 / own_kmh[link] + 1 / road_kmh[link] - 1 / towing_kmh[link])
        due_h, repair_h = deadline_h - shop.onward_h, shop.breakdown_repair_h
        early_h = _ready_h(workshops, row.workshop, arrival_h - spread_h, repair_h) - due_h
        last_h = _ready_h(workshops, row.workshop, arrival_h + spread_h, repair_h) - due_h
        if abs(last_h - early_h - 2 * spread_h) < 1e-6 and (early_h > ON_TIME_H) == (last_h > ON_TIME_H):
            delay_h[index], late[index] = max((early_h + last_h) / 2, 0.0), last_h > ON_TIME_H
            continue
        # The deadline or a closing time falls inside the cell.
        for sample in range(_SAMPLES_ACROSS_A_JUMP):
            shift_h = spread_h * ((2 * sample + 1) / _SAMPLES_ACROSS_A_JUMP - 1)
            over_h = _ready_h(workshops, row.workshop, arrival_h + shift_h, repair_h) - due_h
            delay_h[index] += max(over_h, 0.0) / _SAMPLES_ACROSS_A_JUMP
            late[index] += (over_h > ON_TIME_H) / _SAMPLES_ACROSS_A_JUMP
    return delay_h, late


@inlined
def _ready_h(workshops: Workshops, workshop: int, arrival_h: float, repair_h: float) -> float:
    """Wait for the doors to open, then `wait_h` on the clock, then `repair_h` of opening hours."""
    shop, periods = workshops.table[workshop], workshops.periods
    period, ready_h = shop.first_period, np.inf
    while period < shop.end_period and periods[period, 1] <= arrival_h:
        period += 1
    turn_h = max(arrival_h, periods[min(period, len(periods) - 1), 0]) + shop.wait_h
    while period < shop.end_period and ready_h == np.inf:
        start_h = max(turn_h, periods[period, 0])
        if start_h + repair_h <= periods[period, 1] + ON_TIME_H:
            ready_h = start_h + repair_h
        repair_h -= max(periods[period, 1] - start_h, 0.0)
        period += 1
    return ready_h
