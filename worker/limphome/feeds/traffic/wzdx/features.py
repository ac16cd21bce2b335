"""A feed of road events, or of field devices."""

from contextlib import suppress
from datetime import UTC
from typing import IO

from limphome.feeds.records import Record
from limphome.feeds.traffic.content import Detector, FeedError, SkipReason
from limphome.feeds.traffic.fields import (
    as_record,
    checked_id,
    field_text,
    number,
    records_in,
    short_text,
    time_s,
)
from limphome.feeds.traffic.lanes import (
    MAX_PERIOD_S,
    LaneValues,
    combined,
    possible_flow,
    possible_speed,
)
from limphome.feeds.traffic.sites import LaneIndexes, Site, SiteDirection, SiteValues
from limphome.feeds.traffic.skipping import SkipError, invalid, noting_skips
from limphome.feeds.traffic.snapshots import Snapshot
from limphome.feeds.traffic.streams import MAX_JSON_BYTES, parse_json, unpacked_chunks
from limphome.feeds.traffic.wzdx.geometry import feature_place
from limphome.feeds.traffic.wzdx.road_events import read_road_event

_MAJOR_VERSIONS = ("4", "1")  # CWZ, which follows WZDx 4.2, calls itself 1.0


def read_wzdx(stream: IO[bytes], name: str) -> Snapshot:
    document = parse_json(b"".join(unpacked_chunks(stream, name, MAX_JSON_BYTES)), name)
    feed = Record(document if isinstance(document, dict) else {})
    headers = feed.peek_each("feed_info") + feed.peek_each("road_event_feed_info")
    features = feed.peek("features")
    if not headers or not isinstance(features, list):
        raise FeedError(f"{name} is not a WZDx or CWZ feed: it needs feed_info and a list of features")
    header = headers[0]
    version = short_text(str(header.peek("version")))
    if version.partition(".")[0] not in _MAJOR_VERSIONS:
        raise FeedError(f"{name} has version {version:.20}, and only WZDx 4 and CWZ 1 are read")

    snapshot = Snapshot(has_events=True)
    with suppress(SkipError):
        snapshot.published_s = time_s(field_text(header, "update_date"), "update_date", UTC)
    with suppress(SkipError):
        snapshot.interval_s = number(field_text(header, "update_frequency"), "update_frequency") or None
    for position, feature in enumerate(features):
        where = f"{name}: features[{position}]"
        with noting_skips(snapshot.skipped, where):
            _add_feature(as_record(feature, "the feature"), where, snapshot)
    return snapshot


def _add_feature(feature: Record, where: str, snapshot: Snapshot) -> None:
    feature_id = checked_id(field_text(feature, "id"))
    device_type = field_text(feature, "properties", "core_details", "device_type")
    if not device_type:
        snapshot.events += read_road_event(feature, feature_id, where)
    elif device_type == "traffic-sensor":
        snapshot.has_values = True
        _add_sensor(feature, feature_id, snapshot)
    else:
        raise SkipError(SkipReason.NO_EFFECT, short_text(device_type))


def _add_sensor(feature: Record, sensor_id: str, snapshot: Snapshot) -> None:
    sensor = as_record(feature.peek("properties"), "properties")
    lanes = [_values(lane) for lane in records_in(sensor, "lane_data")]
    place = feature_place(feature, field_text(sensor, "core_details", "road_direction"))
    direction = SiteDirection(
        detector=Detector(id=sensor_id, place=place, lanes=len(lanes) or None),
        lanes=(LaneIndexes(flows=(0,), speed=0),),
    )
    snapshot.sites[sensor_id] = Site(version="", directions=(direction,))
    if field_text(sensor, "core_details", "device_status") == "error":
        raise SkipError(SkipReason.DATA_ERROR, "its device_status is error")

    start_s, end_s = (
        time_s(field_text(sensor, field), field, UTC)
        for field in ("collection_interval_start_date", "collection_interval_end_date")
    )
    if not 0 <= end_s - start_s <= MAX_PERIOD_S:
        raise invalid("the collection interval", f"must last up to {MAX_PERIOD_S:,} s", end_s - start_s)
    stated, of_lanes = _values(sensor), combined(lanes)
    flow_veh_h = of_lanes.flow_veh_h if stated.flow_veh_h is None else stated.flow_veh_h
    speed_kmh = stated.speed_kmh or of_lanes.speed_kmh
    values = SiteValues(
        version="",
        time_s=end_s,
        share_of_period_left=0,
        period_s=end_s - start_s,
        flow_by_index={} if flow_veh_h is None else {0: flow_veh_h},
        speed_by_index={} if speed_kmh is None else {0: speed_kmh},
    )
    snapshot.add_values(sensor_id, values)


def _values(record: Record) -> LaneValues:
    flow, speed = field_text(record, "volume_vph"), field_text(record, "average_speed_kph")
    return LaneValues(
        flow_veh_h=possible_flow(number(flow, "volume_vph", least=-1)) if flow else None,
        speed_kmh=possible_speed(number(speed, "average_speed_kph", least=-1)) if speed else None,
    )
