"""How much of the best known front another front covers."""

import numpy as np

import limphome
from tests.support.random_sites import random_case

MODEL_TOLERANCE_H = 0.01


def bounded_share(folder, seed):
    """Of the exhaustive front, on a random network of 18 nodes."""
    case = random_case(folder, seed, nodes=18, workshops=4)
    site = limphome.load_site(folder)
    bounded, exhaustive = (
        front_of(limphome.decide(site, case.alarm, case.updates, search=search, all_decisions=True))
        for search in ("bounded", "exhaustive")
    )
    return hypervolume_share(bounded, exhaustive)


def front_of(answer):
    return np.array([(d.public_time_loss_h, d.mission_delay_h) for d in answer.decisions if d.pareto])


def hypervolume_share(found, best, least_margin_h=MODEL_TOLERANCE_H):
    """The area that `found` dominates, over that of `best`, up to a point 10% beyond the worst of `best`.

    That point keeps a least margin, so that a front at zero risk has an area too.
    """
    corner = best.max(axis=0) + np.maximum(0.1 * best.max(axis=0), least_margin_h)
    return _area(found, corner) / _area(best, corner)


def _area(front, corner):
    area, ceiling = 0.0, corner[1]
    for public_h, delay_h in sorted(front.tolist()):
        if public_h < corner[0] and delay_h < ceiling:
            area, ceiling = area + (corner[0] - public_h) * (ceiling - delay_h), delay_h
    return area
