"""Drivers' hours, on E4. The customer is 2.3 h away, and W3 lies 0.9 h along that road."""

import pytest

import limphome
from tests.support import e4
from tests.support.answers import within_tolerance
from tests.support.vans_and_spares import (
    MENDABLE,
    clock,
    driver_update,
    e4_site,
    entries,
    everything,
    the,
    warning,
)

LONG_TOUR = {"stops": [{"customer": {"node": node}} for node in ("13", "1", "13", "1", "13")]}


@pytest.fixture(scope="module")
def site():
    return limphome.load_site(e4.SITE)


def eu(**clocks):
    return {"rules": "eu", **clocks}


def us(**clocks):
    return {"rules": "us", **clocks}


def by_w3(answer):
    return the(answer, "workshop_first", "W3")


def pauses(decision):
    return [each for each in entries(decision) if each[0] in ("break", "rest")]


@pytest.mark.parametrize("search", ["exhaustive", "bounded"])
@pytest.mark.parametrize(
    ("driver", "after_w3", "carrying_on"),
    [
        (eu(until_break_h=1), "15:03", "13:03"),
        (us(until_break_h=1), "14:18", "12:48"),
        (eu(driving_left_h=2), "01:18+1", "23:18"),
        (eu(), "14:18", "12:18"),
        (eu(until_break_h=2.3), "14:18", "12:18"),  # it runs out on arrival
        (eu(duty_left_h=2.5), "01:18+1", "12:18"),  # the window runs on in the workshop
        (eu(until_break_h=0.5, duty_left_h=1), "01:18+1", "23:18"),  # a break would use up the window
    ],
)
def test_the_reference_arrivals_and_their_edges(site, search, driver, after_w3, carrying_on):
    answer = everything(site, e4.case(1, driver=driver), search=search)
    assert clock(by_w3(answer).customer_arrival) == after_w3
    assert clock(answer.decision(answer.baseline).customer_arrival) == carrying_on


def test_a_pause_splits_its_drive_and_is_in_the_reasons(site):
    answer = limphome.decide(site, e4.case(1, driver=eu(until_break_h=1)))
    assert entries(by_w3(answer))[2:5] == [
        ("drive", "12:54", "13:00"),
        ("break", "13:00", "13:45"),
        ("drive", "13:45", "15:03"),
    ]
    assert [each.km for each in by_w3(answer).timeline if each.km] == [90, 10, 130]
    assert answer.reasons[1].startswith("The driver must take a break of 45 min at 13:00.")
    assert (answer.inputs.driver.until_break_h, answer.inputs.driver.duty_left_h) == (1, 13)


@pytest.mark.parametrize(
    ("driver", "expected"),
    [
        (eu(), [("break", "16:30", "17:15"), ("rest", "21:45", "08:45+1"), ("break", "13:15+1", "14:00+1")]),
        # The repair is the break, so 8 h of driving follow it.
        (us(), [("break", "20:54", "21:24"), ("rest", "23:30", "09:30+1")]),
    ],
)
def test_a_long_tour_has_each_break_and_rest(site, driver, expected):
    answer = everything(site, e4.case(1, driver=driver, mission=LONG_TOUR))
    assert pauses(by_w3(answer)) == expected


def test_a_night_outside_the_workshop_is_a_rest(tmp_path):
    site = e4_site(tmp_path, workshops={"W3": {"opening_hours": "06:00-09:00"}})
    decision = by_w3(everything(site, e4.case(1, driver=eu(driving_left_h=1))))
    assert (clock(decision.customer_arrival), pauses(decision)) == ("09:24+1", [])


@pytest.mark.parametrize(
    ("driver", "added_h"), [(eu(until_break_h=1), 0.75), (us(until_break_h=1), 0), (eu(duty_left_h=6), 11)]
)
def test_the_clocks_bind_after_a_breakdown(site, driver, added_h):
    # 10 km on, W2 has the truck by 1.1 + 50/30 h, and it is 2.6 h from there to the customer.
    decision = by_w3(everything(site, e4.breaking_at(10, driver=driver)))
    assert decision.mission_delay_h == within_tolerance(1.1 + 50 / 30 + 4 + 2.6 - 3 + added_h)


def test_a_breakdown_comes_before_or_after_a_rest_by_its_exact_chance(site):
    """Half of the lives end on either side of km 5.3, where the driver rests."""
    life = e4.normal_life(5.3, 0.2)
    free, resting = (
        by_w3(everything(site, e4.case(1, remaining_life=life, **driver)))
        for driver in ({}, {"driver": us(driving_left_h=0.053)})
    )
    assert resting.mission_delay_h == within_tolerance(free.mission_delay_h + 10)
    by_day, by_night = (
        by_w3(everything(site, e4.breaking_at(5.3, time=e4.at_minute(minutes)))).public_time_loss_h
        for minutes in (0, 600)
    )
    assert resting.public_time_loss_h == within_tolerance((by_day + by_night) / 2)


def test_a_resting_truck_wears_nothing(site):
    alarm = e4.case(1, remaining_life=e4.normal_life(1.5, 0.5, "h"))
    free, resting = (
        by_w3(everything(site, alarm | more)) for more in ({}, {"driver": eu(driving_left_h=0.4)})
    )
    assert resting.breakdown_probability == pytest.approx(free.breakdown_probability, abs=1e-6)


def test_the_queue_behind_a_limping_truck_ends_at_a_pause(tmp_path):
    site = e4_site(tmp_path, traffic="facility_type,time,flow\nmotorway,00:00,1400\n")
    limp = [{"speed_kmh": 50, "remaining_life": e4.ENDLESS_LIFE}]
    answer = everything(site, e4.sound(limp=limp, driver=eu(until_break_h=0.6)))

    def loss(km):
        held_h = km / 50 - km / 100
        return 400 * held_h**2 / 2 + (400 * held_h) ** 2 / 1200

    limping = the(answer, "workshop_first", "W3", speed_kmh=50)
    assert limping.public_time_loss_h == within_tolerance(loss(30) + loss(60))


def test_the_wait_for_a_van_is_a_break_only_in_the_us(tmp_path):
    site = e4_site(tmp_path, vans=["W2"])
    vans = (
        the(everything(site, e4.case(1, fault=MENDABLE, driver=rules(until_break_h=1))), "stop_and_repair")
        for rules in (eu, us)
    )
    assert [clock(van.customer_arrival) for van in vans] == ["15:27", "14:42"]


@pytest.mark.parametrize(("minute", "last_but_one"), [(240, "5"), (285, "12")])
def test_a_closure_is_met_at_the_time_after_the_pause(site, minute, last_but_one):
    """Without its break the truck would take 5-13 from 13:54 to 14:18, and with it 45 minutes later."""
    times = {"valid_from": e4.at_minute(minute), "valid_until": e4.at_minute(minute + 10)}
    works = e4.update(link_id="5-13", closed=True, **times)
    answer = everything(site, e4.case(1, driver=eu(until_break_h=1)), works)
    assert by_w3(answer).second_route.nodes[-2] == last_but_one


@pytest.mark.parametrize(
    ("minutes", "left_h", "is_stale"),
    [
        (-12, (1.8, 4.8, 7.8), False),
        (-180, (0, 2, 5), True),
        (-600, (0, 0, 0), True),
        (-20 * 60, (4.5, 9, 13), True),
    ],
)
def test_the_clocks_run_on_from_an_earlier_update(site, minutes, left_h, is_stale):
    update = driver_update(minutes, until_break_h=2, driving_left_h=5, duty_left_h=8)
    answer = limphome.decide(site, e4.case(1), [update])
    known = answer.inputs.driver
    assert (known.until_break_h, known.driving_left_h, known.duty_left_h) == left_h
    assert (known.source.source, bool(warning(answer, "stale_hours"))) == ("cache", is_stale)


def test_the_alarms_own_hours_win_and_no_clock_is_more_than_full(site):
    answer = limphome.decide(
        site, e4.case(1, driver=eu(driving_left_h=10)), [driver_update(-1, driving_left_h=0)]
    )
    assert (answer.inputs.driver.driving_left_h, answer.inputs.driver.source.source) == (9, "alarm")


def test_only_a_long_plan_says_that_it_assumes_no_hours(site):
    assert not warning(limphome.decide(site, e4.case(1)), "no_driver_hours")
    assert "no break or rest" in warning(
        limphome.decide(site, e4.case(1, mission=LONG_TOUR)), "no_driver_hours"
    )
    assert not warning(limphome.decide(site, e4.case(1, mission=LONG_TOUR, driver=eu())), "no_driver_hours")


@pytest.mark.parametrize(
    ("driver", "field"),
    [
        ({}, "rules"),
        ({"rules": "uk"}, "rules"),
        (eu(until_break_h=90), "until_break_h"),
        (eu(duty_left_h=-30), "duty_left_h"),
    ],
)
def test_faulty_hours_are_refused_by_their_field(site, driver, field):
    with pytest.raises(limphome.MessageError) as refusal:
        limphome.decide(site, e4.case(1, driver=driver))
    assert refusal.value.field == f"driver.{field}"


def test_a_clock_that_is_overrun_counts_as_run_out(site):
    answer = limphome.decide(site, e4.case(1, driver=eu(until_break_h=-0.2)))
    # The break comes first, and then the 2.3 h to the customer.
    assert f"{answer.decision(answer.baseline).customer_arrival:%H:%M}" == "13:03"
