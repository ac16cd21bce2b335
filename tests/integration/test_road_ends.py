"""The road to which a truck, a customer or a workshop attaches on an imported map."""

import pytest

import limphome
from tests.support.osm_maps import import_map
from tests.support.road_cases import ask, picked, road, said, site_of

# Front Road has node 2, and Back Road, 300 m north of it, has node 5. The place lies 60 m from Back Road.
NODES = {1: (0, 0), 2: (600, 0), 3: (1200, 0), 4: (1200, 300), 5: (600, 300), 6: (0, 300)}
WAYS = {10 + node: ([node, node % 6 + 1], road("Front Road" if node < 3 else "Back Road")) for node in NODES}
PLACE, TRUCK_AT, WEST = (600, 240), (200, 0), (0, 0)
LINE_BEHIND = {7: (100, 270), 8: (1100, 270)}
SERVICE = {"highway": "service"}


def ends_of(folder, nodes, ways):
    """The nodes of a customer and of a workshop at the place."""
    site = site_of(folder, NODES | nodes, WAYS | ways, workshop=PLACE)
    return ask(site, TRUCK_AT, PLACE).places.customer.node, site.node_id(site.workshops[0].node)


@pytest.mark.parametrize(
    ("tags", "node"),
    [
        ({"barrier": "fence"}, "2"),
        ({"waterway": "river"}, "2"),
        ({"railway": "rail"}, "2"),
        ({"waterway": "river", "tunnel": "culvert"}, "5"),
        ({"waterway": "ditch"}, "5"),
    ],
)
def test_a_place_is_not_reached_across_an_obstacle(tmp_path, tags, node):
    assert ends_of(tmp_path, LINE_BEHIND, {20: ([7, 8], tags)}) == (node, node)


def test_a_fenced_yard_is_entered_on_the_side_of_its_gate(tmp_path):
    corners = {7: (500, 270), 8: (700, 270), 9: (700, 30), 10: (600, 30, {"barrier": "gate"}), 11: (500, 30)}
    assert ends_of(tmp_path, corners, {20: ([7, 8, 9, 10, 11, 7], {"barrier": "fence"})}) == ("2", "2")


@pytest.mark.parametrize("level", ["tunnel", "bridge"])
def test_a_place_is_not_reached_from_another_level(tmp_path, level):
    ways = {20: ([6, 7], road("Bypass", **{level: "yes"})), 21: ([7, 4], road("Bypass", **{level: "yes"}))}
    assert ends_of(tmp_path, {7: PLACE}, ways) == ("5", "5")


@pytest.mark.parametrize(
    ("nodes", "ways"),
    [
        ({}, {20: ([2, 7], SERVICE)}),
        ({}, {20: ([2, 7], road("Works Road", "unclassified", access="private"))}),
        ({8: (600, 20, {"barrier": "gate", "access": "private"})}, {20: ([2, 8, 7], SERVICE)}),
        ({8: (600, 280, {"barrier": "bollard"})}, {20: ([2, 7, 8, 5], SERVICE)}),
        ({}, {20: ([2, 7], SERVICE), 21: ([7, 5], SERVICE | {"service": "emergency_access"})}),
    ],
    ids=["service road", "private road", "own gate", "bollard at the back", "fire road at the back"],
)
def test_a_place_is_reached_by_its_own_driveway(tmp_path, nodes, ways):
    assert ends_of(tmp_path, {7: (600, 235)} | nodes, ways) == ("2", "2")


def test_a_workshop_between_two_roads_takes_the_one_that_trucks_fit(tmp_path):
    ways = WAYS | {20: ([5, 7], road("Lane", maxweight="7.5"))}
    site = site_of(tmp_path, NODES | {7: (600, 500)}, ways, workshop=(610, 360))
    assert site.node_id(site.workshops[0].node) in ask(site, TRUCK_AT, WEST).decisions[0].second_route.nodes
    assert site.workshops[0].moved_m == pytest.approx(60, abs=1)


def test_a_long_driveway_gets_a_node_and_its_length_is_said(tmp_path):
    ways = WAYS | {11: ([1, 8, 2], road("Front Road")), 20: ([8, 7], SERVICE)}
    site = site_of(tmp_path, NODES | {7: (350, 240), 8: (350, 0)}, ways, workshop=WEST)
    answer = ask(site, TRUCK_AT, (350, 240))
    assert picked(answer) == "8"
    assert "The customer is 240 m off the road" in said(answer, "far_from_road")


def test_a_customer_attaches_to_its_road_and_not_to_the_nearest_junction(tmp_path):
    # Node 7 is the nearest, but it is the end of another street.
    site = site_of(tmp_path, NODES | {7: (400, 120)}, WAYS | {20: ([5, 7], road("Close"))}, workshop=WEST)
    assert ask(site, TRUCK_AT, (400, 15)).places.customer.node == "2"


def test_a_truck_leaves_a_yard_by_its_driveway_in_either_direction(tmp_path):
    site = site_of(tmp_path, NODES | {7: PLACE}, WAYS | {20: ([2, 7], SERVICE)}, workshop=WEST)
    assert [picked(ask(site, PLACE, customer)) for customer in (WEST, (1200, 0))] == ["2 1", "2 3"]


def test_a_truck_beside_the_roads_is_not_put_across_a_fence(tmp_path):
    site = site_of(tmp_path, NODES | LINE_BEHIND, WAYS | {20: ([7, 8], {"barrier": "fence"})}, workshop=WEST)
    assert picked(ask(site, (500, 240), (1200, 0))) == "2 3"


@pytest.mark.parametrize(
    ("north_m", "code", "text"),
    [
        (420, "far_from_road", "end 120 m short of the customer, because Lane has a weight limit of 7.5 t"),
        (900, "delivery_not_planned", "because Lane has a weight limit of 7.5 t"),
    ],
)
def test_a_customer_on_a_road_that_the_truck_may_not_use(tmp_path, north_m, code, text):
    ways = WAYS | {20: ([5, 7], road("Lane", maxweight="7.5"))}
    site = site_of(tmp_path, NODES | {7: (600, 1000)}, ways, workshop=WEST)
    assert text in said(ask(site, TRUCK_AT, (600, north_m)), code)
    assert not said(ask(site, TRUCK_AT, (600, north_m), vehicle={"weight_t": 7}), code)


def test_an_island_is_cut_off_however_narrow_the_water(tmp_path):
    nodes = NODES | {7: (600, 400), 8: (600, 500)}
    ways = WAYS | {20: ([5, 7], {"route": "ferry"}), 21: ([7, 8], road("Island Road"))}
    site = site_of(tmp_path, nodes, ways, workshop=WEST)
    assert "only a ferry" in said(ask(site, TRUCK_AT, (600, 450)), "delivery_not_planned")
    with pytest.raises(limphome.LimphomeError, match="the truck is on roads that only a ferry leads to"):
        ask(site, (600, 450), WEST)
    with pytest.raises(limphome.LimphomeError, match="'W1' is left out, as it is on roads that only a ferry"):
        import_map(tmp_path, nodes, ways, workshop=(600, 450))
