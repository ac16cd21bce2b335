"""The public cost of driving slowly: the truck is a moving bottleneck, just as a tow is."""

import numpy as np

from limphome.model.arrays import Floats, Ints, Records
from limphome.model.driving import Driving
from limphome.model.queue import bottleneck_losses
from limphome.model.situation import Situation


def limping_losses(
    situation: Situation, slow: Driving, links: Ints, points: Records
) -> tuple[Floats, float, int]:
    """The loss so far at each point of a route, the loss of the whole route, and its flags.

    Each run of one road type has its own queue, which starts when the truck enters the run and is served
    at the towing capacity for Σ length * (1/slow speed - 1/ordinary speed).
    """
    entry_km = np.zeros(len(links))
    entry_km[0] = situation.offset_km
    km = situation.roads.length_km[links] - entry_km
    # A connector, or the link at whose end the truck stands, neither starts a run nor splits one.
    driven = np.flatnonzero(km > 0)
    if not len(driven):
        return np.zeros(len(points)), 0.0, 0
    links, entry_km, km = links[driven], entry_km[driven], km[driven]
    hold_h_per_km = 1 / slow.speed_kmh[links] - 1 / situation.paces[0].driving.speed_kmh[links]
    entered_h, held_h = _sums_before(km / slow.speed_kmh[links]), _sums_before(km * hold_h_per_km)

    starts_run = np.diff(situation.traffic.links["road_type"][links], prepend=-1) != 0
    first, run_of_step = np.flatnonzero(starts_run), np.cumsum(starts_run) - 1
    whole_runs, flags = bottleneck_losses(
        situation.traffic, links[first], entered_h[first], np.diff(held_h[first], append=held_h[-1])
    )
    step = driven.searchsorted(points["step"])
    run = run_of_step[step]
    hold_h = held_h[step] - held_h[first[run]] + (points["offset_km"] - entry_km[step]) * hold_h_per_km[step]
    last_run, _ = bottleneck_losses(situation.traffic, links[first[run]], entered_h[first[run]], hold_h)
    return _sums_before(whole_runs)[run] + last_run, float(whole_runs.sum()), int(np.bitwise_or.reduce(flags))


def _sums_before(values: Floats) -> Floats:
    return np.concatenate(([0.0], np.cumsum(values)))
