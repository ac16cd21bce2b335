from tests.chaos.choices import ChoiceTraffic
from tests.chaos.storm import run_storm


def test_choices_under_kills_overbook_nothing_and_leave_no_booking_behind(tmp_path):
    faults, figures = run_storm(tmp_path, seed=1, alarms=24, kills=2, traffic=ChoiceTraffic, lease_s=1)
    assert faults == {}
    assert set(figures["kills"]) == {"store", "worker"}
    assert figures["bays booked or moved"] > 6
    assert figures["refused"]["already_booked"] > 0
