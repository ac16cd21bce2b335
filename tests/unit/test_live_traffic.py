"""Updates by place, the values of feeds, and what the answer says that it rests on."""

from datetime import datetime

import numpy as np
import pytest

import limphome
from limphome.messages.parse import parse_alarm
from limphome.messages.road_event import Effect, Event, Period
from limphome.messages.road_place import RoadPlace
from limphome.site.geometry.shapes import point_on_link
from limphome.site.matching import match_places
from limphome.stages.answer import answer
from limphome.stages.enrich import enrich
from limphome.stages.state import State
from limphome.stages.traffic.feed_state import (
    MEASUREMENT,
    Detectors,
    Events,
    FeedState,
    FoundLinks,
    detector_links,
    event_links,
)
from tests.support import e4
from tests.support.stories import Story

START_S = datetime.fromisoformat(e4.case(1)["time"]).timestamp()
NODE_4, NODE_5 = {"lat": 58.76, "lon": 17.0}, {"lat": 59.01, "lon": 17.47}
BETWEEN = {"lat": 58.885, "lon": 17.235}  # where the road runs north-east


@pytest.fixture(scope="module")
def site():
    return limphome.load_site(e4.SITE)


def by_place(**fields):
    return {"type": "traffic", "time": e4.at_minute(-5), **fields}


def decisions(site, *updates):
    return limphome.decide(site, e4.case(1), updates).decisions


def stretch(site, link_id):
    [link] = site.find_links(link_id)
    ends_km = (1, site.network.links["length_km"][link] - 1)
    return RoadPlace(points=tuple(point_on_link(site, link, km) for km in ends_km))


def feed(site, values=None, events=(), age_min=1, heard_min=None):
    """`values` has a flow and a speed for some links."""
    values = values or {}
    places = tuple(stretch(site, link_id) for link_id in values)
    found = FoundLinks.of(site, (detector_links(site, each) for each in match_places(site, places)))
    of_events = FoundLinks.of(site, (event_links(match_places(site, each.places)) for each in events))
    return FeedState(
        name="roads",
        heard_s=START_S - 60 * (age_min if heard_min is None else heard_min),
        interval_s=60,
        detectors=Detectors(ids=tuple(values), places=places, found=found),
        measurements=np.array([(START_S - 60 * age_min, *pair) for pair in values.values()], MEASUREMENT),
        events=Events(events=tuple(events), found=of_events),
    )


def with_feed(site, state):
    return answer(site, parse_alarm(e4.case(1)), State(feeds=(state,)))


def warning(result, code):
    return next((each.message for each in result.warnings if each.code == code), None)


@pytest.mark.parametrize(
    ("place", "link_ids"),
    [
        ({"location": BETWEEN | {"heading_deg": 40}}, ["4-5"]),
        ({"location": BETWEEN | {"heading_deg": 220}}, ["5-4"]),
        ({"location": BETWEEN, "both_directions": True}, ["4-5", "5-4"]),
        ({"path": [NODE_4, NODE_5], "road": ""}, ["4-5"]),
        ({"path": [NODE_5, NODE_4]}, ["5-4"]),
    ],
)
@pytest.mark.parametrize("change", [{"closed": True}, {"lanes_closed": 1}, {"closed": True, "event_id": 7}])
def test_an_update_by_place_gives_the_answer_of_one_by_link(site, place, link_ids, change):
    by_link = [e4.update(link_id=link_id, **change) for link_id in link_ids]
    assert decisions(site, by_place(**place, **change)) == decisions(site, *by_link)


@pytest.mark.parametrize(
    ("place", "reason", "text"),
    [
        ({"location": BETWEEN}, "invalid_location", "location: .*direction"),
        ({"location": {"lat": 17.235, "lon": 58.885}}, "invalid_location", "probably swapped"),
        ({"path": [{"lat": 58.0, "lon": 17.0}, {"lat": 58.1, "lon": 17.0}]}, "invalid_location", "path: "),
        ({"path": [NODE_4]}, "invalid_message", "path: .*at least 2"),
        ({"path": [NODE_4, {"lat": 59}]}, "invalid_message", "path.1.lon: is missing"),
        ({"path": [NODE_4, NODE_5], "location": BETWEEN}, "invalid_message", "send one of them"),
        ({}, "invalid_message", "needs link_id, or a location or a path"),
    ],
)
def test_a_place_that_is_unclear_is_refused_with_the_cause(site, place, reason, text):
    with pytest.raises(limphome.MessageError, match=text) as refusal:
        decisions(site, by_place(closed=True, **place))
    assert refusal.value.reason == reason


def test_the_latest_update_of_a_link_wins_however_it_names_the_link(site):
    closed = by_place(path=[NODE_4, NODE_5], closed=True)
    for minute, is_open in ((-4, True), (-6, False)):
        opened = e4.update(link_id="4-5", closed=False, time=e4.at_minute(minute))
        assert ("5" in decisions(site, closed, opened)[0].second_route.nodes) == is_open


def test_what_was_told_by_place_outlives_the_links_ids(site, tmp_path):
    header, *rows = (e4.SITE / "link.csv").read_text().splitlines()
    renamed = limphome.load_site(
        e4.copy_site(tmp_path, link="\n".join([header, *(f"x{row}" for row in rows[::-1])]))
    )
    story = Story(before=[by_place(path=[NODE_4, NODE_5], closed=True)])
    works = Event("works", (stretch(site, "4-5"),), (Period(),), Effect(closed=True))
    for state in (State(tuple(story.readings)), State(feeds=(feed(site, events=[works]),))):
        on_new_map = answer(renamed, story.alarm, state)
        assert on_new_map.decisions[0].second_route.nodes == ["3", "11", "4", "12", "13"]


def test_a_feeds_values_give_the_answer_of_the_same_updates(site):
    values = {"9-10": (1800, 60), "10-3": (300, np.nan)}
    updates = [
        e4.update(link_id="9-10", flow=1800, speed_kmh=60, time=e4.at_minute(-1)),
        e4.update(link_id="10-3", flow=300, time=e4.at_minute(-1)),
    ]
    assert with_feed(site, feed(site, values)).decisions == decisions(site, *updates)


def test_speeds_that_slow_no_truck_leave_the_roads_as_they_are(site):
    def roads(*feeds):
        return enrich(site, parse_alarm(e4.case(1)), State(feeds=feeds)).situation.roads.live

    assert roads(feed(site, {"9-10": (1800, 93), "10-3": (300, 120)})) is roads()
    assert roads(feed(site, {"9-10": (1800, 60)})) is roads(feed(site, {"9-10": (900, 60)}, age_min=0))


def test_the_answer_has_the_share_of_its_route_that_is_live_and_its_age(site):
    # The pick drives 20 + 30 + 40 km to W3, and 140 km on.
    result = with_feed(site, feed(site, {"10-3": (900, 100), "3-10": (900, 100)}, age_min=6))
    basis = result.inputs.traffic
    assert basis.live_share == pytest.approx(40 / 230, abs=0.001)
    assert basis.live_share + basis.counted_share + basis.guessed_share == pytest.approx(1)
    assert (basis.newest_age_h, basis.oldest_age_h, basis.feeds[0].age_h) == (0.1, 0.1, 0.1)
    assert warning(result, "silent_feed") is None


def test_traffic_that_nobody_gave_is_a_guess(tmp_path):
    traffic = "link_id,time,flow\n10-3,00:00,500\n"
    basis = limphome.decide(
        limphome.load_site(e4.copy_site(tmp_path, traffic=traffic)), e4.sound()
    ).inputs.traffic
    # It delivers by 230 km of motorway, and drives 40 km back to W5.
    assert (basis.counted_share, basis.guessed_share) == pytest.approx((40 / 270, 230 / 270), abs=0.001)
    assert (basis.live_share, basis.oldest_age_h) == (0, None)


@pytest.mark.parametrize(
    ("age_min", "speed_kmh", "text"),
    [
        (5, 40, None),
        (70, 70, "1 h 10 min. Its flows and speeds are fading out."),
        (150, 100, "have faded out."),
    ],
)
@pytest.mark.parametrize("heard_min", [None, 0])
def test_a_silent_feed_fades_out_with_a_warning(site, age_min, heard_min, speed_kmh, text):
    result = with_feed(site, feed(site, {"3-11": (1000, 40)}, age_min=age_min, heard_min=heard_min))
    assert result.decisions[0].second_route.hours == pytest.approx(30 / speed_kmh + 1.1, abs=0.001)
    assert (warning(result, "silent_feed") or "").endswith(text or "")
    assert bool(warning(result, "silent_feed")) == bool(text)
    assert (result.inputs.traffic.live_share > 0) == (speed_kmh < 100)


def test_a_silent_feed_ends_no_event(site):
    works = Event("works", (stretch(site, "4-5"),), (Period(),), Effect(closed=True))
    result = with_feed(site, feed(site, events=[works], age_min=600))
    assert "12" in result.decisions[0].second_route.nodes
    assert warning(result, "silent_feed").endswith(
        "10 h. Its closures and roadworks still apply as last told."
    )


def test_a_revision_names_a_jam_and_its_end(site):
    story = Story(site=site)
    story.feeds = (feed(site, {"10-3": (1900, 10)}),)
    assert story.then().revision_reason.startswith(
        "Traffic on an unnamed motorway (link 10-3) has slowed to 10 km/h."
    )
    story.feeds = (feed(site, {"10-3": (900, 95)}),)
    assert "is back to normal." in story.then().revision_reason
