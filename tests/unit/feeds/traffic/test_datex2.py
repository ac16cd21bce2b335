"""DATEX II in the forms for which there is no real file."""

import io
from datetime import datetime

import pytest

from limphome.feeds.traffic.content import FeedError, Measurement
from limphome.messages.road_event import Effect, Period, Vehicles
from limphome.messages.road_place import RoadPlace
from tests.support import traffic_files as files
from tests.support.traffic_files import NOON_S, datex_channel, datex_record, datex_value, read_files, tags

LINE = RoadPlace(((52.0, 4.3), (52.01, 4.31)), road="A4", is_ramp=False)
POINT = tags(locationForDisplay=tags(latitude=52.0, longitude=4.3))
HOUR_S = 3600


def at(text):
    return datetime.fromisoformat(text).timestamp()


def outcome(place=LINE, now_s=None, **options):
    """The one event, or the reason why there is none."""
    content = read_files("datex2", files.datex_situations([datex_record("e", place, **options)])).content(
        now_s
    )
    [result] = [*content.events, *(each.reason for each in content.skipped)]
    return result


def measured(channels, values, **options):
    table = files.datex_table_of([files.datex_site("s", POINT, channels)])
    content = read_files("datex2", table, files.datex_values({"s": values}, **options)).content()
    [result] = [*(each[3:] for each in content.measurements), *(each.reason for each in content.skipped)]
    return result


def test_places_come_back_as_they_were_written():
    places = {
        "exact": RoadPlace(((52.0, 4.3),), heading_deg=17, road="A4", is_ramp=True),
        "rough": RoadPlace(((52.1, 4.3),), heading_deg=225, heading_is_rough=True),
        "no heading": RoadPlace(((52.2, 4.3),)),
    }
    both = LINE._replace(both_directions=True)
    minute = files.datex_minute({"exact": (1200, 80), "rough": (None, None)})
    content = read_files(
        "datex2", minute, files.datex_closures({"c": both}), files.datex_site_table(places, lanes=3)
    ).content()
    assert {key: each[1:] for key, each in content.detectors.items()} == {
        k: (p, 3) for k, p in places.items()
    }
    assert content.measurements == (Measurement("exact", NOON_S, 60, 1200, 80),)
    assert content.skipped_counts() == {"data error": 1}
    assert content.events[0].places == (both,)


TWO_LANES = [
    datex_channel(1, "trafficFlow", "lane1"),
    datex_channel(2, "trafficSpeed", "lane1"),
    datex_channel(3, "trafficFlow", "lane2"),
    datex_channel(4, "trafficSpeed", "lane2"),
]


@pytest.mark.parametrize(
    ("second_lane", "expected"),
    [
        ([datex_value(3, flow=1800), datex_value(4, speed=120)], (2400, 110)),
        ([datex_value(3, flow=0), datex_value(4, speed=-1)], (600, 80)),
        ([datex_value(3, flow=0), datex_value(4, speed=0)], (600, 80)),
        ([datex_value(3, flow=0, error="true"), datex_value(4, speed=5, error="1")], (None, 80)),
        ([], (None, 80)),
        ([datex_value(3, flow="NaN")], "invalid"),
    ],
)
def test_lanes_are_added_and_a_missing_one_does_not_undercount(second_lane, expected):
    assert measured(TWO_LANES, [datex_value(1, flow=600), datex_value(2, speed=80), *second_lane]) == expected


def test_a_total_for_the_carriageway_is_not_added_to_its_lanes():
    channels = [*TWO_LANES, datex_channel(5, "trafficFlow", "allLanesCompleteCarriageway")]
    values = [datex_value(1, flow=60), datex_value(3, flow=120), datex_value(5, flow=180)]
    assert measured(channels, values) == (180, None)


def test_values_for_another_version_of_the_site_are_not_read_by_the_old_indexes():
    assert measured(TWO_LANES, [datex_value(1, flow=600)], site_version=2) == "not in the site table"


def test_a_site_that_counts_only_lorries_has_no_total():
    channels = [datex_channel(1, "trafficFlow", vehicles=tags(vehicleType="lorry"))]
    assert measured(channels, [datex_value(1, flow=60)]) == "no value for all vehicles"


def test_digitraffics_two_directions_are_not_added_up():
    channels = [datex_channel(index, None, lane=None, period_s=300) for index in (1, 2)]
    assert measured(channels, [datex_value(1, flow=600), datex_value(2, flow=900)]) == "not supported"


def test_version_3_with_values_and_table_in_one_file_and_a_side_for_each_value():
    def channel(index, side):
        inside = tags(measurementSide=side, period=300, specificMeasurementValueType="trafficFlow")
        inside += tags(specificLane=tags(laneNumber=1))
        name = "measurementSpecificCharacteristics"
        return f'<r:{name} index="{index}"><r:{name}>{inside}</r:{name}></r:{name}>'

    def quantity(index, flow):
        return f"""<r:physicalQuantity index="{index}"><r:physicalQuantity i:type="r:SinglePhysicalQuantity">
            <r:basicData i:type="r:TrafficFlow"><r:vehicleFlow><c:vehicleFlowRate>{flow}</c:vehicleFlowRate>
            </r:vehicleFlow></r:basicData></r:physicalQuantity></r:physicalQuantity>"""

    text = f"""<m:messageContainer xmlns:m="m" xmlns:r="r" xmlns:c="c"
          xmlns:i="http://www.w3.org/2001/XMLSchema-instance">
        <m:payload i:type="r:MeasuredDataPublication"><r:siteMeasurements>
          <r:measurementSiteReference id="s" version="4"/>{quantity(1, 300)}{quantity(2, 420)}
          <r:measurementTimeDefault><r:timeMeaning>beginTime</r:timeMeaning>
            <r:timeValue>2026-03-10T12:55:00+01:00</r:timeValue></r:measurementTimeDefault>
        </r:siteMeasurements></m:payload>
        <m:payload i:type="r:MeasurementSiteTablePublication"><r:measurementSiteTable id="t" version="1">
          <r:measurementSite id="s" version="4">{channel(1, "eastBound")}{channel(2, "westBound")}
            <r:measurementSiteLocation>{POINT}</r:measurementSiteLocation></r:measurementSite>
        </r:measurementSiteTable></m:payload></m:messageContainer>"""
    content = read_files("datex2", text.encode()).content()
    assert [each.place.heading_deg for each in content.detectors.values()] == [90, 270]
    assert content.measurements == (
        Measurement("s/eastBound", NOON_S, 300, 300, None),
        Measurement("s/westBound", NOON_S, 300, 420, None),
    )


@pytest.mark.parametrize(
    ("management", "impact", "expected"),
    [
        ("carriagewayClosures", {}, Effect(closed=True)),
        ("laneClosures", {}, Effect(lanes_closed=1)),
        (
            "laneClosures",
            {"numberOfLanesRestricted": 1, "numberOfOperationalLanes": 0},
            Effect(lanes_closed=1),
        ),
        (None, {"numberOfLanesRestricted": 2, "numberOfOperationalLanes": 0}, Effect(closed=True)),
        (
            None,
            {"numberOfLanesRestricted": 1, "originalNumberOfLanes": 3},
            Effect(lanes_closed=1, lanes_open=2),
        ),
        (None, {"capacityRemaining": 40}, Effect(capacity_share=0.4)),
        ("singleAlternateLineTraffic", {"capacityRemaining": 0}, Effect(alternating=True)),
        (
            "narrowLanes",
            {"numberOfLanesRestricted": 0, "numberOfOperationalLanes": 0},
            "no effect on traffic",
        ),
    ],
)
def test_effects(management, impact, expected):
    result = outcome(management=management, extra=tags(impact=tags(**impact)))
    assert getattr(result, "effect", result) == expected


def weight(operator, tonnes):
    return tags(grossWeightCharacteristic=tags(comparisonOperator=operator, grossVehicleWeight=tonnes))


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        ([tags(vehicleType="lorry")], Vehicles(trucks=True)),
        ([tags(vehicleType="lorry") + weight("greaterThan", 7.5)], Vehicles(above_weight_t=7.5)),
        ([weight("greaterThanOrEqualTo", 40), tags(vehicleType="bus")], Vehicles(above_weight_t=39.999)),
        ([tags(vehicleType="anyVehicle"), weight("greaterThan", 7.5)], Vehicles()),
        ([tags(vehicleType="bicycle")], "for other vehicles"),
        ([weight("lessThan", 3.5)], "for other vehicles"),
        ([tags(loadType="hazardousMaterials")], "not supported"),
    ],
)
def test_closures_for_some_vehicles(groups, expected):
    result = outcome(extra="".join(tags(forVehiclesWithCharacteristicsOf=group) for group in groups))
    assert getattr(result, "vehicles", result) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"status": "suspended"},
        {"extra": tags(management=tags(lifeCycleManagement=tags(cancel="true")))},
        {"extra": tags(operatorActionStatus="rejected")},
        {"extra": tags(probabilityOfOccurrence="riskOf")},
    ],
)
def test_records_that_are_not_in_force(options):
    assert outcome(**options) == "not in force"


def test_a_planned_closure_waits_and_an_active_one_outlasts_its_end():
    assert outcome(start_s=NOON_S + HOUR_S, status="planned").periods == (Period(NOON_S + HOUR_S, None),)
    assert outcome(end_s=NOON_S - 60).periods == (Period(NOON_S - HOUR_S, NOON_S - 60),)
    assert outcome(end_s=NOON_S - 60, status="active").periods == (Period(NOON_S - HOUR_S, None),)


def nights(*days, start="22:00:00", end="05:00:00"):
    return tags(
        validPeriod=tags(
            recurringTimePeriodOfDay=tags(startTimeOfPeriod=start, endTimeOfPeriod=end),
            recurringDayWeekMonthPeriod="".join(tags(applicableDay=day) for day in days),
        )
    )


def test_nightly_closures_follow_the_local_clock_into_summer_time():
    event = outcome(periods=nights("friday", "saturday"), now_s=at("2026-03-25T12:00Z"))
    assert event.periods == (
        Period(at("2026-03-27T21:00Z"), at("2026-03-28T04:00Z")),
        Period(at("2026-03-28T21:00Z"), at("2026-03-29T03:00Z")),
    )


def test_recurring_hours_keep_their_own_offset_and_leave_out_exceptions():
    free_wednesday = tags(startOfPeriod="2026-03-11T12:00:00Z", endOfPeriod="2026-03-12T01:00:00Z")
    periods = nights(start="22:00:00Z", end="05:00:00Z") + tags(exceptionPeriod=free_wednesday)
    assert outcome(periods=periods, end_s=at("2026-03-12T04:00Z")).periods == (
        Period(at("2026-03-10T22:00Z"), at("2026-03-11T05:00Z")),
        Period(at("2026-03-12T01:00Z"), at("2026-03-12T04:00Z")),
    )


def test_an_endless_schedule_reaches_a_week_ahead_of_any_day():
    now_s = NOON_S + 400 * 24 * HOUR_S
    periods = outcome(periods=nights(), now_s=now_s).periods
    assert len(periods) <= 11
    assert periods[0].start_s < now_s < now_s + 7 * 24 * HOUR_S < periods[-1].end_s


@pytest.mark.parametrize(
    ("srs_name", "positions", "expected"),
    [
        ("WGS84 EPSG 4326", "52 4.3 52.1 4.4", (52, 4.3)),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "4.3 52 4.4 52.1", (52, 4.3)),
        ("25833", "500000 6651411 500100 6651411", (60, 15)),  # on the zone's central meridian
        ("EPSG:31370", "148850 170700 149000 170700", (50.8467, 4.3524)),  # the Grand-Place in Brussels
        ("Gauss-Krueger", "1 2 3 4", "not supported"),
        ("WGS 84", "500000 6651411 500100 6651411", "invalid"),
        ("WGS 84", "52 4.3 52.1", "invalid"),
        ("WGS 84", "0 0 0 0", "no coordinates"),
    ],
)
def test_coordinate_systems(srs_name, positions, expected):
    result = outcome(f'<gmlLineString srsName="{srs_name}">{tags(posList=positions)}</gmlLineString>')
    if isinstance(expected, str):
        assert result == expected
    else:
        assert result.places[0].points[0] == pytest.approx(expected, abs=0.0005)


def test_places_nest_in_groups_and_itineraries():
    other = LINE._replace(points=((53.0, 5.0), (53.1, 5.1)))
    itinerary = tags(locationContainedInItinerary=tags(location=files.datex_location(other)))
    group = tags(locationContainedInGroup=files.datex_location(LINE)) + tags(
        locationContainedInGroup=itinerary
    )
    assert outcome(group).places == (LINE, other)


def test_a_snapshot_replaces_only_the_one_of_its_name():
    reader = read_files("datex2", files.datex_closures({"a": LINE}), files.datex_closures({"b": LINE}))
    reader.read(io.BytesIO(files.datex_closures({})), "file0")
    assert [event.id for event in reader.content().events] == ["b"]


def test_records_that_share_an_id_are_all_kept_unless_they_are_the_same():
    records = [datex_record("a", LINE), datex_record("a", LINE), datex_record("a", LINE, end_s=NOON_S)]
    events = read_files("datex2", files.datex_situations(records)).content().events
    assert [event.id for event in events] == ["a", "a#2"]


def test_a_list_of_changes_is_not_taken_for_a_snapshot():
    exchange = tags(exchange=tags(subscription=tags(updateMethod="singleElementUpdate"))).encode()
    changes = files.datex_closures({"a": LINE}).replace(b"<payloadP", exchange + b"<payloadP")
    with pytest.raises(FeedError, match="only changes"):
        read_files("datex2", changes)
