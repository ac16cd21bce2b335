"""Publishers' own files. Expected values are read off the files, or worked out with patterns and `json`."""

import gzip
import json
import re
from collections import Counter
from datetime import datetime

import pytest

from limphome.feeds.traffic.content import FeedError, Measurement, SkipReason
from limphome.messages.road_event import Effect, Period, Vehicles
from limphome.messages.road_place import RoadPlace
from tests.support import traffic_files as files
from tests.support.traffic_files import LIVE, read_files, tags

pytestmark = pytest.mark.skipif(not LIVE.exists(), reason=f"the real traffic feeds are not at {LIVE}")
DATEX, WZDX = LIVE / "datex2", LIVE / "wzdx"
POINT = tags(locationForDisplay=tags(latitude=48.0, longitude=2.0))


def at(text):
    return datetime.fromisoformat(text).timestamp()


def situations(name):
    content = read_files("datex2", DATEX / name).content()
    assert len(content.events) + len(content.skipped) == len(
        re.findall(r"<(?:\w+:)?situationRecord ", (DATEX / name).read_text())
    )
    return content


def is_near_the_hague(_, lat, lon):
    return 51.95 < lat < 52.15 and 4.2 < lon < 4.5


@pytest.fixture(scope="module")
def dutch():
    """The whole minute, read before its table. The table holds only the sites around The Hague."""
    return read_files("datex2", files.DUTCH_MINUTE, files.dutch_site_table(is_near_the_hague))


def test_the_dutch_minute_agrees_with_a_reading_by_patterns(dutch):
    sites = json.loads(gzip.decompress(files.DUTCH_SITES.read_bytes()))
    blocks = gzip.decompress(files.DUTCH_MINUTE.read_bytes()).decode().split("<siteMeasurements")[1:]
    content = dutch.content()
    measured = {each.detector_id: each for each in content.measurements}
    traps = Counter()
    for block in blocks:
        site_id = re.search(r'id="([^"]+)"', block)[1]
        if site_id not in sites or not is_near_the_hague(site_id, *sites[site_id]["c"][::-1]):
            traps["no site"] += 1
            continue
        values = {}
        for part in block.split('<measuredValue index="')[1:]:
            value = float(re.search(r"<(?:vehicleFlowRate|speed)>([^<]+)", part)[1])
            values[int(part.partition('"')[0])] = None if "<dataError>true" in part else value
        lanes = [(values.get(flow), values.get(speed)) for _, speed, flow in sites[site_id]["m"]]
        if all(flow is None for flow, _ in lanes):
            traps["zero with an error"] += 1
            assert site_id not in measured or measured[site_id].flow_veh_h is None
            continue
        total = None if any(flow is None for flow, _ in lanes) else sum(flow for flow, _ in lanes)
        moving = [(flow, speed) for flow, speed in lanes if flow and speed and speed > 0]
        mean = sum(f * s for f, s in moving) / sum(f for f, _ in moving) if moving else None
        if total is None and mean is None:
            assert site_id not in measured
            continue
        start_s = at(re.search(r"<measurementTimeDefault>([^<]+)", block)[1])
        assert measured[site_id] == (site_id, start_s + 60, 60, total, pytest.approx(mean))
        traps["classes"] += len(values) > 2 * len(lanes)
        traps["speed -1"] += any(speed == -1 for _, speed in lanes)
        traps["speed 0"] += any(speed == 0 for _, speed in lanes)

    assert len(blocks) == 19_587 == len(content.measurements) + len(content.skipped)
    assert content.skipped_counts()[SkipReason.UNKNOWN_SITE] == traps["no site"]
    assert min(traps[trap] for trap in ("zero with an error", "classes", "speed -1", "speed 0")) > 10


def test_a_dutch_site_record_is_at_its_display_point_and_counts_only_the_total():
    record = (DATEX / "ndw_site_record_v2.xml").read_text()
    flows = [files.datex_value(index, flow=flow) for index, flow in {1: 600, 2: 120, 3: 60, 4: 780}.items()]
    speeds = [files.datex_value(index, speed=speed) for index, speed in {5: 90, 7: 70, 8: 86}.items()]
    minute = files.datex_values({"PZH01_MST_0629_00": flows + speeds}, site_version=2)
    content = read_files("datex2", files.datex_table_of([record]), minute).content()
    [detector] = content.detectors.values()
    assert detector.place == RoadPlace(((52.0263, 4.634289),), 315, True, road="N457", is_ramp=False)
    assert [each[3:] for each in content.measurements] == [(780, 86)]

    without_side = record.replace("northWestBound", "clockwise")
    [detector] = read_files("datex2", files.datex_table_of([without_side])).content().detectors.values()
    assert (detector.place.heading_deg, detector.place.heading_is_rough) == (317, True)  # from OpenLR

    with pytest.raises(FeedError, match="a piece cut from a larger file"):
        read_files("datex2", DATEX / "ndw_site_record_v2.xml")


def test_the_cut_dutch_table_in_its_soap_envelope_has_a_site_with_no_place():
    [skipped] = read_files("datex2", DATEX / "ndw_site_table_v2.xml").content().skipped
    assert skipped[:2] == ("file0: site PZH01_MST_0629_00", SkipReason.NO_COORDINATES)


def test_france_gives_flow_and_speed_one_index_and_the_periods_end():
    channels = [files.datex_channel(0, kind, None, None, 360) for kind in ("trafficFlow", "trafficSpeed")]
    table = files.datex_table_of(
        files.datex_site(key, POINT, channels) for key in ("MUM76.h1", "A0001011200")
    )
    end_s = at("2026-07-25T06:30:00Z")
    assert read_files("datex2", table, DATEX / "fr_speeds_v2.xml").content().measurements == (
        Measurement("MUM76.h1", end_s, 360, 1010, 112),
        Measurement("A0001011200", end_s, 360, 1420, 85),
    )


def test_england_mixes_in_headway_and_occupancy_and_has_only_classes():
    def length(operator, metres):
        return tags(lengthCharacteristic=tags(comparisonOperator=operator, vehicleLength=metres))

    classes = [
        length("lessThanOrEqualTo", 5.2),
        length("greaterThan", 5.2) + length("lessThanOrEqualTo", 6.6),
        length("greaterThan", 6.6) + length("lessThanOrEqualTo", 11.6),
        length("greaterThan", 11.6),
    ]
    channels = []
    for lane in (0, 1):
        for offset, kind in enumerate(("trafficSpeed", "trafficHeadway", "trafficConcentration")):
            channels.append(files.datex_channel(8 * lane + offset, kind, f"lane{lane + 1}", None))
        for offset, vehicles in enumerate(classes, start=3):
            channels.append(
                files.datex_channel(8 * lane + offset, "trafficFlow", f"lane{lane + 1}", vehicles)
            )
    table = files.datex_table_of([files.datex_site("1816E27C1C474CB981FC38C5A55451E4", POINT, channels)])
    content = read_files("datex2", DATEX / "uk_midas_v2.xml.gz", table).content()
    [measurement] = content.measurements
    assert measurement.flow_veh_h == (120 + 60 + 60 + 0) + (300 + 60 + 180 + 360)
    assert measurement.speed_kmh == pytest.approx((240 * 96 + 900 * 89) / 1140)
    assert content.skipped_counts() == {SkipReason.UNKNOWN_SITE: 107}


def test_dutch_situations_in_version_3():
    content = situations("ndw_situations_v3.xml")
    events = {event.id.removeprefix("RWS01_").removesuffix("_D2_WWA"): event for event in content.events}
    assert {key: event.effect for key, event in events.items()} == {
        "M1162215_SPEED_MANAGEMENT": Effect(speed_limit_kmh=70),
        "M1162215_CLOSED_LANES": Effect(lanes_closed=1, lanes_open=1),
        "M1168188_SPEED_MANAGEMENT": Effect(speed_limit_kmh=70),
        "M1168188_CLOSED_LANES": Effect(lanes_closed=2, lanes_open=1),
        "M1168188_NARROW_LANES": Effect(closed=True),
        "M1168188_JUNCTION_CLOSURE_2": Effect(closed=True),
    }
    assert events["M1168188_NARROW_LANES"].vehicles == Vehicles(above_height_m=4.5)
    ramp = events["M1168188_JUNCTION_CLOSURE_2"]
    assert ramp.periods == (Period(at("2026-07-24T20:13:31Z"), at("2026-07-25T04:00:00Z")),)
    assert [(place.points[0], place.is_ramp) for place in ramp.places] == [((52.7277412, 6.7896776), True)]
    assert content.skipped_counts() == {"detour": 2, "no effect on traffic": 2, "only ALERT-C": 1}


def test_a_german_closure_has_a_record_for_each_direction():
    events = situations("de_bw_closure_v2.xml").events
    there, back = (event for event in events if event.id.endswith("sperrung"))
    assert there.effect == back.effect == Effect(closed=True)
    assert there.periods == (Period(at("2015-05-31T22:00:00Z"), at("2024-12-31T22:59:00Z")),)
    [place], [way_back] = there.places, back.places
    assert place.points[0] == way_back.points[-1] == (47.606283, 8.110689)
    assert (place.road, place.both_directions) == ("L154", False)


def test_a_finnish_closure_has_only_alert_c():
    content = situations("fi_roadworks_v2.xml")
    assert [each.reason for each in content.skipped] == ["no effect on traffic", "only ALERT-C", "detour"]


def test_french_situations_have_tpeg_points():
    [event] = situations("fr_situations_v2.xml").events
    assert event.effect.closed
    assert event.places == (
        RoadPlace(((46.47351, 0.26909396),), road="N0010", both_directions=True, is_ramp=True),
    )
    # The one line belongs to works with no effect, so it is given one.
    text = (DATEX / "fr_situations_v2.xml").read_text()
    impact = tags(impact=tags(numberOfLanesRestricted=1))
    text = re.sub(r"(</\w+:validity>)", rf"\1{impact}", text, count=1)
    [line] = read_files("datex2", text.encode()).content().events[0].places
    assert line.points == ((42.92285, 0.68384415), (42.908493, 0.6984161))  # the file has `to` first


def test_norways_line_is_in_utm():
    assert situations("no_situations_v3.xml").skipped_counts() == {SkipReason.NO_EFFECT: 2}
    text = (DATEX / "no_situations_v3.xml").read_bytes().replace(b"Restricted>0<", b"Restricted>1<")
    [point], [line] = (event.places for event in read_files("datex2", text).content().events)
    assert (point.points, point.both_directions) == (((59.946438, 10.712339),), False)
    assert (line.road, line.both_directions) == ("F6242", True)
    # The record's display point, which is in degrees, lies on the line.
    assert min(abs(lat - 63.106087) + abs(lon - 7.7249317) for lat, lon in line.points) < 0.0005


@pytest.mark.parametrize("name", ["cdot_4.2_2025-08-07.json.gz", "cdot_cwz_2025-08-07.json.gz"])
def test_colorado(name):
    features = json.loads(gzip.decompress((WZDX / name).read_bytes()))["features"]
    content = read_files("wzdx", WZDX / name).content()
    events = {event.id: event for event in content.events}
    assert len(events) + content.skipped_counts()[SkipReason.NO_EFFECT] == len(features)
    assert content.interval_s == 300
    for feature in features:
        properties, event = feature["properties"], events.get(feature["id"])
        statuses = [lane["status"] for lane in properties.get("lanes", []) if lane["type"] == "general"]
        description = properties["core_details"]["description"]
        if properties["vehicle_impact"] == "all-lanes-closed":
            alternates = "Alternating traffic" in description
            assert event.effect == Effect(closed=not alternates, alternating=alternates)
            assert bool(event.places[0].is_ramp) == ("Exit ramp closed" in description)
        elif "closed" in statuses:
            assert event.effect.lanes_closed == statuses.count("closed")
        else:
            assert event is None
            continue
        assert event.periods == ((at(properties["start_date"]), at(properties["end_date"])),)
        ends = [feature["geometry"]["coordinates"][end] for end in (0, -1)]
        assert [list(event.places[0].points[end][::-1]) for end in (0, -1)] == ends
        assert not event.places[0].both_directions
    if "4.2" in name:
        assert sum(event.effect.alternating for event in content.events) == 30
        assert sum(event.effect.closed for event in content.events) == 3
        assert 0 < sum(event.periods[0].holds_at(content.published_s) for event in content.events) <= 44


def test_the_wzdx_specifications_examples():
    ends = read_files("wzdx", WZDX / "spec_scenario1_multipoint.geojson").content().events
    assert [len(event.places[0].points) for event in ends] == [2] * 6
    assert ends[0].effect == Effect(lanes_closed=1, speed_limit_kmh=88.514)
    assert (ends[2].effect.closed, ends[2].vehicles.above_width_m) == (True, pytest.approx(3.048))
    assert ends[3].effect == Effect(lanes_closed=1, lanes_open=2, speed_limit_kmh=88.514)  # not the shoulder

    detours = read_files("wzdx", WZDX / "spec_scenario4_detour.geojson").content()
    assert {event.id[:8] for event in detours.events} == {"a15f7570"}
    assert detours.skipped_counts() == {SkipReason.DETOUR: 3}

    [day] = read_files("wzdx", WZDX / "spec_scenario5_recurring.geojson").content().events
    assert day.effect == Effect(speed_limit_kmh=55)
    assert day.periods == (Period(at("2022-01-01T08:30:00Z"), at("2022-01-01T17:00:00Z")),)


def test_washington_has_the_older_header_and_a_speed_limit_of_zero():
    content = read_files("wzdx", WZDX / "wsdot.json").content()
    assert content.published_s == at("2026-07-09T11:58:06.487Z")
    assert (content.events, content.skipped_counts()) == ((), {SkipReason.NO_EFFECT: 2})
