from tests.chaos.storm import VICTIMS, run_storm


def test_no_alarm_is_lost_doubled_or_changed_by_kills(tmp_path):
    faults, figures = run_storm(tmp_path, seed=1, alarms=400, kills=6, lease_s=2)
    assert faults == {}
    assert set(figures["kills"]) == set(VICTIMS)
    assert figures["run again"] > 0, "no kill hit work in hand"
