"""The slow reference against values that were worked out apart from it: a van, a spare, hours and bays."""

import pytest

from tests import reference
from tests.support import e4
from tests.support.answers import within_tolerance

BY_W3 = ("9", "10", "3")


def hours_until(clock_time, days=0):
    hours, minutes = map(int, clock_time.split(":"))
    return 24 * days + hours + minutes / 60 - 10


def load_arrives_h(answer, spare_id=None):
    """By W3, with no breakdown."""
    (decision,) = [d for d in answer.decisions if (d.nodes, d.spare_id) == (BY_W3, spare_id)]
    return decision.unbroken.finished_h


def decide(site, alarm, updates=()):
    """No value here depends on a breakdown, so the life is endless, which is quick."""
    return reference.decide(site, alarm | {"remaining_life": e4.ENDLESS_LIFE}, updates)


@pytest.mark.parametrize(("share", "delay_h"), [("", 1.7), (0.8, 2.74)])
def test_a_van(tmp_path, share, delay_h):
    faults = f"code,roadside_repair_h,roadside_share\nP0217,1.5,{share}\n"
    workshops = e4.edited("workshops", {"W2": {"has_van": "true"}})
    answer = decide(
        e4.copy_site(tmp_path, faults=faults, workshops=workshops), e4.case(fault={"code": "P0217"})
    )
    (van,) = [d for d in answer.decisions if d.strategy == "stop_and_repair"]
    assert (van.workshop_id, van.mission_delay_h) == ("W2", within_tolerance(delay_h))


def test_a_spare(tmp_path):
    site = e4.copy_site(tmp_path, spares="spare_id,node_id,ready_h,handover_h\nX,4,0.25,0.5\n")
    assert load_arrives_h(decide(site, e4.case()), "X") == pytest.approx(hours_until("12:48"))


@pytest.mark.parametrize(
    ("driver", "by_w3", "baseline", "days"),
    [
        ({"rules": "eu", "until_break_h": 1}, "15:03", "13:03", 0),
        ({"rules": "us", "until_break_h": 1}, "14:18", "12:48", 0),
        ({"rules": "eu", "driving_left_h": 2}, "01:18", "23:18", 1),
    ],
)
def test_drivers_hours(driver, by_w3, baseline, days):
    answer = decide(e4.SITE, e4.case(driver=driver))
    assert load_arrives_h(answer) == pytest.approx(hours_until(by_w3, days))
    assert answer.baseline.unbroken.finished_h == pytest.approx(hours_until(baseline))


@pytest.mark.parametrize(
    ("bays", "start", "end", "arrival"),
    [(1, 30, 120, "15:24"), (1, 120, 180, "16:24"), (2, 30, 120, "14:18"), (2, 120, 180, "14:18")],
)
def test_bays(tmp_path, bays, start, end, arrival):
    site = e4.copy_site(tmp_path, workshops=e4.edited("workshops", {"W3": {"bays": bays}}))
    booking = {"type": "booking", "booking_id": "B", "workshop_id": "W3", "time": e4.at_minute(-5)}
    booking |= {"start": e4.at_minute(start), "end": e4.at_minute(end)}
    assert load_arrives_h(decide(site, e4.case(), [booking])) == pytest.approx(hours_until(arrival))
