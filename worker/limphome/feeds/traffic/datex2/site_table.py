"""One record of a site table: where the site is, and which of its values cover all vehicles."""

import re
from collections import defaultdict
from itertools import pairwise
from math import inf
from typing import NamedTuple

from limphome.feeds.traffic.content import Detector, SkipReason
from limphome.feeds.traffic.datex2.locations import site_place
from limphome.feeds.traffic.fields import lane_count, number
from limphome.feeds.traffic.lanes import MAX_PERIOD_S
from limphome.feeds.traffic.sites import LaneIndexes, Site, SiteDirection
from limphome.feeds.traffic.skipping import SkipError
from limphome.feeds.traffic.xml_records import Element, children, every, first, local_name, text

_ALL_LANES = "allLanesCompleteCarriageway"
_ALL_LENGTHS = (0.0, inf)
_ROAD_AT_START_OF_NAME = re.compile(r"[A-Z]{1,2}[0-9]{1,4}(?= |$)")
_CHANNEL_FIELDS = ("specificMeasurementValueType", "measurementSide", "period")


class _Channel(NamedTuple):
    """What one index measures."""

    position: int  # its index
    kind: str  # empty if the table does not say
    side: str
    lane: str
    lengths_m: tuple[float, float] | None  # None for a class that is not told by length alone
    period_s: float | None


def read_site(record: Element, site_id: str) -> Site:
    site_side = next(((side.text or "").strip() for side in children(record, "measurementSide")), "")
    channels_by_side = defaultdict(list)
    for element in children(record, "measurementSpecificCharacteristics"):
        channel = _channel(element)
        if channel.kind in ("trafficFlow", "trafficSpeed", ""):
            channels_by_side[channel.side or site_side].append(channel)
    if not channels_by_side:
        raise SkipError(SkipReason.NO_TOTAL, "it measures neither flow nor speed")

    stated_lanes = lane_count(text(record, "measurementSiteNumberOfLanes"), "measurementSiteNumberOfLanes")
    directions = []
    for side, channels in channels_by_side.items():
        lanes = _lanes(channels)
        place = site_place(record, side)
        is_alone = len(channels_by_side) == 1
        lanes_of_total = stated_lanes if is_alone and stated_lanes else None
        detector = Detector(
            id=site_id if is_alone else f"{site_id}/{side:.40}",
            place=place._replace(road=place.road or _road_in_name(record)),
            lanes=lanes_of_total if _ALL_LANES in lanes else len(lanes),
        )
        directions.append(SiteDirection(detector, tuple(lanes.values()), channels[0].period_s))
    return Site(version=record.get("version", ""), directions=tuple(directions))


def _road_in_name(record: Element) -> str:
    name = first(record, "measurementSiteName")
    road = None if name is None else _ROAD_AT_START_OF_NAME.match(text(name, "value"))
    return road[0] if road else ""


def _channel(element: Element) -> _Channel:
    fields = {local_name(each): (each.text or "").strip() for each in every(element, *_CHANNEL_FIELDS)}
    period = fields.get("period")
    # Version 2 names the lane. Version 3 has a number or a usage one level down.
    lane_texts = (str(part).strip() for lane in every(element, "specificLane") for part in lane.itertext())
    return _Channel(
        position=int(number(element.get("index", ""), "index")),
        kind=fields.get("specificMeasurementValueType", ""),
        side=fields.get("measurementSide", ""),
        lane=" ".join(filter(None, lane_texts)) or _ALL_LANES,
        lengths_m=_lengths_m(first(element, "specificVehicleCharacteristics")),
        period_s=number(period, "period", most=MAX_PERIOD_S) if period else None,
    )


def _lengths_m(vehicles: Element | None) -> tuple[float, float] | None:
    shortest, longest = _ALL_LENGTHS
    for condition in () if vehicles is None else vehicles:
        if (condition.text or "").strip() == "anyVehicle":
            continue
        if local_name(condition) != "lengthCharacteristic":
            return None
        length_m = number(text(condition, "vehicleLength"), "vehicleLength")
        if text(condition, "comparisonOperator").startswith("greater"):
            shortest = length_m
        else:
            longest = length_m
    return shortest, longest


def _lanes(channels: list[_Channel]) -> dict[str, LaneIndexes]:
    channels_by_lane = defaultdict(list)
    for channel in channels:
        channels_by_lane[channel.lane].append(channel)
    lanes = {lane: _lane_indexes(own) for lane, own in channels_by_lane.items()}
    if whole := lanes.pop(_ALL_LANES, None):
        # Values for the whole carriageway repeat those of its lanes, so only one of the two may count.
        if whole.flows or not any(lane.flows for lane in lanes.values()):
            lanes = {_ALL_LANES: whole} if whole.flows or whole.speed is not None else lanes
        else:
            lanes = {
                name: lane._replace(speed=whole.speed) if lane.speed is None else lane
                for name, lane in lanes.items()
            }
    if not any(lane.flows or lane.speed is not None for lane in lanes.values()):
        raise SkipError(SkipReason.NO_TOTAL)
    return lanes


def _lane_indexes(channels: list[_Channel]) -> LaneIndexes:
    flows = [channel for channel in channels if channel.kind != "trafficSpeed"]
    speeds = [channel for channel in channels if channel.kind != "trafficFlow"]
    total_flow = _total(flows)
    return LaneIndexes(
        flows=_classes_that_add_up(flows) if total_flow is None else (total_flow,),
        speed=_total(speeds),
    )


def _total(channels: list[_Channel]) -> int | None:
    totals = {channel.position for channel in channels if channel.lengths_m == _ALL_LENGTHS}
    if len(totals) > 1:
        # Finland's table is so: both directions and several periods, with nothing to tell them apart.
        raise SkipError(SkipReason.UNSUPPORTED, "several totals that no lane or direction tells apart")
    return min(totals, default=None)


def _classes_that_add_up(flows: list[_Channel]) -> tuple[int, ...]:
    """Classes of length stand in for a total if every vehicle falls in exactly one."""
    classes = sorted((channel.lengths_m, channel.position) for channel in flows if channel.lengths_m)
    bounds = [(0.0, 0.0), *(lengths_m for lengths_m, _ in classes), (inf, inf)]
    if all(shorter[1] == longer[0] for shorter, longer in pairwise(bounds)):
        return tuple(position for _, position in classes)
    return ()
