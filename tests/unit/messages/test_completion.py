"""An alarm that leaves things out is completed from cached updates and faults.csv."""

from types import MappingProxyType

import numpy as np
import pytest

import limphome
from tests.support import e4

CASE = e4.case(1)
BARE = {name: CASE[name] for name in ("alarm_id", "vehicle_id", "time")} | {"fault": {"code": "spn110 fmi0"}}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    faults = "code,distribution,mean,std,unit\nSPN 110,normal,280,70,km\n"
    return limphome.load_site(e4.copy_site(tmp_path_factory.mktemp("site") / "e4", faults=faults))


def update(kind, clock, **fields):
    return {"type": kind, "vehicle_id": "truck-17", "time": f"2026-03-10T{clock}:00+01:00", **fields}


POSITION, MISSION = (
    update("position", "09:54", location=CASE["location"]),
    update("mission", "07:00", mission=CASE["mission"]),
)


def codes(answer):
    return [notice.code for notice in answer.warnings]


def test_the_cache_and_the_table_give_case_1_and_say_so(site):
    answer = limphome.decide(site, BARE, [POSITION, MISSION])
    pick, inputs = answer.decision(answer.recommended), answer.inputs
    assert (pick.public_time_loss_h, pick.mission_delay_h) == pytest.approx((2.337, 1.310), abs=0.01)
    assert (inputs.location.source, inputs.location.age_h) == ("cache", 0.1)
    assert (inputs.mission.source, inputs.mission.age_h) == ("cache", 3)
    assert (inputs.remaining_life.source, inputs.remaining_life.detail) == ("faults.csv", "SPN 110")


def test_an_old_fix_is_answered_with_its_age(site):
    answer = limphome.decide(site, BARE, [update("position", "08:00", location=CASE["location"]), MISSION])
    assert "The position is 2 h old" in answer.warnings[codes(answer).index("stale_position")].message


@pytest.mark.parametrize(
    ("alarm", "updates"),
    [
        (BARE, [POSITION]),
        (BARE, [POSITION, update("mission", "09:00", mission=None), MISSION]),
        (BARE | {"mission": None}, [POSITION, MISSION]),
        (BARE, [POSITION, MISSION | {"valid_until": "2026-03-10T09:00:00+01:00"}]),
    ],
    ids=["never sent", "ended", "null in the alarm", "expired"],
)
def test_a_truck_with_no_mission_goes_to_a_workshop(site, alarm, updates):
    answer = limphome.decide(site, alarm, updates)
    assert {decision.strategy for decision in answer.decisions} == {"workshop_only"}
    assert "no_mission" in codes(answer)


@pytest.mark.parametrize(
    ("alarm", "updates", "reason", "words"),
    [
        (BARE, [POSITION | {"vehicle_id": "another"}], "no_position", "`position` update"),
        (BARE | {"fault": {"code": "P0217"}}, [POSITION], "unknown_fault", "no row for 'P0217'"),
        (BARE | {"fault": None}, [POSITION], "invalid_message", "remaining_life: is missing"),
    ],
)
def test_what_cannot_be_completed_says_what_to_send(site, alarm, updates, reason, words):
    with pytest.raises(limphome.MessageError, match=words) as caught:
        limphome.decide(site, alarm, updates)
    assert caught.value.reason == reason


def test_a_red_lamp_also_heads_a_refusal(site):
    with pytest.raises(limphome.MessageError, match=r"^Red stop lamp.*no position is known"):
        limphome.decide(site, BARE | {"fault": {"code": "SPN 110", "lamp": "red"}})


def test_a_red_lamp_heads_the_warnings_and_placeholders_are_named():
    alarm = BARE | {"fault": {"code": "X1", "lamp": "red"}, "time": "2026-03-10T10:00:00"}
    answer = limphome.decide(limphome.load_site(e4.SITE), alarm, [POSITION, MISSION])
    assert codes(answer)[0] == "red_stop_lamp"
    assert {"placeholder_fault", "fallback_fault", "time_zone_assumed"} <= set(codes(answer))


@pytest.mark.parametrize(
    ("time", "instant"),
    [
        ("2026-10-25T02:30:00", "2026-10-25T02:30:00+02:00"),
        ("2026-03-29T02:30:00", "2026-03-29T03:30:00+02:00"),
    ],
    ids=["repeated hour", "skipped hour"],
)
def test_a_time_with_no_offset_is_the_sites_also_when_the_clocks_change(site, time, instant):
    answer = limphome.decide(site, CASE | {"time": time, "mission": None})
    assert answer.alarm_time.isoformat() == instant
    assert "time_zone_assumed" in codes(answer)


def test_an_alarm_built_from_a_data_frame(site):
    location = {"from_node": np.int64(8), "to_node": np.int64(9), "offset_km": np.float32(10)}
    answer = limphome.decide(site, MappingProxyType(CASE | {"location": location, "axles": np.int64(5)}))
    assert answer.decisions == limphome.decide(site, CASE).decisions


def test_a_lone_update_is_not_taken_for_a_list(site):
    with pytest.raises(TypeError, match="list of messages"):
        limphome.decide(site, CASE, POSITION)


def test_a_far_deadline_is_answered_with_a_warning(site):
    answer = limphome.decide(site, CASE | {"mission": CASE["mission"] | {"deadline": "2030-01-01T00:00:00Z"}})
    assert {decision.mission_delay_h for decision in answer.decisions} == {0}
    assert "far_deadline" in codes(answer)


def test_an_update_may_hold_until_the_year_9999(site):
    gone = e4.update(workshop_id="W3", available=False, valid_until="9999-12-31T23:59:59Z")
    assert "W3" not in {decision.workshop_id for decision in limphome.decide(site, CASE, [gone]).decisions}


def test_samples_that_the_truck_has_outlived_are_left_out(site):
    life = {"distribution": "samples", "unit": "km", "values": [-5, 0, 100, None]}
    answer = limphome.decide(site, CASE | {"remaining_life": life})
    assert answer.decision(answer.baseline).breakdown_probability == 0.5
