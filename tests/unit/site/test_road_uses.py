"""What is no road for trucks is left out of a GMNS network, or closed to them."""

import pytest

from limphome.model.network import LinkFlag
from tests.support.sites import link_table, small_site, warned

LEFT_OUT = "left out"
BARRED, LOCAL = LinkFlag.NO_TRUCKS, LinkFlag.LOCAL_TRUCKS_ONLY
NO_ROADS = [
    *("light_rail", "Light Rail", "LightRail", "Rail (commuter)", "railway.tram", "narrow_gauge", "monorail"),
    *(
        "bus_guideway",
        "Bus only",
        "transit connector",
        "walk access",
        "highway.footway",
        "bike lane",
        "steps",
    ),
    *("aeroway", "runway", "construction", "proposed", "platform", "corridor", "ferry"),
]
ROADS = [
    "primary",
    "arterial with bike lane",
    "rail crossing",
    "business loop",
    "freight corridor",
    "hot",
    "3",
]
CASES = [
    *((f"{name},,", LEFT_OUT) for name in NO_ROADS),
    *((f"{name},,", 0) for name in ROADS),
    *((f',"{uses}",', LEFT_OUT) for uses in ("light_rail", "walk bike", "WALK/BIKE", "['bus', 'tram']")),
    *((f',"{uses}",', BARRED) for uses in ("hov2+", "cars, buses", "car walk", "no trucks")),
    *((f',"{uses}",', 0) for uses in ("walk bike auto", "bus;truck", "ALL", "heavy_truck")),
    ("ferry,truck,", 0),
    ("HOV lane,,", BARRED),
    ("HOV lane,,yes", 0),
    ("centroid connector,,", LOCAL),
]


def test_each_type_and_use(tmp_path):
    rows = [f"50,{cells}" for cells, _ in CASES]
    site = small_site(tmp_path, link=link_table(*rows, columns="facility_type,allowed_uses,hgv"))

    def outcome(number):
        links = site.find_links(str(number))
        return int(site.network.links["flags"][links[0]]) & (BARRED | LOCAL) if links else LEFT_OUT

    assert [(cells, outcome(number)) for number, (cells, _) in enumerate(CASES)] == CASES
    assert not warned(site, "allowed_uses is not known")


@pytest.mark.parametrize("column", ["link_type_name", "link_type"])
def test_the_type_may_be_in_another_column(tmp_path, column):
    site = small_site(tmp_path, link=link_table("50,primary", ",light_rail", columns=column))
    assert site.roads.left_out_ids.tolist() == ["1"]


def test_what_had_to_be_assumed_is_said(tmp_path):
    link = link_table("50,,", "50,ferry,", "50,,active", columns="facility_type,allowed_uses")
    site = small_site(tmp_path, link=link)
    assert warned(site, "link.csv row 3: is a ferry, so it is left out")
    assert warned(site, "link.csv row 4: allowed_uses is not known, so trucks are let in")
