"""An alarm pays for its own surroundings: it allocates no more on a map that is many times larger."""

import sys
import tracemalloc
from collections import Counter
from itertools import pairwise

import pytest

import limphome
from limphome.messages.parse import parse_alarm, parse_update
from limphome.model import connections, routing
from limphome.model.areas import growth
from limphome.stages.answer import answer
from limphome.stages.state import State, latest, readings_of
from tests.support import e4
from tests.support.areas import small_areas
from tests.support.province import province

FAR_LINKS = 60_000
ALARMS = {
    "delivery": {},
    "tour": {"mission": {"stops": [{"customer": {"node": node}} for node in ("1.0.3", "2.5.5")]}},
    "broken down": {"broken_down": True},
}


def with_a_far_road(folder):
    """The province, and beyond its last town a street with 25 times as many links."""
    ends = ["7.6.6", *(f"far{number}" for number in range(FAR_LINKS // 2))]
    with (folder / "node.csv").open("a", encoding="utf-8") as file:
        file.writelines(f"{node},{12.1 + at / 1e5:.5f},50.03\n" for at, node in enumerate(ends[1:]))
    with (folder / "link.csv").open("a", encoding="utf-8") as file:
        for way in (ends, ends[::-1]):
            file.writelines(f"{a}-{b},{a},{b},residential,0.001,30,15\n" for a, b in pairwise(way))
    return limphome.load_site(folder)


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    folder = tmp_path_factory.mktemp("province")
    with small_areas(), pytest.MonkeyPatch.context() as patch:
        # A search's first room is of one size on every large map, and would be the peak here.
        patch.setattr(routing, "FIRST_ROOM_VERTICES", 100)
        patch.setattr(growth, "_FIRST_ROOM_NODES", 100)
        patch.setattr(connections, "_FIRST_ROOM_VERTICES", 100)
        yield province(folder, config=[{"truck_rules": "strict"}]), with_a_far_road(folder)


def bytes_by_function(work):
    """The most that each allocates between two calls, so that no short-lived array hides under a peak."""
    most = Counter()
    before = 0

    def note(frame, event, _):
        nonlocal before
        now, peak = tracemalloc.get_traced_memory()
        running = (frame.f_back or frame) if event == "call" else frame
        name = running.f_code.co_qualname
        most[name] = max(most[name], peak - before)
        before = now
        tracemalloc.reset_peak()

    tracemalloc.start()
    sys.setprofile(note)
    try:
        work()
    finally:
        sys.setprofile(None)
        tracemalloc.stop()
    return most


def bytes_of_a_warm_alarm(site, changes):
    updates = [e4.update(link_id="E15-E16", closed=True), e4.update(link_id="E5-E6", speed_kmh=20)]
    state = State(latest([each for update in updates for each in readings_of(site, parse_update(update))]))

    def answer_on(link_id):
        mission = {"customer": {"node": "2.5.5"}, "deadline": e4.at_minute(120)}
        fields = {"location": {"link_id": link_id, "offset_km": 1}, "mission": mission}
        answer(site, parse_alarm(e4.case(1, **fields | changes, vehicle={"height_m": 4})), state)

    answer_on("E1-E2")
    return bytes_by_function(lambda: answer_on("E2-E3"))


@pytest.mark.parametrize("changes", ALARMS.values(), ids=ALARMS)
def test_a_warm_alarm_makes_no_array_of_the_maps_size(sites, changes):
    small, large = (bytes_of_a_warm_alarm(site, changes) for site in sites)
    one_flag_for_each_node_bytes = FAR_LINKS // 2
    assert max(large.values()) > 10_000  # arrays are seen
    assert {
        name for name, more in (large - small).items() if more > 0.8 * one_flag_for_each_node_bytes
    } == set()
