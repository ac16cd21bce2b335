"""The quick form of tests/benchmarks/matching.py."""

import tracemalloc
from collections import Counter

import numpy as np
import pytest

import limphome
from limphome.site.matching import match_places, stretch_of
from tests.support import road_places
from tests.support.extracts import import_extract


@pytest.fixture(scope="module")
def mannheim(shared_data, tmp_path_factory):
    return road_places.FlatMap(
        limphome.load_site(import_extract("rnv", tmp_path_factory.mktemp("rnv") / "s"))
    )


def test_every_jam_on_the_site_lands_on_its_road_and_direction(mannheim):
    jams = road_places.mannheim_jams()
    verdicts = road_places.jam_verdicts(mannheim, jams, match_places(mannheim.site, jams))
    # Three lie beyond the last junction of the extract, on stubs of motorway that the import leaves out.
    assert verdicts == {"right": 40, "not on the site": 3}


@pytest.mark.parametrize("with_number", [True, False])
def test_stretches_told_by_two_noisy_ends(mannheim, with_number):
    stretches = road_places.main_stretches(mannheim, 120)
    rng = np.random.default_rng(1)
    places = [road_places.told(mannheim, each, rng, with_number=with_number) for each in stretches]
    pairs = zip(stretches, match_places(mannheim.site, places), strict=True)
    verdicts = Counter(road_places.verdict(mannheim, *pair) for pair in pairs)
    assert verdicts["right"] >= 0.95 * len(stretches)
    assert verdicts["wrong"] < 0.01 * len(stretches)


def test_no_array_is_of_the_size_of_the_map(mannheim):
    jam = road_places.mannheim_jams()[0]

    def work():
        path, _ = match_places(mannheim.site, [jam, jam._replace(points=jam.points[:1])])
        stretch_of(mannheim.site, path.links[0])

    work()  # compiles the kernels
    tracemalloc.start()
    try:
        work()
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < len(mannheim.site.network.links)


def test_dutch_detectors_land_where_their_names_say(shared_data, tmp_path):
    flat = road_places.FlatMap(limphome.load_site(road_places.import_the_hague(tmp_path / "site")))
    names, places = zip(*road_places.dutch_detectors(), strict=True)
    pairs = zip(names, match_places(flat.site, places), strict=True)
    verdicts = Counter(road_places.detector_verdict(flat, *pair) for pair in pairs)
    assert verdicts["matched as its name tells"] >= 180
    assert verdicts["matched against its name"] <= 5
