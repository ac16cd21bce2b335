"""Measurement sites, whose table says what each numbered value means."""

from collections.abc import Iterator
from typing import NamedTuple

from limphome.feeds.traffic.content import Detector, Measurement, SkipReason
from limphome.feeds.traffic.lanes import DEFAULT_PERIOD_S, LaneValues, combined, measurement_of
from limphome.feeds.traffic.skipping import SkipError


class LaneIndexes(NamedTuple):
    flows: tuple[int, ...]  # which add up to all vehicles
    speed: int | None


class SiteDirection(NamedTuple):
    detector: Detector
    lanes: tuple[LaneIndexes, ...]
    period_s: float | None = None


class Site(NamedTuple):
    version: str
    directions: tuple[SiteDirection, ...]  # none if the site's record was skipped


class SiteValues(NamedTuple):
    """Only the usable ones. Flows and speeds are apart, since they may share an index."""

    version: str
    time_s: float
    share_of_period_left: float  # at that time: 1 if it is the period's start, and 0 if it is the end
    period_s: float | None
    flow_by_index: dict[int, float]
    speed_by_index: dict[int, float]


def directions_for(values: SiteValues, site: Site | None) -> Iterator[SiteDirection]:
    if site is None:
        raise SkipError(SkipReason.UNKNOWN_SITE)
    if versions_differ(site.version, values.version):
        # Another version may give the indexes other meanings.
        detail = f"the values are for version {values.version:.40}, and the table has {site.version:.40}"
        raise SkipError(SkipReason.UNKNOWN_SITE, detail)
    return iter(site.directions)


def measure(direction: SiteDirection, values: SiteValues) -> Measurement:
    period_s = values.period_s or direction.period_s or DEFAULT_PERIOD_S
    return measurement_of(
        direction.detector.id,
        combined([_lane_values(lane, values) for lane in direction.lanes]),
        end_s=values.time_s + values.share_of_period_left * period_s,
        period_s=period_s,
    )


def versions_differ(one: str, other: str) -> bool:
    """Only numbers are compared: some publishers leave the version out, or write the time of day."""
    try:
        return float(one) != float(other)
    except ValueError:
        return False


def _lane_values(lane: LaneIndexes, values: SiteValues) -> LaneValues:
    flows = [values.flow_by_index[index] for index in lane.flows if index in values.flow_by_index]
    return LaneValues(
        flow_veh_h=sum(flows) if flows and len(flows) == len(lane.flows) else None,
        speed_kmh=None if lane.speed is None else values.speed_by_index.get(lane.speed),
    )
