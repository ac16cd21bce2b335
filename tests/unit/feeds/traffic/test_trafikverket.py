import io
import json

import pytest

from limphome.feeds.traffic.content import FeedError, Measurement
from limphome.messages.road_event import Effect, Period, Vehicles
from limphome.messages.road_place import RoadPlace
from tests.support.mock_traffic import error_reply
from tests.support.traffic_files import NOON_S, read_files
from tests.support.traffic_files import trafikverket_flow as flow
from tests.support.traffic_files import trafikverket_reply as reply
from tests.support.traffic_files import trafikverket_situation as situation

HERE, FOUR_METRES_OFF, FIFTY_METRES_OFF = (59.3, 18.0), (59.3, 18.00007), (59.30045, 18.0)
LINE = RoadPlace(((59.3, 18.0), (59.2, 17.9)), road="E4")
HOUR_S = 3600


def content_of(**objects):
    return read_files("trafikverket", reply(**objects)).content()


def test_lanes_are_grouped_by_place_and_side():
    content = content_of(
        TrafficFlow=[
            flow(11, FOUR_METRES_OFF, 1800, 100, lane=2),
            flow(10, HERE, 600, 80),
            flow(10, HERE, 120, 70, VehicleType="lorry"),
            flow(20, FOUR_METRES_OFF, 300, 50, lane=3, side="southBound"),
            flow(30, FIFTY_METRES_OFF, 60, 40, lane=3),
        ]
    )
    assert sorted(content.measurements) == [
        Measurement("10", NOON_S, 60, 2400, 95),
        Measurement("20", NOON_S, 60, 300, 50),
        Measurement("30", NOON_S, 60, 60, 40),
    ]
    assert content.detectors["10"][1:] == (RoadPlace((HERE,), heading_deg=0, heading_is_rough=True), 2)
    assert content.skipped_counts() == {"no value for all vehicles": 1}


@pytest.mark.parametrize(
    "trouble", [{"DataQuality": "bad"}, {"end_s": NOON_S - 600}, {"VehicleFlowRate": None}]
)
def test_a_missing_lane_leaves_the_flow_unknown(trouble):
    lanes = [flow(1, HERE, 600, 80), flow(2, FOUR_METRES_OFF, 900, 20, lane=2, **trouble)]
    assert content_of(TrafficFlow=lanes).measurements == (Measurement("1", NOON_S, 60, None, 80),)


def test_changes_add_to_what_is_held_until_a_deletion():
    reader = read_files("trafikverket", reply(Situation=[situation("a", LINE), situation("b", LINE)]))
    changes = [{"Id": "a", "Deleted": True}, situation("c", LINE)]
    reader.read(io.BytesIO(reply(7_000_000_000_000_000_001, Situation=changes)), "file0")
    assert [event.id for event in reader.content().events] == ["b-1", "c-1"]
    assert reader.change_id("file0") == "7000000000000000001"


@pytest.mark.parametrize(
    ("fields", "effect", "vehicles"),
    [
        ({}, Effect(closed=True), Vehicles()),
        ({"MessageCodeValue": "accident", "IconId": "roadClosed"}, Effect(closed=True), Vehicles()),
        ({"MessageCodeValue": "roadworks", "NumberOfLanesRestricted": 2}, Effect(lanes_closed=2), Vehicles()),
        (
            {"MessageCodeValue": "", "TemporaryLimit": "Hastighet: 50 km/h"},
            Effect(speed_limit_kmh=50),
            Vehicles(),
        ),
        ({"TemporaryLimit": "Bruttovikt 3,5 ton"}, Effect(closed=True), Vehicles(above_weight_t=3.5)),
    ],
)
def test_effects(fields, effect, vehicles):
    [event] = content_of(Situation=[situation("a", LINE, **fields)]).events
    assert (event.places, event.effect, event.vehicles) == ((LINE,), effect, vehicles)


def test_places():
    point = RoadPlace((HERE,), road="Väg 73", both_directions=True)
    older = {"WGS84": "MULTILINESTRING ((18 59, 18 60), (17 59, 17 60))"}
    first, second = content_of(Situation=[situation("a", point), situation("b", LINE, Geometry=older)]).events
    assert first.places == (point._replace(road="73"),)
    assert [place.points for place in second.places] == [((59, 18), (60, 18)), ((59, 17), (60, 17))]


def test_times():
    nightly = [{"RecurringTimePeriodOfDay": [{"Start": "22:00", "End": "05:00"}]}]
    content = content_of(
        Situation=[
            situation("open", LINE, ValidUntilFurtherNotice=True),
            situation("nightly", LINE, end_s=NOON_S + 24 * HOUR_S, Schedule=nightly),
            situation("paused", LINE, Suspended=True),
            situation("detour", LINE, MessageTypeValue="ReroutingManagement"),
        ]
    )
    assert [event.periods for event in content.events] == [
        (Period(NOON_S - HOUR_S, None),),
        (Period(NOON_S + 9 * HOUR_S, NOON_S + 16 * HOUR_S),),  # Sweden is an hour ahead
    ]
    assert content.skipped_counts() == {"not in force": 1, "detour": 1}


def as_xml(name, value):
    if isinstance(value, list):
        return "".join(as_xml(name, each) for each in value)
    if isinstance(value, dict):
        return f"<{name}>{''.join(as_xml(*item) for item in value.items())}</{name}>"
    return f"<{name}>{value if isinstance(value, str) else json.dumps(value)}</{name}>"


def test_an_xml_reply_gives_the_same_as_json():
    data = reply(5, TrafficFlow=[flow(1, HERE, 600, 80)], Situation=[situation(key, LINE) for key in "ab"])
    xml = as_xml("RESPONSE", json.loads(data)["RESPONSE"]).encode()
    content = read_files("trafikverket", xml).content()
    assert content == read_files("trafikverket", data).content()
    assert (len(content.events), len(content.measurements)) == (2, 1)


@pytest.mark.parametrize("as_text", [json.dumps, lambda document: as_xml("RESPONSE", document["RESPONSE"])])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (error_reply("Request", "No such field"), "error reply: Request: No such field"),
        (reply(Camera=[{"Id": "1"}]), "neither TrafficFlow nor Situation"),
    ],
)
def test_other_replies_are_not_an_empty_feed(as_text, data, message):
    with pytest.raises(FeedError, match=message):
        read_files("trafikverket", as_text(json.loads(data)).encode())


def test_an_id_written_with_a_decimal_point_is_the_same_site():
    assert list(content_of(TrafficFlow=[flow(1, HERE, 600, 80), flow(1.0, HERE, 660, 80)]).detectors) == ["1"]
