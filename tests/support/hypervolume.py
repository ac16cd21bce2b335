"""How near the bounded search comes to the best known front and pick."""

import random

import numpy as np

import limphome
from tests.support.random_sites import random_case

MODEL_TOLERANCE_H = 0.01


def bounded_excess(folder, seed, features):
    """How much dearer the bounded pick is than the exhaustive one, as a share. None with no such answer."""
    case = random_case(folder, seed, nodes=8 if "tour" in features else 14, features=features, workshops=4)
    site = limphome.load_site(folder)
    try:
        answers = [
            limphome.decide(site, case.alarm, case.updates, search=s) for s in ("exhaustive", "bounded")
        ]
    except limphome.MessageError:
        return None
    best, found = (answer.decision(answer.recommended).cost for answer in answers)
    return (found - best) / max(best, 1)


def mixed_features(seed):
    """Costs, and each of the other additions on about a third of the sites."""
    rng = random.Random(seed)
    others = ("hours", "turns", "limits", "live_roads", "limp", "stops", "tour")
    return [*(feature for feature in others if rng.random() < 0.33), "costs"]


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
    """The fleet's cost is in hours of delay."""
    price = answer.prices.delay_hour_cost
    return np.array([(d.public_time_loss_h, d.fleet_cost / price) for d in answer.decisions if d.pareto])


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
