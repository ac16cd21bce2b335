"""On random grids, the routes of a large map must be those of plain Dijkstra."""

import random
from itertools import pairwise

import numpy as np
import pytest

import limphome
from limphome.messages.alarm import Vehicle
from limphome.model import routing
from limphome.model.roads import live_roads
from limphome.model.rules import Bans
from limphome.site.routing import usual_roads_of
from limphome.stages.enrich.limits import exceeded_by
from tests.support import e4
from tests.support.areas import in_an_area, small_areas
from tests.support.random_grids import PlainRoutes, random_conditions, random_grid

ROUNDING_H = 1e-4  # the landmarks have single precision


@pytest.fixture(scope="module", params=[False, True], ids=["simple", "strict"])
def grid(request, tmp_path_factory):
    with small_areas():
        yield random_grid(tmp_path_factory.mktemp("grid"), 1, 32, 14, is_strict=request.param)


def roads_under(site, conditions):
    closed = tuple(site.find_links(link_id)[0] for link_id in conditions.closed)
    speeds = tuple((site.find_links(link_id)[0], kmh) for link_id, kmh in conditions.speeds_kmh.items())
    bans = Bans(barred=exceeded_by(site, Vehicle(**conditions.vehicle)).always)
    return live_roads(usual_roads_of(site), closed, speeds).under(bans)


@pytest.mark.parametrize("first_room", [routing.FIRST_ROOM_VERTICES, 3])
def test_the_search_with_landmarks_finds_the_fastest_route(grid, first_room, monkeypatch):
    monkeypatch.setattr(routing, "FIRST_ROOM_VERTICES", first_room)
    site, rng = grid.site, random.Random(first_room)
    costs_found = []
    for is_towed in (False, False, False, True) * 2:
        conditions = random_conditions(rng, grid)
        plain = PlainRoutes(grid, conditions, is_towed=is_towed)
        roads = roads_under(site, conditions)
        costs = roads.towing_costs if is_towed else roads.driving_costs(conditions.top_speed_kmh)
        for link in rng.sample(grid.links, 8):
            start = roads.map.graph.vertex_after(site.find_links(link["link_id"])[0])
            goals = [link["to_node_id"], link["from_node_id"]]
            goals += [other["from_node_id"] for other in rng.sample(grid.links, 8)]
            for goal, least in zip(goals, plain.costs(link["link_id"], goals), strict=True):
                route = roads.fastest_route(costs, start, site.find_node(goal))
                costs_found.append(least)
                if route is None:
                    assert least == np.inf
                    continue
                link_ids = [link["link_id"], *map(site.link_id, route.tolist())]
                assert link_ids[-1].endswith(f"-{goal}")
                assert plain.cost_along(link_ids) == pytest.approx(least, abs=ROUNDING_H)
    assert 0 < np.isinf(costs_found).mean() < 0.1


def test_the_landmarks_give_a_close_bound_that_no_route_beats(grid):
    site, rng = grid.site, random.Random(2)
    usual = random_conditions(rng, grid)._replace(closed=(), speeds_kmh={}, height_m=3, top_speed_kmh=90)
    plain = PlainRoutes(grid._replace(is_strict=False), usual)
    goals = [workshop["node_id"] for workshop in grid.workshops]
    goal_nodes = np.array([site.find_node(goal) for goal in goals])
    links = rng.sample(grid.links, 30)
    hours = np.array([plain.costs(link["link_id"], goals) for link in links])
    roads = usual_roads_of(site)
    bounds_h = np.array([roads.least_hours(site.find_node(link["to_node_id"]), goal_nodes) for link in links])
    assert (bounds_h <= hours + ROUNDING_H).all()
    assert np.median(bounds_h) > 0.7 * np.median(hours)


def random_trip(seed, grid):
    """The truck is at the end of its link and can drive on. Its customer is at no workshop."""
    rng = random.Random(seed)
    conditions = random_conditions(rng, grid)
    plain = PlainRoutes(grid, conditions)
    workshop_nodes = {workshop["node_id"] for workshop in grid.workshops}
    link = next(
        link
        for link in rng.sample(grid.links, 20)
        if not link["max_height_m"] and min(plain.costs(link["link_id"], workshop_nodes)) < np.inf
    )
    customer = rng.choice(sorted({link["to_node_id"] for link in grid.links} - workshop_nodes))
    alarm = e4.sound(
        location={"link_id": link["link_id"], "offset_km": link["length"]},
        mission={"customer": {"node": customer}, "deadline": e4.at_minute(0)},
        vehicle=conditions.vehicle,
    )
    return alarm, conditions, plain


def costs_of_first_routes(grid, plain, alarm, conditions, strategy):
    in_an_area(grid.site, alarm, conditions.updates, most_share=0.8)
    answer = limphome.decide(grid.site, alarm, conditions.updates, all_decisions=True)
    for decision in answer.decisions:
        if decision.strategy == strategy:
            nodes = decision.first_route.nodes
            link_ids = [f"{start}-{end}" for start, end in pairwise(nodes)]
            yield plain.cost_along([alarm["location"]["link_id"], *link_ids])


@pytest.mark.parametrize("seed", range(6))
def test_an_area_offers_the_fastest_route_to_the_customer(grid, seed):
    alarm, conditions, plain = random_trip(seed, grid)
    (least,) = plain.costs(alarm["location"]["link_id"], [alarm["mission"]["customer"]["node"]])
    offered = list(costs_of_first_routes(grid, plain, alarm, conditions, "deliver_first"))
    assert np.isfinite(offered).all()
    assert min(offered, default=np.inf) == pytest.approx(least, abs=ROUNDING_H)


@pytest.mark.parametrize("seed", [*range(4), 35, 66])  # in these two, another looks nearer on the map
def test_an_area_offers_the_fastest_route_to_the_nearest_workshop(grid, seed):
    alarm, conditions, plain = random_trip(seed, grid)
    del alarm["mission"]
    least = min(plain.costs(alarm["location"]["link_id"], [shop["node_id"] for shop in grid.workshops]))
    offered = list(costs_of_first_routes(grid, plain, alarm, conditions, "workshop_only"))
    assert np.isfinite(offered).all()
    assert min(offered) == pytest.approx(least, abs=ROUNDING_H)
