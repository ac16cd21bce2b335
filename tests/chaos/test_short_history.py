import pytest

from tests.chaos.history import play_history


@pytest.mark.parametrize(("seed", "is_live"), [(1, False), (6, True)], ids=["replayed", "live"])
def test_the_rules_hold_through_a_random_history(tmp_path, seed, is_live):
    breaches, checks = play_history(tmp_path, seed, steps=80, is_live=is_live)
    assert breaches == []
    for kind in ("advice under a lamp", "refusals under a lamp", "refused alarms", "answered alarms"):
        assert checks[kind] > 0, f"the history has no {kind}"
