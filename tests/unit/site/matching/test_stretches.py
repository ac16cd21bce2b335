import pytest

from limphome.site.matching import stretch_of
from tests.support.named_roads import drawn_site, link_names, road


def stretch(site, name, **options):
    link = site.find_links(name.lstrip("-"))[name.startswith("-")]
    return link_names(site, stretch_of(site, link, **options))


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        pytest.param("east1", "east1 east2", id="up to an exit"),
        pytest.param("east3", "east3", id="between an exit and an entry"),
        pytest.param("east5", "east4 east5 east6", id="from an entry, and not into the last exit"),
        pytest.param("off2", "off1 off2", id="a ramp"),
        pytest.param("over3", "over2 over3 over4", id="past a side street, up to a main road"),
        pytest.param("-over3", "-over4 -over3 -over2", id="the other direction"),
        pytest.param("mill1", "mill1", id="a side street ends at any junction"),
    ],
)
def test_a_stretch(region, link, expected):
    assert stretch(region, link) == expected


def test_the_reach_is_capped_each_way(tmp_path):
    site = drawn_site(tmp_path, road("m", "motorway", "A 5", *((900 * step, 0) for step in range(14))))
    assert stretch(site, "m7") == "m4 m5 m6 m7 m8 m9 m10"
    assert stretch(site, "m7", reach_km=1) == "m6 m7 m8"


def test_a_ring_has_each_link_once(tmp_path):
    site = drawn_site(tmp_path, road("r", "primary", "", (0, 0), (200, 0), (200, 200), (0, 200), (0, 0)))
    assert stretch(site, "r1") == "r1 r2 r3 r4"


def test_it_goes_on_where_a_road_divides(tmp_path):
    site = drawn_site(
        tmp_path,
        road("single", "primary", "B 3", (0, 0), (500, 0), two_way=True),
        road("out", "primary", "B 3", (500, 0), (900, -10)),
        road("in", "primary", "B 3", (900, 10), (500, 0)),
    )
    assert stretch(site, "single1") == "single1 out1"
    assert stretch(site, "-single1") == "in1 -single1"
