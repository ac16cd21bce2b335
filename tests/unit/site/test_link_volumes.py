import tracemalloc

import numpy as np
import pytest

from limphome.site.storage.compiled import from_bytes, to_bytes
from tests.support.sites import link_table, only_problem, small_site, warned
from tests.support.volumes import at, flows_vph, import_volumes, vehicles_per_day

HEADER = "link_id,vehicles_per_day,direction\n"
ALL_LINKS = np.arange(4, dtype=np.int32)  # A to B, back, B to C and back


def test_a_volume_is_for_each_direction_unless_it_names_one(tmp_path):
    site = small_site(tmp_path, link_volumes=f"{HEADER}AB,2400,\nBC,4800,Backward\n")
    site = from_bytes(to_bytes(site))
    assert [vehicles_per_day(site, link) for link in ALL_LINKS] == pytest.approx(
        [2400, 2400, 0, 4800], rel=0.0051
    )
    assert site.has_counted_traffic(ALL_LINKS).tolist() == [True, True, False, True]
    night, rush_hour = flows_vph(site, 0, [3, 17])
    assert rush_hour == pytest.approx(20 * night)  # the starter profile's, as this site has none


def test_hourly_flows_are_counted_and_a_guess_is_not(tmp_path):
    traffic = "link_id,time,flow,source\nAB,08:00,100,\nBC,08:00,100,guess\n"
    site = small_site(tmp_path, traffic=traffic)
    assert site.has_counted_traffic(ALL_LINKS).tolist() == [True, True, False, False]
    assert site.has_counted_traffic(ALL_LINKS[:0]).tolist() == []

    site = small_site(tmp_path, traffic=traffic, link_volumes=f"{HEADER}AB,480,\nBC,0,\n")
    assert [vehicles_per_day(site, link) for link in ALL_LINKS] == [2400, 2400, 0, 0]
    assert warned(site, "link_volumes.csv row 2: is not used")


def test_many_volumes_share_few_profiles_and_asking_costs_no_array_of_the_map(tmp_path):
    volumes = np.random.default_rng(1).integers(1_000, 100_000, 20_000)
    rows = "".join(f"{link},{volume},\n" for link, volume in enumerate(volumes))
    site = small_site(tmp_path, link=link_table(*["50"] * len(volumes)), link_volumes=HEADER + rows)
    assert len(site.network.profiles.peak_vph) <= 2 + np.log(100) / np.log(1.01) + 1
    assert [vehicles_per_day(site, link) for link in range(200)] == pytest.approx(volumes[:200], rel=0.0051)

    tracemalloc.start()
    site.has_counted_traffic(ALL_LINKS)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < len(volumes) / 2


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("AB,,", "vehicles_per_day is blank"),
        ("AB,-5,", "must be from 0 to 1,000,000"),
        ("AB,5,north", "must be forward, backward or blank"),
        (",5,", "link_id is blank"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, problem):
    found = only_problem(tmp_path, link_volumes=f"{HEADER}{row}\n")
    assert found.startswith("link_volumes.csv row 2:")
    assert problem in found


def test_the_import_tells_the_directions_of_an_undirected_link_apart(tmp_path):
    small_site(tmp_path / "site")
    table = "lat,lon,aadt,direction\n50.008,10.005,3000,S\n50.008,10.005,1000,N\n"
    assert import_volumes(tmp_path / "site", table).exit_code == 0
    site = small_site(tmp_path / "site")
    assert [vehicles_per_day(site, link) for link in ALL_LINKS] == pytest.approx([1000, 3000] * 2, rel=0.0051)


def test_the_import_needs_a_site_with_coordinates(tmp_path):
    small_site(tmp_path / "site", node="node_id,x_coord,y_coord\nA,0,0\nB,0,5000\nC,0,9000\n")
    assert (
        "has no usable coordinates"
        in import_volumes(tmp_path / "site", f"lat,lon,aadt\n{at(0, 0)},9\n").output
    )
