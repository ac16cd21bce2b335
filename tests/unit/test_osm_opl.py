"""The import reads only some keys of a record, and must judge it as it would with all of them."""

import osmium

from limphome.site.osm import opl
from limphome.site.osm.access import node_limits
from limphome.site.osm.importer import import_osm
from limphome.site.osm.places import is_truck_workshop, stop_kind
from limphome.site.osm.roads import (
    DIRECTIONS,
    has_lane_to_turn,
    is_driveway,
    is_road,
    obstacle_kind,
    roads_of,
)
from tests.support.country_tiles import tags_opl
from tests.support.extracts import EXTRACTS
from tests.support.osm_maps import CROSS_NODES, CROSS_WAYS, STREET, import_map, rows, write_map


def verdicts(tags):
    as_road = is_road(tags) and (roads_of(tags), [has_lane_to_turn(tags, each) for each in DIRECTIONS])
    return (
        as_road,
        is_driveway(tags),
        obstacle_kind(tags),
        stop_kind(tags),
        is_truck_workshop(tags),
        node_limits(tags),
    )


def test_the_keys_that_are_read_decide_all_of_heidelbergs_ways(shared_data):
    tag_sets = opl.TagSets()
    ways = osmium.FileProcessor(EXTRACTS / "heidelberg.osm.pbf", osmium.osm.WAY)
    examples = {
        frozenset(tags := dict(way.tags)): tags
        for way in ways.with_filter(osmium.filter.KeyFilter("highway"))
    }
    assert len(examples) > 1000  # one for each combination of keys
    for tags in examples.values():
        number = tag_sets.number_of(tags_opl(tags).removeprefix("T").encode())
        assert verdicts(tag_sets.sets[number]) == verdicts(tags), tags


def test_a_name_may_hold_what_the_formats_use_as_marks(tmp_path):
    name = 'a,highway=path T x y %20% @ "Größe" 道 🚚'
    import_map(tmp_path, CROSS_NODES | {1: (0, 0, {"note": name})}, {12: ([1, 2], STREET | {"name": name})})
    assert [row["name"] for row in rows(tmp_path / "site/link.csv")] == [name, name]


def test_a_node_with_no_place_or_an_impossible_one_ends_its_road(tmp_path):
    source = write_map(tmp_path / "map.osm", {node: CROSS_NODES[node] for node in (1, 2, 3)}, CROSS_WAYS)
    source.write_text(
        source.read_text().replace("<way", '<node id="4"/><node id="5" lat="95" lon="8"/><way', 1)
    )
    result = import_osm(source, tmp_path / "site", "Europe/Berlin")
    assert {row["node_id"] for row in rows(tmp_path / "site/node.csv")} == {"1", "2", "3"}
    assert result.extract.ways_missing_nodes == 2
