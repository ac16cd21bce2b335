"""The Pareto front of two risks, and the pick along it."""

import numpy as np

from limphome.model.arrays import Bools, Floats

TOLERANCE_H = 1e-6


def pareto_front(public_h: Floats, delay_h: Floats) -> Bools:
    """True unless another decision is no worse in both risks and better in one."""
    return ~(_beaten(public_h, delay_h) | _beaten(delay_h, public_h))


def _beaten(no_worse: Floats, better: Floats) -> Bools:
    """Whether another decision is no worse in the first measure and better in the second."""
    order = np.argsort(no_worse)
    best_so_far = np.minimum.accumulate(better[order])
    rival_count = np.searchsorted(no_worse[order], no_worse + TOLERANCE_H, side="right")
    return best_so_far[rival_count - 1] < better - TOLERANCE_H


def price_ratio_range(public_h: Floats, delay_h: Floats, pick: int) -> tuple[float, float]:
    """The ratios r = delay price / public price at which `pick` has the least public + r * delay."""
    public_saved_h = public_h[pick] - public_h
    delay_added_h = delay_h - delay_h[pick]
    slower = delay_added_h > TOLERANCE_H
    quicker = delay_added_h < -TOLERANCE_H
    lowest = (public_saved_h[slower] / delay_added_h[slower]).max(initial=0.0)
    highest = (public_saved_h[quicker] / delay_added_h[quicker]).min(initial=np.inf)
    return float(lowest), float(max(highest, lowest))


def spread_evenly(
    public_h: Floats, delay_h: Floats, kept: list[int], rest: list[int], count: int
) -> list[int]:
    """Up to `count` of `rest`, each the farthest from all before it. Public loss counts on a log scale."""
    if len(rest) <= count:
        return rest
    positions = np.column_stack((np.log(public_h + 0.01), delay_h))
    positions /= np.maximum(np.ptp(positions[rest], axis=0), TOLERANCE_H)
    candidates = positions[rest]
    distances = np.linalg.norm(candidates[:, np.newaxis] - positions[kept], axis=2)
    to_nearest_chosen = distances.min(axis=1, initial=np.inf)
    chosen = []
    for _ in range(count):
        farthest = int(to_nearest_chosen.argmax())
        chosen.append(rest[farthest])
        to_newest = np.linalg.norm(candidates - candidates[farthest], axis=1)
        to_nearest_chosen = np.minimum(to_nearest_chosen, to_newest)
        to_nearest_chosen[farthest] = -1
    return chosen
