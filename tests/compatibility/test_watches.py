"""An alarm that release 1 left open is planned again by the advice that it gave, whatever its strategy."""

import json

import pytest

import limphome
from limphome.stages.replan import Watch
from tests.compatibility.record import SAMPLES
from tests.support import e4
from tests.support.e4 import position
from tests.support.stories import Story

STORED = json.loads((SAMPLES / "watches-1.json").read_bytes())


@pytest.fixture
def resume(tmp_path):
    def story_of(name):
        site = limphome.load_site(e4.copy_site(tmp_path, stops="stop_id,node_id\nP1,9\n"))
        story = Story(STORED[name]["alarm"], site=site)
        story.watch = Watch.from_json(STORED[name]["memory"], STORED[name]["watch_list"])
        return story

    return story_of


@pytest.mark.parametrize(
    ("name", "workshop_id"),
    [
        ("workshop_first", "W3"),
        ("deliver_first", "W5"),
        ("workshop_only", "W2"),
        ("tow_from_here", "W3"),
        ("tow_from_a_lay_by", "W2"),
    ],
)
def test_the_advice_stands_until_its_workshop_drops_out(resume, name, workshop_id):
    story = resume(name)
    assert story.then() is None
    revised = story.then(e4.update(time=e4.at_minute(1), workshop_id=workshop_id, available=False))
    assert revised.revision_reason == f"Workshop {workshop_id} is no longer available."


def test_a_truck_that_was_told_to_deliver_first_is_seen_to_deliver(resume):
    story = resume("deliver_first")
    assert story.then(position(120, "5-13", 10)) is None
    assert story.then(position(160, "13-5", 10)) is None
    revised = story.then(e4.update(time=e4.at_minute(161), workshop_id="W5", available=False))
    assert revised.decisions[0].strategy == "workshop_only"
