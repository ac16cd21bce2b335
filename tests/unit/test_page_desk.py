"""The page's clock, the closures on its map, and the trucks of the demo."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import polyline
import pytest

import limphome
from limphome.cli.demo_driving import followed_plan, whereabouts
from limphome.messages.parse import parse_update
from limphome.messages.road_event import Effect, Event, Period
from limphome.stages.enrich.live import updates_in_force
from limphome.stages.state import Reading, State, latest, readings_of
from limphome.stages.traffic.feed_state import MEASUREMENT, Detectors, Events, FeedState, FoundLinks
from limphome.stages.wording import Words
from limphome.web.page.closures import closures_at
from limphome.web.page.dating import message_time_s, truck_message_time_s
from tests.support import e4

START = datetime.fromisoformat(e4.case(1)["time"])
START_S = START.timestamp()
MONTH_S = 30 * 24 * 3600


@pytest.fixture(scope="module")
def site():
    return limphome.load_site(e4.SITE)


def row(answered_after_s):
    return SimpleNamespace(
        alarm_time=START, planned_from=START, issued_at=START + timedelta(seconds=answered_after_s)
    )


def position(after_s, arrived_after_s):
    return Reading("position", "a", "location", START_S + after_s, None, {}, False, START_S + arrived_after_s)


@pytest.mark.parametrize(
    ("rows", "readings", "expected_after_s"),
    [
        pytest.param([], [], MONTH_S, id="no alarm"),
        pytest.param([row(1)], [], MONTH_S, id="live"),
        pytest.param([row(3 * 3600)], [], MONTH_S, id="held up for some hours"),
        pytest.param([row(MONTH_S)], [], 1, id="replayed"),
        pytest.param([row(MONTH_S)], [position(600, MONTH_S)], 601, id="replayed, and seen since"),
        pytest.param([row(MONTH_S)], [position(9 * 86_400, MONTH_S)], 1, id="a position with a wrong date"),
        pytest.param([row(MONTH_S)], [position(MONTH_S - 5, MONTH_S - 5)], MONTH_S, id="seen today"),
        pytest.param([row(MONTH_S), row(1)], [], MONTH_S, id="one of them live"),
    ],
)
def test_a_message_is_dated_now_unless_its_alarms_are_replayed(rows, readings, expected_after_s):
    assert message_time_s(rows, readings, now_s=START_S + MONTH_S) == START_S + expected_after_s


def test_a_report_is_dated_after_an_alarm_whose_clock_is_ahead():
    assert truck_message_time_s([row(-300)], [], now_s=START_S - 240) == START_S + 1


def test_the_map_has_the_closures_of_updates_events_and_feeds_that_hold_now(site):
    def traffic(link_id, **fields):
        return parse_update({"type": "traffic", "time": e4.at_minute(-30), "link_id": link_id, **fields})

    updates = [
        traffic("9-10", closed=True),
        traffic("10-3", closed=True, valid_until=e4.at_minute(-1)),
        traffic("3-11", closed=True, event_id="now", valid_until=e4.at_minute(60)),
        traffic("4-5", closed=True, event_id="tonight", valid_from=e4.at_minute(600)),
        traffic("5-13", lanes_closed=1, event_id="narrow"),
    ]
    flood = Event(id="1", places=(), periods=(Period(),), effect=Effect(closed=True), description="Flooded")
    feed = FeedState(
        name="roads",
        heard_s=START_S,
        interval_s=60,
        detectors=Detectors(ids=(), places=(), found=FoundLinks.of(site, [])),
        measurements=np.empty(0, MEASUREMENT),
        events=Events(events=(flood, flood), found=FoundLinks.of(site, [site.find_links("1-6"), []])),
    )
    state = State(readings=latest(reading for each in updates for reading in readings_of(site, each)))
    told = updates_in_force(site, state, START_S).told
    closures = closures_at(site, told, (feed,), Words(zone=site.settings.zone, today=START)).listed
    assert [(each.road, each.text, each.description) for each in closures] == [
        ("Link 9-10", "is closed", ""),
        ("Link 3-11", "is closed until 11:00", ""),
        ("Link 1-6", "is closed", "Flooded"),
    ]
    assert [polyline.decode(line) for line in closures[0].polylines] == [[(58.33, 15.13), (58.43, 15.58)]]


def test_a_demo_truck_carries_on_until_a_plan_is_chosen_and_then_follows_that(site):
    undecided = limphome.decide(site, e4.case(1))
    to_w2 = next(each for each in undecided.decisions if each.first_route.nodes == ["9", "2"])
    decided = undecided.model_copy(update={"chosen": to_w2.id})

    def place(answer, minutes):
        return whereabouts(followed_plan(answer), START + timedelta(minutes=minutes))[:2]

    # Node 9 is 12 minutes ahead. From there it is 18 to node 10, or 30 to W2, where the repair takes 2 hours.
    assert place(undecided, 21) == pytest.approx(((58.33 + 58.43) / 2, (15.13 + 15.58) / 2), abs=0.02)
    assert place(decided, 27) == pytest.approx(((58.33 + 58.04) / 2, (15.13 + 14.98) / 2), abs=0.02)
    assert place(decided, 100) == pytest.approx((58.04, 14.98), abs=1e-4)


def test_a_demo_truck_with_a_red_lamp_stands_until_it_is_towed(site):
    answer = limphome.decide(site, e4.case(1, fault={"code": "SPN 100", "lamp": "red"}))
    assert followed_plan(answer) is None
    plan = followed_plan(answer.model_copy(update={"chosen": answer.recommended}))
    workshop = next(each for each in answer.places.workshops if each.id == plan.workshop_id)
    assert whereabouts(plan, START + timedelta(minutes=30)) is None
    assert whereabouts(plan, plan.workshop_arrival)[:2] == pytest.approx(
        (workshop.lat, workshop.lon), abs=1e-3
    )
