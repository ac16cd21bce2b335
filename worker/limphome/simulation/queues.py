"""Step many queues through time, side by side."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records
from limphome.model.network import MAX_LOAD, WEEK_H
from limphome.model.traffic import Traffic

STEP_H = 1 / 60


class DrawnHoldups(NamedTuple):
    """Each is one truck that stands on a link from `start_h`, then crawls, and so starts one queue."""

    draw: Ints
    link: Ints
    start_h: Floats
    standing_h: Floats
    held_h: Floats


def queue_losses(traffic: Traffic, holdups: list[DrawnHoldups], draws: int) -> Floats:
    """The vehicle-hours spent queuing in each draw."""
    losses = np.zeros(draws)
    if not holdups:
        return losses
    draw, link, now_h, standing_h, held_h = map(np.concatenate, zip(*holdups, strict=True))
    moves_h = now_h + standing_h
    gone_h = moves_h + held_h
    queue = np.zeros(len(draw))
    flows = _Flows(traffic)
    roads = _capacities(traffic, link, now_h)
    while (going := (now_h < gone_h) | (queue > 0)).any():
        draw, link, roads, now_h, moves_h, gone_h, queue = (
            column[going] for column in (draw, link, roads, now_h, moves_h, gone_h, queue)
        )
        phases = [now_h < moves_h, now_h < gone_h]
        narrowed_vph = [roads["breakdown_capacity_vph"], roads["towing_capacity_vph"]]
        capacity_vph = np.select(phases, narrowed_vph, roads["capacity_vph"])
        next_h = np.minimum(now_h + STEP_H, np.select(phases, [moves_h, gone_h], np.inf))
        flow_vph = np.clip(flows.at(link, (now_h + next_h) / 2), 0, MAX_LOAD * roads["capacity_vph"])
        growth_vph = flow_vph - capacity_vph
        empties_in_h = np.divide(queue, -growth_vph, out=np.full(len(queue), np.inf), where=growth_vph < 0)
        after = np.maximum(queue + growth_vph * (next_h - now_h), 0.0)
        area = (queue + after) / 2 * np.minimum(next_h - now_h, empties_in_h)
        losses += np.bincount(draw, weights=area, minlength=draws)
        now_h = next_h
        queue = after
    return losses


def _capacities(traffic: Traffic, link: Ints, start_h: Floats) -> Records:
    """The links, with the lanes that are closed when each queue starts."""
    roads = traffic.links[link]
    rows = traffic.narrowings.rows
    epoch_h = traffic.clock.epoch_h + start_h
    for row in rows[np.isin(rows["link"], link)][::-1]:  # the narrowest last
        holds = (link == row["link"]) & (row["from_h"] <= epoch_h) & (epoch_h < row["until_h"])
        for name in ("capacity_vph", "breakdown_capacity_vph", "towing_capacity_vph"):
            roads[name][holds] = row[name]
    return roads


class _Flows:
    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        profiles = traffic.profiles
        # With the profiles laid end to end, a week apart, one interpolation serves every link.
        owner = np.repeat(np.arange(len(profiles.starts) - 1), np.diff(profiles.starts))
        self._knots_h = profiles.week_h + 2 * WEEK_H * owner

    def at(self, link: Ints, time_h: Floats) -> Floats:
        traffic = self._traffic
        clock = traffic.clock
        live = traffic.live
        week_h = (clock.week_h + time_h + clock.change_by_h * (time_h >= clock.change_after_h)) % WEEK_H
        along_h = week_h + 2 * WEEK_H * traffic.links["profile"][link]
        flow_vph: Floats = np.interp(along_h, self._knots_h, traffic.profiles.flow_vph)
        measured = live.reading_number[link] > 0 if len(live.readings) else np.zeros(len(link), bool)
        readings = live.readings[live.reading_number[link[measured]] - 1]
        epoch_h = clock.epoch_h + time_h[measured]
        faded = np.clip(1 - (epoch_h - readings["time_h"]) / live.fade_h, 0, 1)
        still_valid = epoch_h < readings["until_h"]
        flow_vph[measured] += readings["excess_vph"] * faded * still_valid
        return flow_vph
