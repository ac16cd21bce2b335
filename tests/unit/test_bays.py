"""A repair begins at the first time at which the bookings leave a bay."""

import random

import pytest

import limphome
from limphome.stages.bookings import Booking, full_periods
from tests.support import e4
from tests.support.desk import booking, site_with_bays


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bays")
    return {bays: limphome.load_site(site_with_bays(folder / str(bays), W3=bays)) for bays in ("", 1, 2)}


def by_w3(site, *updates, alarm=None):
    answer = limphome.decide(site, alarm or e4.case(1), updates, all_decisions=True)
    return next(each for each in answer.decisions if each.first_route.nodes == ["9", "10", "3"])


@pytest.mark.parametrize(
    ("bays", "booked", "arrival"),
    [
        (1, (30, 120), "15:24"),
        (1, (120, 180), "16:24"),
        (2, (30, 120), "14:18"),
        (2, (120, 180), "14:18"),
        ("", (30, 120), "14:18"),
        (1, (0, 54), "14:18"),
        (1, (174, 300), "14:18"),
    ],
)
def test_the_reference_values(sites, bays, booked, arrival):
    decision = by_w3(sites[bays], booking(*booked))
    assert f"{decision.workshop_arrival:%H:%M}" == "10:54"
    assert f"{decision.customer_arrival:%H:%M}" == arrival


def test_a_gap_that_is_too_short_is_passed_over(sites):
    decision = by_w3(sites[1], booking(30, 120), booking(239, 300, "b2"), booking(420, 480, "b3"))
    waits = [entry for entry in decision.timeline if entry.kind == "wait"]
    assert [(f"{each.start:%H:%M}", f"{each.end:%H:%M}") for each in waits] == [("10:54", "15:00")]
    assert waits[0].text.startswith("Wait for a free bay")


@pytest.mark.parametrize(
    "later",
    [
        {"type": "booking", "booking_id": "b1", "cancelled": True, "time": e4.at_minute(-1)},
        booking(30, 120, workshop_id="W2", time=e4.at_minute(-1)),
        booking(30, 120, vehicle_id="truck-17", time=e4.at_minute(-1)),
    ],
)
def test_a_booking_that_is_cancelled_moved_or_the_trucks_own_holds_nothing_up(sites, later):
    for updates in ([booking(30, 120), later], [later, booking(30, 120)]):
        assert f"{by_w3(sites[1], *updates).customer_arrival:%H:%M}" == "14:18"


def test_a_repair_keeps_its_bay_while_the_workshop_is_shut(tmp_path):
    cells = {"W3": {"bays": 1, "opening_hours": "08:00-12:00,14:00-20:00"}}
    site = limphome.load_site(e4.copy_site(tmp_path, workshops=e4.edited("workshops", cells)))
    assert f"{by_w3(site).repaired_at:%H:%M}" == "14:54"
    assert f"{by_w3(site, booking(150, 180)).repaired_at:%H:%M}" == "16:00"


def test_a_workshop_that_is_booked_for_months_counts_as_unavailable(sites):
    answer = limphome.decide(sites[1], e4.case(1), [booking(0, 1, end="9999-12-31T00:00:00Z")])
    assert {each.id: each.status for each in answer.places.workshops}["W3"] == "unavailable"
    assert answer.decision(answer.recommended).workshop_id == "W2"


@pytest.mark.parametrize(
    ("update", "problem"),
    [
        (booking(60, 60), "end: must be after the booking's start"),
        (booking(0, 60, workshop_id="W9"), "workshop_id: the site has no workshop 'W9'"),
        (booking(0, 60, start=None), "needs start, unless it is cancelled"),
        (booking(0, 60, start=None, end=None, cancelled=False), "needs start and end"),
    ],
)
def test_a_bad_booking_names_its_fault(sites, update, problem):
    with pytest.raises(limphome.MessageError, match=problem):
        limphome.decide(sites[1], e4.case(1), [update])


@pytest.mark.parametrize(("cell", "problem"), [("0", "bays is 0"), ("1.5", "whole number"), ("two", "bays")])
def test_a_bad_number_of_bays_names_its_row(tmp_path, cell, problem):
    with pytest.raises(limphome.SiteError, match=f"(?s)workshops.csv.*row 4.*{problem}"):
        limphome.load_site(site_with_bays(tmp_path, W3=cell))


@pytest.mark.parametrize("seed", range(30))
def test_the_bays_are_full_just_when_that_many_trucks_are_booked(seed):
    draw = random.Random(seed)
    bays = draw.randint(1, 3)
    starts = [draw.randrange(30) for _ in range(8)]
    bookings = [Booking("W", at, at + draw.randint(1, 12), draw.choice([None, "a", "b"])) for at in starts]
    periods = full_periods(bookings, bays)
    for moment in (whole + 0.5 for whole in range(45)):
        there = {
            each.vehicle_id or at for at, each in enumerate(bookings) if each.start_s < moment < each.end_s
        }
        assert any(start < moment < end for start, end in periods) == (len(there) >= bays)
