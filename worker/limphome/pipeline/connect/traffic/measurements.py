"""From what a feed's detectors report to the values that plans use."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from limphome.feeds.traffic.content import Measurement
from limphome.feeds.traffic.smoothing import Smoother
from limphome.model.arrays import Records
from limphome.pipeline.connect.traffic.matching import MatchedDetectors
from limphome.stages.dates import CLOCK_ERROR_S
from limphome.stages.traffic.feed_state import MEASUREMENT, Detectors

SPEED_WOBBLE = 0.1  # a speed that differs from the earlier one by no more than this share leaves it standing
CRAWL_KMH = 5.0  # traffic that a detector still counts has not stopped
# A feed may date a minute by its start or by its end, and its clock may be a little ahead too.
_MOST_AHEAD_S = 2 * CLOCK_ERROR_S
NEVER_MEASURED = np.array((np.nan, np.nan, np.nan), MEASUREMENT)


class Measured(NamedTuple):
    measurements: Records
    unused: dict[str, int]  # by cause


def carried_over(values: Records, old: Detectors, new: Detectors) -> Records:
    """The old table's values in the new one's order. A detector that has moved starts afresh."""
    if old is new:
        return values
    old_rows = {key: row for row, key in enumerate(zip(old.ids, old.places, strict=True))}
    rows = np.array([old_rows.get(key, -1) for key in zip(new.ids, new.places, strict=True)], np.intp)
    return np.append(values, NEVER_MEASURED)[rows]


def measure(
    reported: Iterable[Measurement],
    detectors: MatchedDetectors,
    earlier: Records,
    smoother: Smoother,
    now_s: float,
) -> Measured:
    """A detector with nothing newer keeps its earlier values, which fade as they age."""
    row_by_id = {detector_id: row for row, detector_id in enumerate(detectors.table.ids)}
    on_site = [each for each in reported if each.detector_id in row_by_id]
    believed = [each for each in on_site if each.end_s <= now_s + _MOST_AHEAD_S]
    earlier_times_s = np.nan_to_num(earlier["time_s"]).tolist()
    smoothed = smoother.smooth(
        _with_a_crawl(each) for each in believed if each.end_s >= earlier_times_s[row_by_id[each.detector_id]]
    )

    rows = np.array([row_by_id[each.detector_id] for each in smoothed], np.intp)
    values = earlier.copy()
    values["time_s"][rows] = [each.end_s for each in smoothed]
    values["flow_vph"][rows] = np.array([each.flow_veh_h for each in smoothed], np.float32)  # None is NaN
    values["speed_kmh"][rows] = np.array([each.speed_kmh for each in smoothed], np.float32)

    is_wobble = np.abs(values["speed_kmh"] - earlier["speed_kmh"]) <= SPEED_WOBBLE * earlier["speed_kmh"]
    values["speed_kmh"][is_wobble] = earlier["speed_kmh"][is_wobble]
    # Scaling the count up to all lanes would be a guess, since traffic does not spread evenly over them.
    is_undercount = ~detectors.counts_all_lanes & ~np.isnan(values["flow_vph"])
    values["flow_vph"][is_undercount] = np.nan

    unused = {
        "dated in the future": len(on_site) - len(believed),
        "flow of only some lanes": int(is_undercount.sum()),
    }
    return Measured(measurements=values, unused={cause: count for cause, count in unused.items() if count})


def _with_a_crawl(measurement: Measurement) -> Measurement:
    if measurement.speed_kmh is None or measurement.speed_kmh >= CRAWL_KMH:
        return measurement
    return measurement._replace(speed_kmh=CRAWL_KMH if measurement.flow_veh_h != 0 else None)
