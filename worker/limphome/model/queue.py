"""Public time loss: the area under the point queue behind a standing or slow truck, in vehicle-hours.

The inflow is linear in pieces and the service rate constant in phases, so the queue is a chain of
parabolas and its area is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, inlined, kernel
from limphome.model.network import WEEK_H, Profiles
from limphome.model.rescue import Rescue
from limphome.model.traffic import Clock, LiveFlows

MAX_LOAD = 0.95  # of capacity: so that every queue ends
# A loss comes with the LinkFlags of the links whose flow it used, and with these.
FLOW_CAPPED, THROUGH_CLOSURE = 1 << 16, 1 << 17
_INSTANT_H = 1e-9


class Traffic(NamedTuple):
    links: Records
    speed_kmh: Floats
    towing_speed_kmh: Floats
    profiles: Profiles
    live: LiveFlows
    clock: Clock


@kernel
def breakdown_losses(
    traffic: Traffic, rescue: Rescue, points: Records, whole_tow: bool, reuse_within_h: float
) -> tuple[Floats, Ints]:
    """The loss of a breakdown at each point, and its flags. inf where no tow truck can help.

    x km along a link of length L, speed v and towing speed w, the truck stands for T₁ = call-out + x/v.
    The tow's first run then holds traffic for T₂ = (L - x)(1/w - 1/v) + the same over the rest of the run.
    With `whole_tow`, each later run adds a queue that starts when the tow enters it.

    A `reuse_within_h` above 0 gives quick estimates: tows that merge about then share the rest of their loss.
    """
    losses, flags = np.zeros(len(points)), np.zeros(len(points), np.int32)
    links, runs, reusing = traffic.links, rescue.runs, reuse_within_h > 0
    known = np.empty((len(runs) if reusing else 0, 2))  # for each run: a time, and the loss from there on
    known[:] = np.inf
    for index in range(len(points)):
        link, row = points[index].link, rescue.rows[points[index].link]
        if row.workshop < 0:
            losses[index] = np.inf
            continue
        loss, used = 0.0, THROUGH_CLOSURE if row.through_closure else 0
        start_h, first = points[index].time_h + row.callout_h, row.run
        if link < len(links):  # else it is at a stopping place, where it blocks nobody
            speed_kmh, offset_km = traffic.speed_kmh[link], points[index].offset_km
            stand_h, rest_km = row.callout_h + offset_km / speed_kmh, links[link].length_km - offset_km
            tow_h = rest_km / traffic.towing_speed_kmh[link]
            hold_h = tow_h - rest_km / speed_kmh
            if first >= 0 and runs[first].road_type == links[link].road_type:
                hold_h, tow_h, first = (
                    hold_h + runs[first].hold_h,
                    tow_h + runs[first].tow_h,
                    runs[first].next,
                )
            loss, flag = _queue_area(traffic, link, points[index].time_h, stand_h, hold_h)
            used, start_h, first = (
                used | flag,
                points[index].time_h + stand_h + tow_h,
                first if whole_tow else -1,
            )
        run = first
        while run >= 0 and not (reusing and abs(known[run, 0] - start_h) < reuse_within_h):
            if reusing:
                known[run, 0], known[run, 1] = start_h, -loss
            area, flag = _queue_area(traffic, runs[run].link, start_h, 0.0, runs[run].hold_h)
            loss, used, start_h = loss + area, used | flag, start_h + runs[run].tow_h
            run = runs[run].next if whole_tow else -1
        loss += known[run, 1] if run >= 0 else 0.0
        while reusing and first != run:
            known[first, 1] += loss
            first = runs[first].next if whole_tow else -1
        losses[index], flags[index] = loss, used
    return losses, flags


@kernel
def bottleneck_losses(traffic: Traffic, links: Ints, start_h: Floats, hold_h: Floats) -> tuple[Floats, Ints]:
    """The loss behind a slow truck that enters each link at `start_h` and holds traffic for `hold_h`."""
    losses, flags = np.empty(len(links)), np.empty(len(links), np.int32)
    for index in range(len(links)):
        losses[index], flags[index] = _queue_area(traffic, links[index], start_h[index], 0.0, hold_h[index])
    return losses, flags


@inlined
def _queue_area(
    traffic: Traffic, link: int, start_h: float, stand_h: float, hold_h: float
) -> tuple[float, int]:
    """∫ η dt, where η' = q(t) - c and η ≥ 0 starts empty.

    c is the breakdown capacity for `stand_h`, the towing capacity for `hold_h`, then the full capacity.
    """
    road, reading = traffic.links[link], traffic.live.reading_of_link[link]
    limit_vph, flags = MAX_LOAD * road.capacity_vph, int(road["flags"])
    peak_vph = traffic.profiles.peak_vph[road.profile]
    if reading >= 0:
        peak_vph += max(traffic.live.readings[reading].excess_vph, 0.0)
    narrowest_vph = min(road.towing_capacity_vph, road.breakdown_capacity_vph if stand_h > 0 else np.inf)
    towed_h, gone_h = start_h + stand_h, start_h + stand_h + hold_h
    now_h = gone_h if peak_vph <= min(narrowest_vph, limit_vph) else start_h
    queue, area = 0.0, 0.0
    while now_h < gone_h or queue > 0:
        if now_h < towed_h:
            service_vph, span_h = road.breakdown_capacity_vph, towed_h - now_h
        elif now_h < gone_h:
            service_vph, span_h = road.towing_capacity_vph, gone_h - now_h
        else:
            service_vph, span_h = road.capacity_vph, np.inf
        flow_vph, slope, linear_h = _flow(traffic, road.profile, reading, now_h)
        if flow_vph > limit_vph:
            flags |= FLOW_CAPPED
        flow_vph, slope, linear_h = _clipped(flow_vph, slope, linear_h, limit_vph)
        span_h, queue, added = _advance(queue, flow_vph - service_vph, slope, min(span_h, linear_h))
        now_h, area = now_h + span_h, area + added
    return area, flags


@inlined
def _flow(traffic: Traffic, profile: int, reading: int, now_h: float) -> tuple[float, float, float]:
    """q at `now_h`, its slope, and how long it stays on that line.

    q(t) = profile(t) + (reading - profile(t₀)) * clip(1 - (t - t₀)/fade, 0, 1).
    """
    clock, knots_h, flows = traffic.clock, traffic.profiles.week_h, traffic.profiles.flow_vph
    changed = now_h >= clock.change_after_h
    week_h = clock.week_h + now_h + (clock.change_by_h if changed else 0.0)
    week_h -= WEEK_H * math.floor(week_h / WEEK_H)
    low, high = traffic.profiles.starts[profile], traffic.profiles.starts[profile + 1] - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if knots_h[middle] <= week_h else (low, middle)
    slope = (flows[high] - flows[low]) / (knots_h[high] - knots_h[low])
    flow_vph = flows[low] + slope * (week_h - knots_h[low])
    linear_h = min(knots_h[high] - week_h, np.inf if changed else clock.change_after_h - now_h)
    if reading >= 0:
        live, fade_h = traffic.live.readings[reading], traffic.live.fade_h
        age_h, valid_h = clock.epoch_h - live.time_h + now_h, live.until_h - clock.epoch_h - now_h
        if valid_h > 0 and age_h < 0:
            flow_vph, linear_h = flow_vph + live.excess_vph, min(linear_h, valid_h, -age_h)
        elif valid_h > 0 and age_h < fade_h:
            flow_vph += live.excess_vph * (1 - age_h / fade_h)
            slope, linear_h = slope - live.excess_vph / fade_h, min(linear_h, valid_h, fade_h - age_h)
    return flow_vph, slope, linear_h


@kernel
def _clipped(flow_vph: float, slope: float, linear_h: float, limit_vph: float) -> tuple[float, float, float]:
    """The same line, held between 0 and `limit_vph`."""
    if flow_vph > limit_vph:
        return limit_vph, 0.0, min(linear_h, (limit_vph - flow_vph) / slope) if slope < 0 else linear_h
    if flow_vph < 0:
        return 0.0, 0.0, min(linear_h, -flow_vph / slope) if slope > 0 else linear_h
    if slope != 0:
        linear_h = min(linear_h, ((limit_vph if slope > 0 else 0.0) - flow_vph) / slope)
    return flow_vph, slope, linear_h


@kernel
def _advance(queue: float, net_vph: float, slope: float, span_h: float) -> tuple[float, float, float]:
    """Follow η(t) = queue + net t + slope t²/2 for up to `span_h`: (hours taken, η at the end, its area)."""
    if net_vph * slope < 0:
        span_h = min(span_h, -net_vph / slope)  # so that the queue only grows or only shrinks
    span_h = max(span_h, _INSTANT_H)
    end, queued_h = queue + span_h * (net_vph + slope * span_h / 2), span_h
    if end <= 0:
        if queue <= 0:
            return span_h, 0.0, 0.0
        root = math.sqrt(max(net_vph**2 - 2 * slope * queue, 0.0))
        end, queued_h = 0.0, min(2 * queue / (root - net_vph), span_h)
    return span_h, end, queued_h * (queue + queued_h * (net_vph / 2 + slope * queued_h / 6))
