import pytest

from limphome.feeds.traffic.content import FeedError, Measurement
from limphome.messages.road_event import Effect, Vehicles
from limphome.messages.road_place import RoadPlace
from tests.support.traffic_files import NOON_S, iso, read_files, wzdx_feature, wzdx_feed

LINE = RoadPlace(((39.7, -105.0), (39.6, -105.0)), road="I-25")


def content_of(*features):
    return read_files("wzdx", wzdx_feed(features)).content()


def test_the_signed_direction_does_not_turn_a_line_round():
    assert content_of(wzdx_feature("a", LINE, core={"direction": "northbound"})).events[0].places == (LINE,)


@pytest.mark.parametrize("impact", ["alternating-one-way", "flagging", "temporary-traffic-signal"])
def test_alternating_traffic(impact):
    [event] = content_of(wzdx_feature("a", LINE, vehicle_impact=impact)).events
    assert event.effect == Effect(alternating=True)


@pytest.mark.parametrize(
    ("restriction", "expected"),
    [
        ({"type": "no-trucks"}, Vehicles(trucks=True)),
        ({"type": "reduced-height", "value": 12.5, "unit": "feet"}, Vehicles(above_height_m=3.81)),
        ({"type": "gross-weight-limit", "value": 10, "unit": "tons"}, Vehicles(above_weight_t=9.0718474)),
    ],
)
def test_a_restriction_closes_the_road_to_some_beside_the_works(restriction, expected):
    feature = wzdx_feature("a", LINE, vehicle_impact="some-lanes-closed", restrictions=[restriction])
    works, limit = content_of(feature).events
    assert (works.effect, works.vehicles) == (Effect(lanes_closed=1), Vehicles())
    assert (limit.id, limit.effect) == ("a/limit", Effect(closed=True))
    assert limit.vehicles == pytest.approx(expected)


def test_a_ban_on_one_of_two_open_lanes_bars_nobody():
    lane = {"type": "general", "status": "open"}
    lanes = [lane, lane | {"restrictions": [{"type": "no-trucks"}]}]
    assert not content_of(wzdx_feature("a", LINE, vehicle_impact="all-lanes-open", lanes=lanes)).events


def test_the_device_feed():
    def device(device_id, core=None, **values):
        return wzdx_feature(
            device_id,
            LINE._replace(points=LINE.points[:1]),
            core={"device_type": "traffic-sensor", "road_direction": "southbound"} | (core or {}),
            collection_interval_start_date=iso(NOON_S - 300),
            collection_interval_end_date=iso(NOON_S),
            **values,
        )

    lanes = [{"volume_vph": 300, "average_speed_kph": 60}, {"volume_vph": 900, "average_speed_kph": 100}]
    content = content_of(
        device("whole", volume_vph=1500, average_speed_kph=88),
        device("by lane", lane_data=lanes),
        device("broken", {"device_status": "error"}, volume_vph=0),
        device("sign", {"device_type": "arrow-board"}),
    )
    assert content.measurements == (
        Measurement("whole", NOON_S, 300, 1500, 88),
        Measurement("by lane", NOON_S, 300, 1200, 90),
    )
    assert content.detectors["by lane"][1:] == (RoadPlace(LINE.points[:1], 180, True, "I-25"), 2)
    assert content.skipped_counts() == {"data error": 1, "no effect on traffic": 1}


def test_version_3_is_refused():
    with pytest.raises(FeedError, match=r"version 3\.1"):
        read_files("wzdx", wzdx_feed([], version="3.1"))


def test_a_bad_speed_limit_does_not_lose_a_closure():
    [event] = content_of(wzdx_feature("a", LINE, reduced_speed_limit_kph="n/a")).events
    assert event.effect.closed
