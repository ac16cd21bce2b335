"""Weekly profiles that are scaled to a daily volume.

Links share a profile if their volumes round to the same step and their weeks have the same shape.
So each shape gives at most 1,400 profiles, however many links and stations there are.
"""

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.model.network import WEEK_H
from limphome.site.tables.cells import parse_days
from limphome.site.usual_week import SHARES_BY_HOUR

_STEP_RATIO = 1.01  # so a volume is kept to within 0.5%
_SHAPE_DECIMALS = 2
_EMPTY_ROAD = 0

Week = tuple[Floats, Floats]  # hours from Monday 00:00, and the flow at each


def add_scaled_profiles(weeks: list[Week], profiles: Ints, vehicles_per_day: Floats) -> Ints:
    """Appends to `weeks`, and returns the index there of each of these profiles at its volume."""
    present, of_link = np.unique(profiles, return_inverse=True)
    shapes: list[Week] = []
    shape_by_content: dict[bytes, int] = {}
    shape_of_present = []
    for profile in present.tolist():
        hours, flows = weeks[profile] if weeks[profile][1].any() else _usual_week()
        content = hours.tobytes() + (flows / flows.max()).round(_SHAPE_DECIMALS).tobytes()
        if content not in shape_by_content:
            shape_by_content[content] = len(shapes)
            shapes.append((hours, flows / _daily_mean(hours, flows)))
        shape_of_present.append(shape_by_content[content])

    has_traffic = vehicles_per_day >= 1
    steps = np.rint(np.log(vehicles_per_day[has_traffic]) / np.log(_STEP_RATIO)).astype(int)
    link_shapes = np.array(shape_of_present, int)[of_link[has_traffic]]
    pairs, pair_of_link = np.unique(np.column_stack((link_shapes, steps)), axis=0, return_inverse=True)
    scaled = np.full(len(profiles), _EMPTY_ROAD, np.int32)
    scaled[has_traffic] = len(weeks) + pair_of_link.ravel()
    for shape, step in pairs.tolist():
        hours, shares = shapes[shape]
        weeks.append((hours, shares * _STEP_RATIO**step))
    return scaled


def _daily_mean(hours: Floats, flows: Floats) -> float:
    """Vehicles a day over the whole week, which is what an annual average counts."""
    return float(np.trapezoid(np.append(flows, flows[0]), np.append(hours, hours[0] + WEEK_H))) / 7


def _usual_week() -> Week:
    knots = [
        (24.0 * day + hour, share)
        for days, shares in SHARES_BY_HOUR.items()
        for day in parse_days(days)
        for hour, share in shares.items()
    ]
    hours, shares = np.array(sorted(knots)).T
    return hours, shares
