"""A spare truck, on E4. From node 4 it is 0.6 h to W3, where the truck arrives at 10:54."""

import json

import pytest

import limphome
from limphome.messages.parse import parse_alarm
from limphome.model.areas import choice
from limphome.stages.answer import Draft, scores_from_json, scores_to_json
from limphome.stages.state import State
from tests.support import e4
from tests.support.answers import within_money, within_tolerance
from tests.support.desk import booking
from tests.support.vans_and_spares import (
    MENDABLE,
    clock,
    e4_site,
    entries,
    everything,
    spare_update,
    the,
    warning,
)

AT_NODE_4 = ["S1,4,0.25,0.5"]


@pytest.fixture(params=["whole map", "areas"])
def any_size(request, monkeypatch):
    if request.param == "areas":
        monkeypatch.setattr(choice, "WHOLE_MAP_LINKS", 0)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return e4_site(tmp_path_factory.mktemp("spare"), spares=AT_NODE_4, site=e4.priced(spare_truck=500))


def by_w3(answer, spare_id="S1"):
    return the(answer, "workshop_first", "W3", spare_id=spare_id)


@pytest.mark.usefixtures("any_size")
def test_the_reference_arrival(tmp_path):
    answer = everything(e4_site(tmp_path, spares=AT_NODE_4), e4.case(1))
    relieved = by_w3(answer)
    assert (clock(relieved.customer_arrival), clock(relieved.repaired_at)) == ("12:48", "12:54")
    assert clock(by_w3(answer, None).customer_arrival) == "14:18"
    assert entries(relieved) == [("drive", "10:00", "10:54"), ("repair", "10:54", "12:54")]
    assert entries(relieved, "spare") == [
        ("drive", "10:15", "10:51"),
        ("wait", "10:51", "10:54"),
        ("hand_over", "10:54", "11:24"),
        ("drive", "11:24", "12:48"),
        ("serve", "12:48", "12:48"),
    ]
    assert relieved.spare_route.nodes == ["4", "11", "3"]
    assert [(each.id, each.node) for each in answer.places.spares] == [("S1", "4")]
    assert answer.recommended == relieved.id
    assert "The spare can be there at 10:51, leaves with the load at 11:24" in answer.reasons[0]
    assert answer.decision(answer.baseline).spare_id is None


def test_its_km_count_and_the_hours_run_until_the_later_of_the_repair_and_the_last_stop(site):
    items = by_w3(everything(site, e4.sound())).fleet_cost_items
    assert (items["spare_truck"], items["truck_km"]) == (500, within_money(0.6 * (90 + 60 + 140)))
    assert items["truck_hour"] == within_money(60 * 2.9)
    quick_repair = e4.update(workshop_id="W3", repair_h=1)
    assert by_w3(everything(site, e4.sound(), quick_repair)).fleet_cost_items["truck_hour"] == 60 * 2.8


def test_after_a_breakdown_it_meets_the_truck_where_that_is_towed(site):
    # 10 km on, W2 fetches the truck by 0.1 + 1 + 50/30 h. The spare has been there since 2.05 h.
    relieved = by_w3(everything(site, e4.breaking_at(10)))
    assert relieved.mission_delay_h == within_tolerance(1.1 + 50 / 30 + 0.5 + 2.6 - 3)
    assert relieved.fleet_cost_items["truck_km"] == within_money(0.6 * (10 + 170 + 250))
    assert relieved.fleet_cost_items["truck_hour"] == within_money(60 * (1.1 + 50 / 30 + 4))
    assert relieved.fleet_cost_items["spare_truck"] == 500


def test_every_decision_that_leaves_stops_is_offered_with_and_without(site):
    answer = everything(site, e4.tour(fault={"code": "X", "lamp": "red"}))

    def orders(decisions):
        return sorted(
            (each.strategy, each.first_route.nodes, each.workshop_id, each.after_stops) for each in decisions
        )

    leaving_stops = [each for each in answer.decisions if each.after_stops < 3]
    relieved = [each for each in answer.decisions if each.spare_id]
    assert orders(relieved) == orders(each for each in leaving_stops if not each.spare_id)
    assert {each.strategy for each in relieved} == {"workshop_first", "workshop_between", "stop_and_tow"}
    between = the(answer, "workshop_between", "W3", spare_id="S1", after_stops=1)
    assert (
        between.summary
        == "Serve stop 1, then go to workshop W3, where spare truck S1 takes over stops 2 and 3"
    )
    assert not any(each.spare_id for each in everything(site, e4.case(1, mission=None)).decisions)


def test_the_load_waits_neither_for_the_doors_nor_for_a_bay(tmp_path):
    cells = {"W3": {"bays": 1, "opening_hours": "12:00-20:00"}}
    answer = everything(e4_site(tmp_path, spares=AT_NODE_4, workshops=cells), e4.case(1), booking(120, 180))
    assert (clock(by_w3(answer).customer_arrival), clock(by_w3(answer).repaired_at)) == ("12:48", "15:00")


@pytest.mark.usefixtures("any_size")
@pytest.mark.parametrize("far_away", [0, 20])
def test_each_workshop_gets_its_own_best_spare(tmp_path, far_away):
    rows = ["late,3,5,0.5", "east,4,0,0.5", "west,7,0,0.5", *(f"far{n},13,1,0.5" for n in range(far_away))]
    answer = everything(e4_site(tmp_path, spares=rows), e4.case(1))
    spares = {(each.workshop_id, each.spare_id) for each in answer.decisions if each.spare_id}
    assert {pair for pair in spares if pair[0] in ("W2", "W3")} == {("W2", "west"), ("W3", "east")}


@pytest.mark.parametrize(
    ("fields", "arrival"),
    [
        ({"ready_h": 1}, "13:30"),
        ({"location": {"node": "13"}}, "13:33"),
        ({"location": {"link_id": "4-5", "offset_km": 3}}, "13:09"),
        ({"available": False}, None),
        ({"available": False, "valid_until": e4.at_minute(-1)}, "12:48"),
    ],
)
def test_an_update_changes_the_spare(site, fields, arrival):
    answer = everything(site, e4.case(1), spare_update(-5, **fields))
    assert (by_w3(answer) and clock(by_w3(answer).customer_arrival)) == arrival


def test_an_update_may_place_the_spare_by_gps(site):
    lat, lon = site.node_lat_lon(site.find_node("13"))
    answer = everything(site, e4.case(1), spare_update(-5, location={"lat": lat, "lon": lon}))
    assert [each.node for each in answer.places.spares] == ["13"]
    assert [(each.type, each.id, each.field) for each in answer.inputs.updates] == [
        ("spare", "S1", "location")
    ]


@pytest.mark.parametrize(
    ("update", "field"),
    [
        (spare_update(0, "S9", ready_h=1), "spare_id"),
        (spare_update(0, location={"node": "nowhere"}), "location.node"),
        (spare_update(0, location={"node": "4", "lat": 58, "lon": 15}), "location"),
        (spare_update(0, ready_h=-1), "ready_h"),
    ],
)
def test_a_faulty_update_is_refused_by_its_field(site, update, field):
    with pytest.raises(limphome.MessageError) as refusal:
        limphome.decide(site, e4.case(1), [update])
    assert refusal.value.field == field


def test_a_spare_does_not_relieve_itself(site):
    assert by_w3(everything(site, e4.case(1, vehicle_id="S1"))) is None


@pytest.mark.usefixtures("any_size")
def test_the_spare_goes_round_a_closure_that_holds_when_it_gets_there(tmp_path):
    site = e4_site(tmp_path, spares=["S1,13,0,0.5"])
    works = e4.update(link_id="5-4", closed=True, valid_from=e4.at_minute(20), valid_until=e4.at_minute(40))
    assert by_w3(everything(site, e4.case(1))).spare_route.nodes == ["13", "5", "4", "11", "3"]
    assert by_w3(everything(site, e4.case(1), works)).spare_route.nodes == ["13", "12", "4", "11", "3"]


def test_the_spares_driver_is_fresh_but_under_the_same_rules(site):
    tired = {"rules": "eu", "driving_left_h": 1}
    assert clock(by_w3(everything(site, e4.case(1, driver=tired))).customer_arrival) == "12:48"
    # 0.6 h to W3, and then 1.4 + 2.95 h of driving, of which 0.45 h come after the break.
    stops = [{"customer": {"node": "13"}}, {"customer": {"node": "6"}}]
    relieved = by_w3(everything(site, e4.case(1, driver=tired, mission={"stops": stops})))
    assert [each for each in entries(relieved, "spare") if each[0] == "break"] == [
        ("break", "15:18", "16:03")
    ]


def test_plans_and_scores_with_all_three_survive_a_split_job(tmp_path):
    site = e4_site(tmp_path, vans=["W2"], share=0.8, spares=AT_NODE_4, stops="stop_id,node_id\nP,9\n")
    alarm = parse_alarm(e4.tour(fault=MENDABLE, driver={"rules": "eu", "until_break_h": 0.1}))
    whole = Draft.prepare(site, alarm, State(), ())
    part = Draft.restore(site, alarm, State(), (), json.loads(json.dumps(whole.save())), 0.0)
    scores = [
        score
        for at in range(part.plan_count)
        for score in scores_from_json(json.loads(json.dumps(scores_to_json(part.evaluate(at, at + 1)))))
    ]
    split, unsplit = (
        draft.conclude(found, revision=1, list_all=True).recommendation.model_dump(exclude={"issued_at"})
        for draft, found in ((part, scores), (whole, whole.evaluate()))
    )
    assert split == unsplit


def test_the_reasons_say_that_a_spare_is_unpriced_and_when_a_rival_uses_one(tmp_path, site):
    answer = limphome.decide(e4_site(tmp_path, spares=AT_NODE_4), e4.case(1))
    assert "spare_truck" in warning(answer, "unpriced_help")
    assert any(
        each.startswith("Going to the nearest, workshop W2, with spare truck S1") for each in answer.reasons
    )
    priced = limphome.decide(site, e4.case(1))
    assert warning(priced, "unpriced_help") is None
    assert any(
        each.endswith("If the truck held out, the spare would deliver 1 h 30 min sooner.")
        for each in priced.reasons
    )
