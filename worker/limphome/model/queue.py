"""Public time loss: the area under the point queue behind a standing or slow truck, in vehicle-hours.

The inflow is linear in pieces and the service rate constant in phases, so the queue is a chain of
parabolas and its area is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, inlined, kernel, lean_kernel
from limphome.model.network import MAX_LOAD, WEEK_H
from limphome.model.rescue.planning import Rescue
from limphome.model.traffic import Traffic

# A loss comes with the LinkFlags of the links whose flow it used, and with these.
FLOW_CAPPED = 1 << 16
THROUGH_CLOSURE = 1 << 17
_INSTANT_H = 1e-9


class Holdups(NamedTuple):
    """Each entry starts one queue: from `start_h` a truck stands on the link, and then it crawls."""

    link: Ints
    start_h: Floats
    stand_h: Floats
    hold_h: Floats


class Losses(NamedTuple):
    public_h: Floats
    flags: Ints


class Flow(NamedTuple):
    """The inflow now, and the straight line that it follows from here."""

    vph: float
    vph_per_h: float
    straight_for_h: float


class SharedLosses(NamedTuple):
    """For quick estimates: tows that enter a run within `within_h` of each other share the loss from it."""

    within_h: float = 0.0
    last_entered_h: Floats = np.empty(0)  # of each run, like the next
    loss_from_run: Floats = np.empty(0)

    @classmethod
    def for_runs_of(cls, rescue: Rescue, within_h: float) -> "SharedLosses":
        return cls(within_h, np.full(len(rescue.runs), np.inf), np.empty(len(rescue.runs)))


NOT_SHARED = SharedLosses()


def breakdown_losses(
    traffic: Traffic, rescue: Rescue, points: Records, whole_tow: bool, shared: SharedLosses
) -> Losses:
    """The loss of a breakdown at each point. inf where no tow truck can help.

    x km along a link of length L, speed v and towing speed w, the truck stands for T₁ = call-out + x/v.
    The tow's first run then holds traffic for T₂ = (L - x)(1/w - 1/v) + the same over the rest of the run.
    With `whole_tow`, each later run adds a queue that starts when the tow enters it.
    """
    losses = Losses(public_h=np.zeros(len(points)), flags=np.zeros(len(points), np.int32))
    _fill_breakdown_losses(losses, traffic, rescue, points, whole_tow, shared)
    return losses


@lean_kernel
def _fill_breakdown_losses(
    losses: Losses, traffic: Traffic, rescue: Rescue, points: Records, whole_tow: bool, shared: SharedLosses
) -> None:
    runs = rescue.runs
    reuse_within_h, last_entered_h, loss_from_run = shared
    reusing = reuse_within_h > 0
    for index in range(len(points)):
        point = points[index]
        link = point.link
        row = rescue.rows[point.row]
        if row.workshop < 0:
            losses.public_h[index] = np.inf
            continue

        stand_h = row.callout_h + point.offset_km / traffic.speed_kmh[link]
        rest_km = traffic.links[link].length_km - point.offset_km
        tow_h = rest_km / traffic.towing_speed_kmh[link]
        hold_h = tow_h - rest_km / traffic.speed_kmh[link]
        second_run = row.run
        if second_run >= 0 and runs[second_run].road_type == traffic.links[link].road_type:
            # The first run goes on past the link's end.
            hold_h += runs[second_run].hold_h
            tow_h += runs[second_run].tow_h
            second_run = runs[second_run].next
        loss, flags = _queue_area(traffic, link, point.time_h, stand_h, hold_h)
        if row.through_closure:
            flags |= THROUGH_CLOSURE
        if not whole_tow:
            second_run = -1

        entered_h = point.time_h + stand_h + tow_h
        run = second_run
        while run >= 0:
            if reusing:
                if abs(last_entered_h[run] - entered_h) < reuse_within_h:
                    loss += loss_from_run[run]
                    break
                last_entered_h[run] = entered_h
                loss_from_run[run] = -loss  # the tow's whole loss is added below, once it is known
            area, run_flags = _queue_area(traffic, runs[run].link, entered_h, 0.0, runs[run].hold_h)
            loss += area
            flags |= run_flags
            entered_h += runs[run].tow_h
            run = runs[run].next
        computed_run = second_run
        while reusing and computed_run != run:
            loss_from_run[computed_run] += loss
            computed_run = runs[computed_run].next
        losses.public_h[index] = loss
        losses.flags[index] = flags


@kernel
def holdup_losses(traffic: Traffic, holdups: Holdups) -> Losses:
    count = len(holdups.link)
    losses = Losses(public_h=np.empty(count), flags=np.empty(count, np.int32))
    for index in range(count):
        losses.public_h[index], losses.flags[index] = _queue_area(
            traffic,
            holdups.link[index],
            holdups.start_h[index],
            holdups.stand_h[index],
            holdups.hold_h[index],
        )
    return losses


@inlined
def _queue_area(
    traffic: Traffic, link: int, start_h: float, stand_h: float, hold_h: float
) -> tuple[float, int]:
    """∫ η dt and its flags, where the queue η starts empty, stays at or above 0, and follows η' = q(t) - c.

    c is the breakdown capacity for `stand_h`, the towing capacity for `hold_h`, then the full capacity.
    """
    road = traffic.links[link]
    reading = traffic.live.reading_number[link] - 1 if len(traffic.live.readings) else -1
    flags = int(road["flags"])
    full_vph, beside_truck_vph, beside_tow_vph = _capacities_vph(traffic, link, start_h)
    limit_vph = MAX_LOAD * full_vph
    towed_off_h = start_h + stand_h
    road_clear_h = towed_off_h + hold_h

    peak_vph = traffic.profiles.peak_vph[road.profile]
    if reading >= 0:
        peak_vph += max(traffic.live.readings[reading].excess_vph, 0.0)
    narrowest_vph = min(beside_tow_vph, beside_truck_vph if stand_h > 0 else np.inf)
    never_queues = peak_vph <= min(narrowest_vph, limit_vph)

    now_h = road_clear_h if never_queues else start_h
    queue = area = 0.0
    while now_h < road_clear_h or queue > 0:
        if now_h < towed_off_h:
            service_vph = beside_truck_vph
            phase_left_h = towed_off_h - now_h
        elif now_h < road_clear_h:
            service_vph = beside_tow_vph
            phase_left_h = road_clear_h - now_h
        else:
            service_vph = full_vph
            phase_left_h = np.inf
        flow = _inflow(traffic, road.profile, reading, now_h)
        if flow.vph > limit_vph:
            flags |= FLOW_CAPPED
        flow = _clipped(flow, limit_vph)
        span_h = min(phase_left_h, flow.straight_for_h)
        taken_h, queue, added_area = _advance(queue, flow.vph - service_vph, flow.vph_per_h, span_h)
        now_h += taken_h
        area += added_area
    return area, flags


@inlined
def _capacities_vph(traffic: Traffic, link: int, start_h: float) -> tuple[float, float, float]:
    """In full, beside a standing truck and beside a tow. Lanes stay as they are when a queue starts."""
    rows = traffic.narrowings.rows
    epoch_h = traffic.clock.epoch_h + start_h
    at = traffic.narrowings.first_number[link] - 1 if len(rows) else -1
    while 0 <= at < len(rows) and rows[at].link == link:
        if rows[at].from_h <= epoch_h < rows[at].until_h:
            return rows[at].capacity_vph, rows[at].breakdown_capacity_vph, rows[at].towing_capacity_vph
        at += 1
    road = traffic.links[link]
    return road.capacity_vph, road.breakdown_capacity_vph, road.towing_capacity_vph


@inlined
def _inflow(traffic: Traffic, profile: int, reading: int, now_h: float) -> Flow:
    """q(t) = profile(t) + (reading - profile(t₀)) * clip(1 - (t - t₀)/fade, 0, 1)."""
    clock = traffic.clock
    clocks_have_changed = now_h >= clock.change_after_h
    week_h = clock.week_h + now_h + (clock.change_by_h if clocks_have_changed else 0.0)
    week_h -= WEEK_H * math.floor(week_h / WEEK_H)

    knots_h = traffic.profiles.week_h
    knots_vph = traffic.profiles.flow_vph
    before = traffic.profiles.starts[profile]
    after = traffic.profiles.starts[profile + 1] - 1
    while after - before > 1:
        middle = (before + after) >> 1
        if knots_h[middle] <= week_h:
            before = middle
        else:
            after = middle
    slope = (knots_vph[after] - knots_vph[before]) / (knots_h[after] - knots_h[before])
    flow_vph = knots_vph[before] + slope * (week_h - knots_h[before])
    straight_h = knots_h[after] - week_h
    if not clocks_have_changed:
        straight_h = min(straight_h, clock.change_after_h - now_h)

    if reading >= 0:
        live = traffic.live.readings[reading]
        fade_h = traffic.live.fade_h
        age_h = clock.epoch_h - live.time_h + now_h
        valid_for_h = live.until_h - clock.epoch_h - now_h
        if valid_for_h > 0 and age_h < 0:
            flow_vph += live.excess_vph
            straight_h = min(straight_h, valid_for_h, -age_h)
        elif valid_for_h > 0 and age_h < fade_h:
            flow_vph += live.excess_vph * (1 - age_h / fade_h)
            slope -= live.excess_vph / fade_h
            straight_h = min(straight_h, valid_for_h, fade_h - age_h)
    return Flow(flow_vph, slope, straight_h)


@inlined
def _clipped(flow: Flow, limit_vph: float) -> Flow:
    """The same line, held between 0 and `limit_vph`."""
    slope = flow.vph_per_h
    if flow.vph > limit_vph:
        back_under_in_h = (limit_vph - flow.vph) / slope if slope < 0 else np.inf
        return Flow(limit_vph, 0.0, min(flow.straight_for_h, back_under_in_h))
    if flow.vph < 0:
        back_above_in_h = -flow.vph / slope if slope > 0 else np.inf
        return Flow(0.0, 0.0, min(flow.straight_for_h, back_above_in_h))
    if slope == 0:
        return flow
    bound_vph = limit_vph if slope > 0 else 0.0
    return Flow(flow.vph, slope, min(flow.straight_for_h, (bound_vph - flow.vph) / slope))


@inlined
def _advance(queue: float, net_vph: float, slope: float, span_h: float) -> tuple[float, float, float]:
    """Follow η(t) = queue + net t + slope t²/2 for up to `span_h`: (hours taken, η at the end, its area)."""
    if net_vph * slope < 0:
        span_h = min(span_h, -net_vph / slope)  # so that the queue only grows or only shrinks
    span_h = max(span_h, _INSTANT_H)
    queue_at_end = queue + span_h * (net_vph + slope * span_h / 2)
    queued_h = span_h
    if queue_at_end <= 0:
        if queue <= 0:
            return span_h, 0.0, 0.0
        root = math.sqrt(max(net_vph**2 - 2 * slope * queue, 0.0))
        queued_h = min(2 * queue / (root - net_vph), span_h)
        queue_at_end = 0.0
    area = queued_h * (queue + queued_h * (net_vph / 2 + slope * queued_h / 6))
    return span_h, queue_at_end, area
