"""The queue behind a standing or slow truck, stepped through time."""

import math
from bisect import bisect_right
from itertools import groupby

STEP_H = 2 / 60


def profile_flow(world, link, hours):
    hour = world.clock.hour_of_week(hours)
    after = bisect_right(link.profile, (hour, math.inf))
    (hour_0, flow_0), (hour_1, flow_1) = link.profile[after - 1], link.profile[after]
    return flow_0 + (flow_1 - flow_0) * (hour - hour_0) / (hour_1 - hour_0)


def flow(world, link, hours):
    value = profile_flow(world, link, hours)
    if link.reading:
        reading, read_at, valid_until = link.reading
        weight = min(1, 1 - (hours - read_at) / world.fade_h)
        if weight > 0 and hours < valid_until:
            value += (reading - profile_flow(world, link, read_at)) * weight
    return min(max(value, 0), 0.95 * link.capacity)


def step(queue, growth, hours):
    """The queue after `hours` of steady growth, and the vehicle-hours spent in it."""
    after = queue + growth * hours
    if after >= 0:
        return after, (queue + after) / 2 * hours
    return 0, queue * (queue / -growth) / 2


def queue_loss(world, link, start, standing_h, held_h):
    """Vehicle-hours lost to a truck that stands, then holds traffic up, and then is gone."""
    now, queue, loss, step_h = start, 0, 0, STEP_H / world.fineness
    for capacity, duration in ((link.breakdown_capacity, standing_h), (link.towing_capacity, held_h)):
        steps = math.ceil(duration / step_h)
        for _ in range(steps):
            hours = duration / steps
            queue, lost = step(queue, flow(world, link, now + hours / 2) - capacity, hours)
            now += hours
            loss += lost
    while queue > 0:
        queue, lost = step(queue, flow(world, link, now + step_h / 2) - link.capacity, step_h)
        now += step_h
        loss += lost
    return loss


def runs(pieces, start, slow_speed, usual_speed):
    """(first link, time of entry, hours of hold-up) of each stretch of one road type in (link, km) pieces."""
    found = []
    for _, group in groupby(pieces, key=lambda piece: piece[0].road_type):
        run = list(group)
        slow_h = sum(km / slow_speed(link) for link, km in run)
        usual_h = sum(km / usual_speed(link) for link, km in run)
        found.append((run[0][0], start, slow_h - usual_h))
        start += slow_h
    return found


def tow_loss(world, pieces, stopped_at, standing_h):
    """The public loss of a truck that stands in the road and is then towed over `pieces`."""
    tow = runs(pieces, stopped_at + standing_h, lambda link: link.towing_speed, lambda link: link.speed)
    if not tow:
        return 0
    link, _, held_h = tow[0]
    loss = queue_loss(world, link, stopped_at, standing_h, held_h)
    for link, entered_at, held_h in tow[1:] if world.whole_tow else []:
        loss += queue_loss(world, link, entered_at, 0, held_h)
    return loss
