"""Small maps, imported and then read back by the site reader."""

import pytest

import limphome
from limphome.model.network import LinkFlag
from limphome.site.osm.turns import RestrictionOutcome
from tests.support.extracts import gps_alarms, import_extract
from tests.support.osm_maps import CROSS_NODES, CROSS_WAYS, STREET, import_map, lat_lon, rows

ONE_WAY = STREET | {"oneway": "yes"}
MOTORWAY = {"highway": "motorway"}
# Eastbound along y = 0 and westbound along y = 30, joined at both ends by streets.
DUAL_NODES = {1: (0, 0), 2: (1000, 0), 3: (3000, 0), 4: (3000, 30), 5: (1000, 30), 6: (0, 30)}
DUAL_WAYS = {10: ([1, 2, 3], MOTORWAY), 11: ([3, 4], STREET), 12: ([4, 5, 6], MOTORWAY), 13: ([6, 1], STREET)}


def imported(folder, *parts, **options):
    import_map(folder, *parts, **options)
    return limphome.load_site(folder / "site")


def ends(site):
    return {(site.node_id(a), site.node_id(b)) for a, b in site.network.links[["from_node", "to_node"]]}


def banned(site):
    """Each banned turn as its three nodes."""
    links = site.network.links
    return {
        " ".join(site.node_ids([links["from_node"][a], links["to_node"][a], links["to_node"][b]]))
        for a, b in site.network.banned_turns
    }


def test_a_way_becomes_a_link_in_each_direction(tmp_path):
    tags = {"highway": "primary", "maxspeed": "50", "maxheight": "3.8", "hgv:backward": "no", "lanes": "4"}
    site = imported(tmp_path, {1: (0, 0), 2: (300, 0), 3: (300, 400)}, {7: ([1, 2, 3], tags)})
    there, back = (site.network.links[site.find_links(name)[0]] for name in ("w7_1_3", "w7_3_1"))
    assert there["length_km"] == pytest.approx(0.7, abs=0.001)
    assert (there["speed_kmh"], there["capacity_vph"]) == (0.8 * 50, 2 * 1800)
    assert there["max_height_m"] == pytest.approx(3.8)
    assert [bool(link["flags"] & LinkFlag.NO_TRUCKS) for link in (there, back)] == [False, True]
    assert there["flags"] & LinkFlag.GUESSED_TRAFFIC
    assert "OpenStreetMap contributors" in site.settings.attribution


def test_the_order_of_the_file_does_not_matter(tmp_path_factory):
    sites = [imported(tmp_path_factory.mktemp("order"), backwards=backwards) for backwards in (False, True)]
    assert sites[0].version == sites[1].version


def test_a_missing_node_ends_the_road_and_a_draft_node_does_not(tmp_path):
    nodes = {1: (0, 0), -2: (100, 0), 3: (200, 0), 4: (900, 0), 5: (950, 0)}
    result = import_map(tmp_path, nodes, {7: ([1, -2, 3, 99, 4, 5], STREET)})
    assert ends(limphome.load_site(tmp_path / "site")) == {("1", "3"), ("3", "1")}
    assert (result.extract.ways_missing_nodes, len(result.network.dropped)) == (1, 2)


def test_a_one_way_dead_end_is_dropped_and_a_barrier_is_not_passed(tmp_path):
    nodes = CROSS_NODES | {6: (800, 0), 7: (-200, 200, {"barrier": "bollard"})}
    site = imported(tmp_path, nodes, CROSS_WAYS | {16: ([3, 6], ONE_WAY), 17: ([2, 7, 4], STREET)})
    assert site.find_node("6") is None
    assert {end for start, end in ends(site) if start == "b7from2"} == {"2"}


def test_a_height_bar_on_a_node_limits_only_the_metres_beside_it(tmp_path):
    nodes = {1: (0, 0), 2: (100, 0, {"barrier": "height_restrictor", "maxheight": "3"}), 3: (200, 0)}
    links = imported(tmp_path, nodes, {7: ([1, 2, 3], STREET)}).network.links
    assert links["length_km"][links["max_height_m"] == 3].tolist() == pytest.approx([0.01, 0.01], abs=0.001)


def test_a_loop_keeps_its_whole_length(tmp_path):
    nodes = {1: (0, 0), 2: (100, 0), 3: (100, 100), 4: (0, 100)}
    links = imported(tmp_path, nodes, {7: ([1, 2, 3, 4, 1], STREET)}).network.links
    assert links["length_km"].sum() == pytest.approx(0.8, abs=0.001)
    assert (links["from_node"] != links["to_node"]).all()


def test_long_roads_are_divided_and_a_workshop_gets_a_node_beside_it(tmp_path):
    site = imported(tmp_path, {1: (0, 0), 2: (4500, 0)}, {7: ([1, 2], STREET)}, workshop=(1300, 40))
    assert site.network.links["length_km"].max() <= 1
    assert site.network.links["length_km"].sum() == pytest.approx(9, abs=0.01)
    assert site.workshops[0].moved_m == pytest.approx(40, abs=1)


@pytest.mark.parametrize(
    ("tags", "members", "turns"),
    [
        ({"restriction": "no_left_turn"}, "from w12, via n1, to w14", {"2 1 4"}),
        ({"restriction": "only_straight_on"}, "from w12, via n1, to w13", {"2 1 4", "2 1 5", "2 1 2"}),
        ({"restriction": "no_u_turn"}, "from w12, via n1, to w12", {"2 1 2"}),
        ({"restriction": "no_entry"}, "from w12, from w13, via n1, to w14", {"2 1 4", "3 1 4"}),
        ({"restriction:hgv": "no_left_turn"}, "from w12, via n1, to w14", {"2 1 4"}),
        ({"restriction:conditional": "no_left_turn @ (07:00-09:00)"}, "from w12, via n1, to w14", {"2 1 4"}),
        ({"restriction": "no_left_turn", "except": "psv"}, "from w12, via n1, to w14", {"2 1 4"}),
        ({"restriction": "no_left_turn", "except": "psv; hgv"}, "from w12, via n1, to w14", set()),
        ({"restriction:bus": "no_left_turn"}, "from w12, via n1, to w14", set()),
        ({"restriction": "no_right_turn_on_red"}, "from w12, via n1, to w15", set()),
        ({"restriction": "only_left_turn"}, "from w12, via n1, to w99", set()),
        ({"restriction": "no_left_turn"}, "from w12, to w14", set()),
    ],
)
def test_turn_restrictions(tmp_path, tags, members, turns):
    assert banned(imported(tmp_path, CROSS_NODES, CROSS_WAYS, [(tags, members)])) == turns


def test_a_restriction_survives_a_workshop_on_its_road(tmp_path):
    rule = {"restriction": "no_left_turn"}, "from w12, via n1, to w14"
    site = imported(tmp_path, CROSS_NODES, CROSS_WAYS, [rule], workshop=(-200, 10))
    assert banned(site) == {f"{site.node_id(site.workshops[0].node)} 1 4"}


@pytest.mark.parametrize(
    ("rule", "paths"),
    [("no_u_turn", {"1 2 p 5 6"}), ("only_u_turn", {"1 2 p 5 8", "1 2 p 5 p"})],
)
def test_a_restriction_through_a_way_bans_only_its_own_path(tmp_path, rule, paths):
    ring = {10 + start: ([start, start % 6 + 1], ONE_WAY) for start in range(1, 7)}
    nodes = DUAL_NODES | {2: (500, 0), 3: (900, 0), 4: (900, 30), 5: (500, 30), 7: (500, -99), 8: (500, 99)}
    cross_street = {19: ([2, 5], STREET), 20: ([5, 8], STREET), 21: ([7, 2], STREET)}
    relation = {"restriction": rule}, "from w11, via w19, to w15"
    result = import_map(tmp_path, nodes, ring | cross_street, [relation], workshop=(503, 15))
    assert result.network.restrictions == {RestrictionOutcome.APPLIED: 1}
    site = limphome.load_site(tmp_path / "site")
    links = site.network.links
    as_nodes = [
        [links["from_node"][path[0]], *links["to_node"][list(path)]] for path in site.network.banned_paths
    ]
    assert {" ".join(node_id[0] for node_id in site.node_ids(nodes)) for nodes in as_nodes} == paths


def test_a_restriction_on_ways_that_pass_through_the_junction_is_told_by_its_name(tmp_path):
    ways = {12: ([2, 1, 3], STREET), 14: ([5, 1, 4], ONE_WAY), 15: ([4, 3, 5], STREET)}
    rule = {"restriction": "no_left_turn"}, "from w12, via n1, to w14"
    assert banned(imported(tmp_path, CROSS_NODES, ways, [rule])) == {"2 1 4"}


def test_a_listed_workshop_with_only_a_motorway_near_is_entered_from_it(tmp_path):
    nodes = {1: (0, 0), 2: (9000, 0), 3: (9000, 40), 4: (0, 40)}
    ways = {1: ([1, 2, 3], MOTORWAY), 2: ([3, 4, 1], MOTORWAY)}
    result = import_map(tmp_path, nodes, ways, workshop=(4000, -60))
    assert "entered from the motorway" in result.warnings[0]
    assert limphome.load_site(tmp_path / "site").workshops[0].moved_m == pytest.approx(60, abs=1)


def test_a_lay_by_belongs_to_its_own_carriageway(tmp_path):
    nodes = DUAL_NODES | {9: (2000, -15, {"amenity": "parking", "parking": "layby"})}
    site = imported(tmp_path, nodes, DUAL_WAYS)
    (stop,) = site.stopping_places
    assert (stop.stop_id, stop.name) == ("node/9", "Lay-by")
    assert site.node_lat_lon(stop.node) == pytest.approx(lat_lon(2000, 0), abs=1e-5)
    assert {start for start, end in ends(site) if end == site.node_id(stop.node)} == {"1"}


def test_a_service_area_is_entered_by_its_slip_road_and_not_from_the_street_behind(tmp_path):
    outline = {20: (1400, -80), 21: (1600, -80), 22: (1600, -160), 23: (1400, -160)}
    nodes = DUAL_NODES | outline | {7: (1500, -110), 8: (1500, -170)}
    ways = {
        14: ([2, 7, 3], {"highway": "service", "oneway": "yes"}),
        15: ([1, 8], STREET),
        16: ([20, 21, 22, 23, 20], {}),
    }
    area = {"type": "multipolygon", "highway": "services", "name": "Süd"}, "outer w16"
    site = imported(tmp_path, nodes, DUAL_WAYS | ways, [area])
    assert [(stop.name, site.node_id(stop.node)) for stop in site.stopping_places] == [("Süd", "2")]


def test_a_rest_area_whose_slip_roads_are_dropped_is_still_found(tmp_path):
    nodes = DUAL_NODES | {7: (1500, -50), 8: (1900, -50), 9: (1490, -60, {"highway": "rest_area"})}
    ramp = {"highway": "motorway_link"}
    ways = {14: ([2, 7], ramp), 15: ([7, 8], {"highway": "service"}), 16: ([8, 3], ramp)}
    site = imported(tmp_path, nodes, DUAL_WAYS | ways)
    assert [site.node_id(stop.node) for stop in site.stopping_places] == ["2"]


def test_a_stop_on_a_dropped_carriageway_does_not_move_to_the_other_one(tmp_path):
    nodes = DUAL_NODES | {7: (0, -30), 8: (900, -30), 9: (500, -40, {"highway": "rest_area"})}
    assert imported(tmp_path, nodes, DUAL_WAYS | {14: ([7, 8], MOTORWAY)}).stopping_places == ()


def test_shops_on_the_map_are_placeholders_and_names_are_not_formulas(tmp_path):
    name = '=HYPERLINK("x"), Größe'
    shop = {"shop": "truck_repair", "name": name, "opening_hours": "Mo-Fr 08:00-17:00"}
    nodes = CROSS_NODES | {8: (300, 20, shop), 9: (20, 300, shop | {"opening_hours": "ask"}), 7: (9, 9, shop)}
    site = imported(tmp_path, nodes, CROSS_WAYS | {12: ([1, 2], STREET | {"name": "@home"})})
    assert [(each.workshop_id, each.placeholder, each.opening_hours) for each in site.workshops] == [
        ("W1", False, None),  # node 7 is this same shop
        ("node/8", True, "Mo-Fr 08:00-17:00"),
        ("node/9", True, None),
    ]
    assert site.workshops[1].name == name
    assert rows(tmp_path / "site/workshops.csv")[1]["name"] == f"'{name}"
    assert rows(tmp_path / "site/link.csv")[0]["name"] == "'@home"


def test_starter_traffic_has_rush_hours_and_stays_under_the_cap(tmp_path):
    classes = ["motorway", "trunk_link", "primary", "secondary", "tertiary", "unclassified", "residential"]
    nodes = {at: (100 * at, 0) for at in range(1, 9)}
    tags = [{"highway": name, "oneway": "no", "lanes": str(2 + at)} for at, name in enumerate(classes)]
    network = imported(tmp_path, nodes, {at: ([at, at + 1], tags[at - 1]) for at in range(1, 8)}).network
    load = network.profiles.peak_vph[network.links["profile"]] / network.links["capacity_vph"]
    assert 0.02 < load.min() < load.max() < 0.7
    weekday = [row for row in rows(tmp_path / "site/traffic.csv") if row["days"] == "Mo-Fr"]
    flows = {row["time"]: int(row["flow"]) for row in weekday if row["facility_type"] == "motorway"}
    assert flows["03:00"] < flows["10:00"] < min(flows["08:00"], flows["17:00"])


def test_harrisburg_answers_gps_alarms_and_says_that_its_traffic_is_a_guess(shared_data, tmp_path):
    site = limphome.load_site(import_extract("harrisburg", tmp_path / "site"))
    assert 8_000 < len(site.network.links) < 12_000
    assert len(site.network.banned_turns) >= 11
    for alarm in gps_alarms(site, 10):
        assert "guessed_traffic" in {warning.code for warning in limphome.decide(site, alarm).warnings}
