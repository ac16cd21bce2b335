from itertools import pairwise

import numpy as np
import pytest

from limphome.site.matching import match_place, match_places, paths, search
from tests.support.named_roads import drawn_site, outcome, place_at, road

BOTH = {"both_directions": True}


def full_line(*corners, noise_m=6):
    steps = (np.linspace(a, b, int(np.hypot(*np.subtract(b, a)) / 10)) for a, b in pairwise(corners))
    points = np.concatenate(list(steps))
    return (points + np.random.default_rng(1).normal(0, noise_m, points.shape)).tolist()


@pytest.mark.parametrize(
    ("points", "fields", "expected"),
    [
        pytest.param([(200, 20), (2300, 20)], {}, "east1 east2 east3 east4", id="the order tells the side"),
        pytest.param([(2300, 5), (200, 5)], {}, "west2 west3 west4", id="and the other side"),
        pytest.param([(100, 0), (300, 0)], {}, "east1", id="within a link"),
        pytest.param([(980, 0), (2020, 0)], {}, "east3", id="it barely touches the next links"),
        pytest.param([(940, 0), (2060, 0)], {}, "east2 east3 east4", id="it is well on the next links"),
        pytest.param([(600, 0), (1020, -3)], {}, "east2", id="it ends at an exit"),
        pytest.param([(600, 0), (1150, -12)], {"road": "A5"}, "east2 east3", id="it ends beside a ramp"),
        pytest.param([(600, 0), (1350, -110)], {}, "east2 off1 off2", id="it ends on a ramp"),
        pytest.param([(1000, 0), (1200, -10)], {"is_ramp": True}, "off1", id="a ramp by its kind"),
        pytest.param([(2250, -25), (2850, -25)], {}, "beside1", id="the lane beside the motorway"),
        pytest.param([(2250, -13), (2850, -13)], {}, "two_roads_fit", id="between the two"),
        pytest.param([(2250, -25), (2850, -25)], {"road": "A5"}, "east4 east5", id="the number settles it"),
        pytest.param([(1900, 400), (1600, 400)], {}, "-mill1", id="closed to trucks"),
        pytest.param([(2000, 760), (2000, 440)], {}, "wrong_direction", id="not round the block"),
        pytest.param([(2000, 760), (2000, 440)], BOTH, "oneway1", id="both directions of a one-way street"),
        pytest.param([(1500, 450), (1500, 750)], BOTH, "over3 over4 | -over4 -over3", id="both directions"),
        pytest.param([(600, 0), (1900, 0)], BOTH, "east2 east3 | west3 west4", id="both carriageways"),
        pytest.param([(1700, 800), (3200, 800)], {}, "no_way_between", id="no road joins them"),
        pytest.param([(200, 0), (800, 0)], {"road": "A6"}, "no_such_road", id="another number"),
        pytest.param([(200, 0), (2300, 200)], {"road": "A5"}, "no_road_near", id="an end is in a field"),
        pytest.param([(2600, 0), (6000, 0)], {"road": "A5"}, "east5 east6 …", id="it leaves the map"),
        pytest.param([(-3000, 0), (800, 0)], {"road": "A5"}, "east1 east2 …", id="it enters the map"),
        pytest.param([(6000, 0), (2600, 0)], {"road": "A5"}, "west1 west2 …", id="from the other side"),
        pytest.param([(3990, 0), (6000, 0)], {"road": "A5"}, "no_road_near", id="it starts at the edge"),
        pytest.param([(1500, 700), (1500, 3000)], {}, "no_road_near", id="it may have turned off"),
        pytest.param([(2600, 0), (4150, -25)], {"road": "A5"}, "east5 east6 …", id="not the last exit"),
        pytest.param([(1500, 500), (1500, 510)], {}, "two_directions_fit", id="too short for a direction"),
        pytest.param([(7000, 0), (9000, 0)], {}, "off_the_map", id="far away"),
    ],
)
def test_two_ends(region, points, fields, expected):
    assert outcome(region, *points, **fields) == expected


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        pytest.param([(600, 0), (2400, 0)], "east2 east3 east4", id="straight on"),
        pytest.param(
            [(600, 0), (1000, 0), (1200, -20), (1500, -200), (1800, -20), (2000, 0), (2400, 0)],
            "east2 off1 off2 on1 on2 east4",
            id="off and on again",
        ),
        pytest.param(
            [(1500, 400), (2000, 400), (2000, 800), (1500, 800), (1500, 400)],
            "mill1 oneway1 -cross2 -over4 -over3",
            id="a ring",
        ),
        pytest.param([(-2000, 0), (7000, 0)], "east1 east2 east3 east4 east5 east6 …", id="across the map"),
        pytest.param([(1500, 800), (3500, 800)], "cross2 back1 island1 …", id="with a gap"),
        pytest.param([(2000, 780), (2000, 420)], "wrong_direction", id="against a one-way street"),
        pytest.param([(700, -500), (700, 700)], "no_road_near", id="it only crosses a road"),
    ],
)
def test_a_full_line(region, corners, expected):
    assert outcome(region, *full_line(*corners)) == expected


def test_one_stray_point_does_not_break_a_line(region):
    line = [(x, 0) for x in range(100, 1000, 50)]
    for position in range(1, len(line) - 1):
        strayed = [*line[:position], (line[position][0], -90), *line[position + 1 :]]
        assert outcome(region, *strayed) == "east1 east2"


def test_the_ends_of_one_road_mean_that_road_and_not_the_short_cut(tmp_path):
    points = (0, 0), (300, 0), (800, 700), (1300, 0), (1600, 0)
    short_cut = road("cut", "tertiary", "Low Road", (300, 0), (1300, 0))
    site = drawn_site(tmp_path, road("main", "primary", "B 3", *points), short_cut)
    for name in ("B3", ""):
        assert outcome(site, (100, 0), (1500, 0), road=name) == "main1 main2 main3 main4"
    assert outcome(site, *full_line((100, 0), (1500, 0))) == "main1 cut1 main4"


def test_a_way_of_no_plausible_length(tmp_path):
    site = drawn_site(tmp_path, road("main", "primary", "B 3", (0, 0), (2000, 0), (2000, 300), (0, 300)))
    assert outcome(site, (100, 0), (100, 300), road="B3") == "no_way_between"


def test_a_search_that_is_too_long_says_so(region, monkeypatch):
    monkeypatch.setattr(paths, "Budget", lambda: search.Budget(links_left=2))
    assert "too long to find" in match_place(region, place_at((100, 0), (3500, 0))).text


def test_a_result_does_not_depend_on_the_other_places(region):
    rng = np.random.default_rng(1)
    ends = rng.uniform((0, -40), (4200, 60), (200, 2, 2)).tolist()
    places = [place_at(*each[: 1 + number % 2], **BOTH) for number, each in enumerate(ends)]
    assert match_places(region, places[::-1])[::-1] == [match_place(region, place) for place in places]


def test_a_line_round_a_small_ring(tmp_path):
    corners = (0, 0), (50, 0), (50, 50), (0, 50), (0, 0)
    site = drawn_site(tmp_path, road("ring", "primary", "", *corners))
    assert outcome(site, *corners) == "ring1 ring2 ring3 ring4"


def test_a_line_that_ends_where_it_began_tells_no_direction(region):
    assert outcome(region, (1500, 500), (1500, 522), (1500, 500)) == "two_directions_fit"
