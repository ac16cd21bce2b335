"""A van, on E4. W2's van needs 0.9 h to the truck, and from there the customer is 2.3 h away."""

import pytest

import limphome
from limphome.model.areas import choice
from tests.support import e4
from tests.support.answers import within_money, within_tolerance
from tests.support.vans_and_spares import (
    MENDABLE,
    RED_AND_MENDABLE,
    clock,
    e4_site,
    entries,
    everything,
    the,
    warning,
)

VAN = "stop_and_repair"
LAY_BY = "stop_id,node_id\nP,9\n"
NEAR_THE_LAY_BY = {"from_node": "8", "to_node": "9", "offset_km": 29.5}
STEADY_TRAFFIC = "facility_type,time,flow\nmotorway,00:00,1400\ncountry,00:00,0\n"


@pytest.fixture(params=["whole map", "areas"])
def any_size(request, monkeypatch):
    if request.param == "areas":
        monkeypatch.setattr(choice, "WHOLE_MAP_LINKS", 0)


def case(**changes):
    return e4.case(1, **{"fault": MENDABLE} | changes)


@pytest.mark.usefixtures("any_size")
@pytest.mark.parametrize(
    ("share", "delay_h", "p95_h"), [("", 1.7, 1.7), (0.8, 2.74, 6.9), (0.97, 1.856, 1.7)]
)
def test_the_reference_delays(tmp_path, share, delay_h, p95_h):
    van = the(everything(e4_site(tmp_path, vans=["W2"], share=share), case()), VAN)
    assert (van.mission_delay_h, van.delay_p95_h) == (within_tolerance(delay_h), within_tolerance(p95_h))
    assert (van.workshop_id, van.breakdown_probability, van.van_success_probability) == ("W2", 0, share or 1)
    assert entries(van) == [
        ("stand", "10:00", "10:54"),
        ("repair", "10:54", "12:24"),
        ("drive", "12:24", "14:42"),
        ("serve", "14:42", "14:42"),
    ]
    assert entries(van, "van") == [("drive", "10:00", "10:54")]
    assert (van.van_route.nodes, van.van_route.km, van.second_route.km) == (["2", "7", "8"], 80, 230)


def test_the_queue_behind_a_truck_that_is_mended_in_a_lane_counts_in_full(tmp_path):
    site = e4_site(tmp_path, vans=["W2"], share=0.8, traffic=STEADY_TRAFFIC, stops=LAY_BY)
    answer = everything(site, case())
    # The queue grows by 600 an hour beside the truck and by 400 beside the tow, and then shrinks by 600.
    mended = 600 * 2.4**2
    hooked, held_h = 600 * 3.3, 20 / 30 - 20 / 100
    cleared = hooked + 400 * held_h
    failed = hooked * 3.3 / 2 + (hooked + cleared) / 2 * held_h + cleared**2 / 1200
    assert the(answer, VAN).public_time_loss_h == within_tolerance(0.8 * mended + 0.2 * failed)
    assert the(answer, VAN, stop_id="P").public_time_loss_h < 0.1


def test_each_outcome_pays_for_what_it_uses(tmp_path):
    site = e4_site(tmp_path, vans=["W2"], share=0.8, site=e4.priced(van_callout=400))
    items = the(everything(site, case()), VAN).fleet_cost_items
    assert items == {
        "delay": within_money(274),
        "late_stop": 300,
        "breakdown": 0,
        "tow_callout": within_money(0.2 * 450),
        "tow_km": within_money(0.2 * 60 * 6),
        "roadside_hour": within_money(100 * (2.4 + 0.2 * 0.9)),
        "truck_hour": within_money(60 * (0.8 * 4.7 + 0.2 * 9.9)),
        "truck_km": within_money(0.6 * (0.8 * 230 + 0.2 * 250)),
        "side_street_km": 0,
        "van_callout": 400,
        "spare_truck": 0,
    }


def test_a_truck_that_breaks_down_before_the_lay_by_calls_no_van(tmp_path):
    site = e4_site(tmp_path, vans=["W2"], stops=LAY_BY, site=e4.priced(van_callout=400))
    van = the(everything(site, e4.breaking_at(10, fault=MENDABLE)), VAN, stop_id="P")
    assert (van.fleet_cost_items["van_callout"], van.fleet_cost_items["tow_callout"]) == (0, 450)


def test_only_a_failed_van_makes_it_late_if_the_deadline_allows_for_the_repair(tmp_path):
    mission = {"customer": {"node": "13"}, "deadline": e4.at_minute(300)}
    van = the(everything(e4_site(tmp_path, vans=["W2"], share=0.8), case(mission=mission)), VAN)
    assert (van.late_probability, van.mission_delay_h) == (0.2, within_tolerance(0.2 * 4.9))


@pytest.mark.usefixtures("any_size")
@pytest.mark.parametrize(
    ("cells", "updates", "sender", "there"),
    [
        ({}, [], "W1", "10:51"),
        ({"W1": {"tow_dispatch_h": 0.1}}, [], "W2", "10:54"),
        ({"W1": {"skills": "tyres"}}, [], "W2", "10:54"),
        ({"W1": {"opening_hours": "Sa 08:00-12:00", "can_tow": "no"}}, [], "W1", "10:51"),
        ({}, [e4.update(workshop_id="W1", available=False)], "W2", "10:54"),
        ({}, [e4.update(link_id="6-7", closed=True)], "W2", "10:54"),
    ],
)
def test_the_van_that_arrives_first_comes(tmp_path, cells, updates, sender, there):
    site = e4_site(tmp_path, vans=["W1", "W2", "W5"], workshops=cells)
    van = the(everything(site, case(fault=MENDABLE | {"skill": "engine"}), *updates), VAN)
    assert (van.workshop_id, clock(van.workshop_arrival)) == (sender, there)


def test_a_van_passes_a_closure_only_if_none_has_another_way(tmp_path):
    site = e4_site(tmp_path, vans=["W1"], traffic="facility_type,time,flow\nmotorway,00:00,0\n")
    answer = everything(site, case(broken_down=True), e4.update(link_id="1-6", closed=True))
    assert clock(answer.decision(answer.recommended).workshop_arrival) == "10:51"
    assert warning(answer, "van_through_closure")


@pytest.mark.parametrize(
    ("files", "fault"), [({"vans": []}, MENDABLE), ({"share": 0}, MENDABLE), ({}, {"code": "X"})]
)
def test_no_van_is_offered_that_cannot_help(tmp_path, files, fault):
    assert the(everything(e4_site(tmp_path, **{"vans": ["W2"]} | files), case(fault=fault)), VAN) is None


def test_a_red_lamp_allows_the_van_and_the_answer_says_how_it_may_fail(tmp_path):
    site = e4_site(tmp_path, vans=["W2"], share=0.8, stops=LAY_BY)
    answer = limphome.decide(site, case(fault=RED_AND_MENDABLE, location=NEAR_THE_LAY_BY))
    pick = answer.decision(answer.recommended)
    assert pick.summary == "Drive to lay-by P, stop there and be mended by the van from workshop W2"
    assert "The van can be there at 10:30." in answer.reasons[0]
    assert "mending the fault is 80%" in answer.reasons[1]
    assert "towed to workshop W2, which takes 4 h 20 min longer" in answer.reasons[1]
    assert "20%" in warning(answer, "van_may_fail")
    assert answer.decision(answer.baseline).strategy == "deliver_first"


@pytest.mark.parametrize(
    ("share", "said"),
    [
        (0.6, "Its extra delay comes from the chance of 40% that the van fails, which loses 4 h 20 min."),
        (0.99, "That allows for a chance of 1.0% that the van fails"),
    ],
)
def test_a_van_that_would_be_sooner_says_where_its_delay_comes_from(tmp_path, share, said):
    header = "code,distribution,unit,mean,std,roadside_repair_h,roadside_share"
    faults = f"{header}\nHOSE,normal,km,280,70,0.5,{share}\n"
    site = e4_site(tmp_path, vans=["W2"], stops=LAY_BY, faults=faults, site=e4.priced(van_callout=5000))
    reason = next(each for each in limphome.decide(site, case()).reasons if "by the van" in each)
    assert said in reason
    assert reason.endswith("If the van succeeded, the truck would deliver 1 h sooner.")


@pytest.mark.parametrize(("prices", "is_warned"), [({}, True), ({"van_callout": 0}, False)])
def test_a_van_that_is_picked_with_no_price_says_so(tmp_path, prices, is_warned):
    site = e4_site(tmp_path, vans=["W2"], stops=LAY_BY, site=e4.priced(**prices))
    answer = limphome.decide(site, case(fault=RED_AND_MENDABLE, location=NEAR_THE_LAY_BY))
    assert answer.decision(answer.recommended).strategy == VAN
    assert ("van_callout" in (warning(answer, "unpriced_help") or "")) == is_warned


@pytest.mark.parametrize("vans", [["W2"], []])
@pytest.mark.parametrize(("driving_left_h", "is_warned"), [(0, True), (0.1, False)])
def test_a_rest_on_the_way_to_a_lay_by_is_warned_of(tmp_path, vans, driving_left_h, is_warned):
    driver = {"rules": "eu", "driving_left_h": driving_left_h}
    alarm = case(fault=RED_AND_MENDABLE, location=NEAR_THE_LAY_BY, driver=driver)
    answer = limphome.decide(e4_site(tmp_path, vans=vans, stops=LAY_BY), alarm)
    assert answer.decision(answer.recommended).stop_id == "P"
    assert ("a rest of 11 h" in (warning(answer, "pause_before_stopping") or "")) == is_warned


def test_a_broken_down_truck_that_the_van_cannot_mend_gets_the_longer_repair(tmp_path):
    van = the(everything(e4_site(tmp_path, vans=["W2"], share=0.8), case(broken_down=True)), VAN)
    assert (van.mission_delay_h, van.breakdown_probability) == (within_tolerance(0.8 * 1.7 + 0.2 * 8.9), 1)


def test_with_no_mission_the_delay_is_until_it_is_mended(tmp_path):
    van = the(everything(e4_site(tmp_path, vans=["W2"], share=0.8), case(mission=None)), VAN)
    assert (van.mission_delay_h, van.second_route) == (within_tolerance(0.8 * 2.4 + 0.2 * 7.3), None)


def test_a_mended_truck_serves_its_tour_and_goes_round_a_closure(tmp_path):
    site = e4_site(tmp_path, vans=["W2"])
    van = the(everything(site, e4.tour(fault=MENDABLE)), VAN)
    assert [start for kind, start, _ in entries(van) if kind == "serve"] == ["12:54", "13:51", "15:27"]
    works = e4.update(
        link_id="5-13", closed=True, valid_from=e4.at_minute(250), valid_until=e4.at_minute(262)
    )
    van = the(everything(site, case(), works), VAN)
    assert van.second_route.nodes == ["9", "10", "3", "11", "4", "12", "13"]
