"""A minute's count moves in steps of 60 vehicles an hour, so recent counts are averaged."""

from collections.abc import Iterable
from statistics import fmean

from limphome.feeds.traffic.content import Measurement
from limphome.feeds.traffic.lanes import LaneValues, combined

WINDOW_S = 300.0
_MAX_KEPT = 30  # for each detector
_FORGET_AFTER_ROUNDS = 10


class Smoother:
    """Memory is bounded by the detectors of the last few rounds."""

    def __init__(self, window_s: float = WINDOW_S) -> None:
        self._window_s = window_s
        self._round = 0
        self._recent: dict[str, tuple[int, list[Measurement]]] = {}  # with the round that last had it

    def __len__(self) -> int:
        """How many measurements it holds."""
        return sum(len(kept) for _, kept in self._recent.values())

    def smooth(self, measurements: Iterable[Measurement]) -> tuple[Measurement, ...]:
        """Each as the mean over the window that ends with it. A repeat counts once."""
        self._round += 1
        smoothed = tuple(self._add(measurement) for measurement in measurements)
        oldest_round = self._round - _FORGET_AFTER_ROUNDS
        self._recent = {key: entry for key, entry in self._recent.items() if entry[0] > oldest_round}
        return smoothed

    def _add(self, latest: Measurement) -> Measurement:
        _, earlier = self._recent.get(latest.detector_id, (0, []))
        window_start_s = latest.end_s - self._window_s
        kept = [
            each
            for each in earlier[-_MAX_KEPT + 1 :]
            if each.end_s < latest.end_s and each.end_s - each.period_s >= window_start_s
        ]
        kept.append(latest)
        self._recent[latest.detector_id] = (self._round, kept)
        if len(kept) == 1:
            return latest
        flows = [each.flow_veh_h for each in kept if each.flow_veh_h is not None]
        return latest._replace(
            period_s=latest.end_s - (kept[0].end_s - kept[0].period_s),
            flow_veh_h=fmean(flows) if flows else None,
            speed_kmh=_mean_speed_kmh(kept, usual_flow_veh_h=fmean(flows) if any(flows) else None),
        )


def _mean_speed_kmh(kept: list[Measurement], usual_flow_veh_h: float | None) -> float | None:
    """A minute with a speed but no count weighs as much as a usual one."""
    minutes = [
        LaneValues(usual_flow_veh_h if each.flow_veh_h is None else each.flow_veh_h, each.speed_kmh)
        for each in kept
    ]
    return combined(minutes).speed_kmh
