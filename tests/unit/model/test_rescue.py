"""Trees that are cut short must find the rescuers that whole trees do, and that plain Dijkstra does."""

import random

import numpy as np
import pytest

from limphome.messages.parse import parse_alarm, parse_update
from limphome.model.areas.roads import whole_map
from limphome.model.rescue import planning, reach
from limphome.stages.enrich import enrich
from limphome.stages.state import State, latest, readings_of
from tests.support import e4
from tests.support.random_grids import PlainRoutes, random_conditions, random_grid


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return random_grid(tmp_path_factory.mktemp("grid"), seed=3, side=16, workshop_count=16)


@pytest.fixture(params=["whole trees", "pruned trees"])
def _trees(request, monkeypatch):
    few = 0 if request.param == "pruned trees" else np.inf
    monkeypatch.setattr(reach, "FEW_SERVICES", few)
    monkeypatch.setattr(reach, "FEW_LINKS", few)
    monkeypatch.setattr(planning, "ESTATE_VERTICES", 0)
    whole_map.cache_clear()


def rescue_hours(grid, conditions):
    """The workshops that tow, their call-out plus tow for each link, and where all pass a closure."""
    bases = [shop for shop in grid.workshops if shop["can_tow"] == "true"]
    nodes = [shop["node_id"] for shop in bases]
    towed = PlainRoutes(grid, conditions, is_towed=True)
    tows_h = np.array([towed.costs_to(node) for node in nodes])

    def callouts_h(closed):
        alone = PlainRoutes(grid, conditions._replace(closed=closed, height_m=0, top_speed_kmh=np.inf))
        return np.array([shop["tow_dispatch_h"] + alone.costs_of_entering(shop["node_id"]) for shop in bases])

    open_h = callouts_h(conditions.closed) + tows_h
    needs_closed_roads = np.isinf(open_h).all(axis=0)
    return bases, np.where(needs_closed_roads, callouts_h(()) + tows_h, open_h), needs_closed_roads


@pytest.mark.usefixtures("_trees")
@pytest.mark.parametrize("seed", range(8))
def test_each_link_gets_the_workshop_that_brings_a_truck_in_soonest(grid, seed):
    conditions = random_conditions(random.Random(seed), grid)
    site = grid.site
    link = next(link for link in grid.links if not link["max_height_m"])
    alarm = e4.sound(
        location={"link_id": link["link_id"], "offset_km": 0}, mission=None, vehicle=conditions.vehicle
    )
    readings = [each for update in conditions.updates for each in readings_of(site, parse_update(update))]

    situation = enrich(site, parse_alarm(alarm), State(latest(readings))).situation

    bases, hours, needs_closed_roads = rescue_hours(grid, conditions)
    links = np.array([site.find_links(link["link_id"])[0] for link in grid.links], np.int32)
    rows = situation.rescue.rows[situation.roads.graph.rows_of(links)]
    assert rows["callout_h"] + rows["tow_h"] == pytest.approx(hours.min(axis=0))
    has_rescuer = np.isfinite(hours.min(axis=0))
    best = np.array([grid.workshops.index(shop) for shop in bases])[hours.argmin(axis=0)]
    assert rows["workshop"].tolist() == np.where(has_rescuer, best, -1).tolist()
    assert rows["through_closure"][has_rescuer].tolist() == needs_closed_roads[has_rescuer].tolist()
