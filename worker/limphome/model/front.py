"""The Pareto front of two risks, and the pick along it."""

import numpy as np

from limphome.model.arrays import Bools, Floats

TOLERANCE_H = 1e-6


def pareto_front(public_h: Floats, delay_h: Floats) -> Bools:
    """True unless another decision is no worse in both risks and better in one."""
    return ~(_beaten(public_h, delay_h) | _beaten(delay_h, public_h))


def _beaten(no_worse: Floats, better: Floats) -> Bools:
    order = np.argsort(no_worse)
    best_so_far = np.minimum.accumulate(better[order])
    rivals = np.searchsorted(no_worse[order], no_worse + TOLERANCE_H, side="right")
    return best_so_far[rivals - 1] < better - TOLERANCE_H


def price_ratio_range(public_h: Floats, delay_h: Floats, pick: int) -> tuple[float, float]:
    """The ratios r = delay price / public price at which `pick` has the least public + r * delay."""
    public_saved_h, delay_added_h = public_h[pick] - public_h, delay_h - delay_h[pick]
    slower, quicker = delay_added_h > TOLERANCE_H, delay_added_h < -TOLERANCE_H
    lowest = (public_saved_h[slower] / delay_added_h[slower]).max(initial=0.0)
    highest = (public_saved_h[quicker] / delay_added_h[quicker]).min(initial=np.inf)
    return float(lowest), float(max(highest, lowest))


def spread_evenly(
    public_h: Floats, delay_h: Floats, kept: list[int], rest: list[int], count: int
) -> list[int]:
    """Up to `count` of `rest`, each the farthest from all before it. Public loss counts on a log scale."""
    if len(rest) <= count:
        return rest
    position = np.column_stack((np.log(public_h[kept + rest] + 0.01), delay_h[kept + rest]))
    position /= np.maximum(np.ptp(position[len(kept) :], axis=0), TOLERANCE_H)
    anchors, position = position[: len(kept)], position[len(kept) :]
    gap = np.linalg.norm(position[:, None] - anchors, axis=2).min(axis=1, initial=np.inf)
    chosen = []
    for _ in range(count):
        farthest = int(gap.argmax())
        chosen.append(rest[farthest])
        gap = np.minimum(gap, np.linalg.norm(position - position[farthest], axis=1))
        gap[farthest] = -1
    return chosen
