"""On a map that is planned in areas, a van or a spare may come from far outside the area."""

import dataclasses

import pytest

from limphome.site.site import SpareTruck
from tests.support import e4
from tests.support.areas import as_a_whole, in_an_area, small_areas
from tests.support.province import province
from tests.support.vans_and_spares import MENDABLE, everything, the

ALARM = e4.case(
    1,
    location={"link_id": "E2-E3", "offset_km": 0.25},
    mission={"customer": {"node": "1.3.3"}, "deadline": e4.at_minute(120)},
    remaining_life=e4.normal_life(60, 30),
    fault=MENDABLE,
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Its one van and its one spare are in the farthest town."""
    hose = {"code": "HOSE", "distribution": "exponential", "mean": 100, "unit": "km", "roadside_repair_h": 1}
    with small_areas():
        site = province(
            tmp_path_factory.mktemp("province"), workshops={"W7": {"has_van": "yes"}}, faults=[hose]
        )
        yield dataclasses.replace(site, spares=(SpareTruck("S1", "", site.find_node("7.3.3"), None),))


def test_they_get_the_routes_and_costs_of_the_whole_map(site):
    graph = in_an_area(site, ALARM).case.situation.roads.graph
    assert graph.first_vertex(site.spares[0].node) < 0
    in_area = everything(site, ALARM)
    with as_a_whole():
        whole = everything(site, ALARM)
    for kind, fields in (
        ("stop_and_repair", {}),
        ("workshop_first", {"spare_id": "S1", "workshop_id": "W1"}),
    ):
        ours, theirs = the(in_area, kind, **fields), the(whole, kind, **fields)
        assert (ours.van_route or ours.spare_route).hours == (theirs.van_route or theirs.spare_route).hours
        assert ours.cost == pytest.approx(theirs.cost, rel=0.005)
