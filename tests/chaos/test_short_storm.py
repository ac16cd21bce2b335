from tests.chaos.open_alarms import OpenAlarmTraffic
from tests.chaos.storm import VICTIMS, run_storm


def test_no_alarm_is_lost_doubled_or_changed_by_kills(tmp_path):
    faults, figures = run_storm(tmp_path, seed=1, alarms=400, kills=6, lease_s=2)
    assert faults == {}
    assert set(figures["kills"]) == set(VICTIMS)
    assert figures["run again"] > 0, "no kill hit work in hand"


def test_no_revision_is_skipped_doubled_or_missed_through_kills(tmp_path):
    faults, figures = run_storm(tmp_path, seed=1, alarms=80, kills=2, traffic=OpenAlarmTraffic, lease_s=1)
    assert faults == {}
    assert set(figures["kills"]) == {"store", "worker"}
    assert figures["revisions"] > 20
