"""Whatever an answer offers can be chosen, and is then the very plan that was read."""

import pytest

import limphome
from tests.support.choosing import choose_in
from tests.support.random_sites import mixed_case
from tests.support.stories import Story

SAME = ("summary", "first_route", "second_route", "tow_route", "timeline", "spare_id", "repaired_at")


def check_every_choice(story):
    first_watch = story.watch
    for offered in story.first.decisions:
        replanned, refusal = choose_in(story, first_watch, offered.id)
        if offered.ruled_out:
            assert refusal.reason == "forbidden_choice"
            continue
        assert refusal is None, offered.summary
        answer = replanned.answer
        chosen = answer.decision(answer.chosen)
        assert answer.chosen == offered.id
        assert len({each.id for each in answer.decisions}) == len(answer.decisions)
        assert chosen.model_dump(include=set(SAME)) == offered.model_dump(include=set(SAME))
        assert chosen.cost == pytest.approx(offered.cost, rel=1e-4)
        assert story.then() is None, "nothing has changed, so the choice stands"


@pytest.mark.parametrize("seed", range(12))
def test_every_decision_of_a_random_site(tmp_path, seed):
    case = mixed_case(tmp_path, seed)
    site = limphome.load_site(case.folder)
    try:
        story = Story(case.alarm, case.updates, site)
    except limphome.MessageError as error:
        # Then `decide` has no answer either, and there is nothing to choose.
        with pytest.raises(limphome.MessageError, match=error.message[:20]):
            limphome.decide(site, case.alarm, case.updates)
        return
    check_every_choice(story)
