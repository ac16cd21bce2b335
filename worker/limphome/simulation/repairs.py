"""When a workshop is done with each of many trucks."""

import numpy as np

from limphome.model.arrays import Floats
from limphome.model.workshops import Workshops

_ROUNDING_H = 1e-9


def repairs_end_h(workshops: Workshops, workshop: int, arrival_h: Floats, broken: bool) -> Floats:
    """Wait for the doors to open, wait in line, and wait for a bay that stays free. inf: it never ends."""
    shop = workshops.table[workshop]
    periods = workshops.opening_periods(workshop)
    work_h = shop["breakdown_repair_h" if broken else "repair_h"]
    start_h = _next_open_h(periods, _next_open_h(periods, arrival_h) + shop["wait_h"])
    end_h = _work_ends_h(periods, start_h, work_h)
    for full_from_h, full_until_h in workshops.full_periods(workshop):
        has_no_bay = (start_h < full_until_h - _ROUNDING_H) & (end_h > full_from_h + _ROUNDING_H)
        if has_no_bay.any():
            start_h = np.where(has_no_bay, _next_open_h(periods, full_until_h), start_h)
            end_h = _work_ends_h(periods, start_h, work_h)
    return end_h


def _next_open_h(periods: Floats, from_h: Floats) -> Floats:
    period = np.searchsorted(periods[:, 1], from_h, side="right")
    return np.asarray(np.maximum(from_h, np.append(periods[:, 0], np.inf)[period]))


def _work_ends_h(periods: Floats, start_h: Floats, work_h: float) -> Floats:
    """The work goes on only while the doors are open."""
    work_left_h = np.full(len(start_h), work_h)
    done_h = np.full(len(start_h), np.inf)
    for opens_h, closes_h in periods:
        resumes_h = np.maximum(start_h, opens_h)
        ends_now = np.isinf(done_h) & (resumes_h + work_left_h <= closes_h + _ROUNDING_H)
        done_h[ends_now] = (resumes_h + work_left_h)[ends_now]
        if np.isfinite(done_h).all():
            break
        work_left_h -= np.maximum(closes_h - resumes_h, 0.0)
    return done_h
