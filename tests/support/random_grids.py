"""Seeded grids of streets and main roads, with one-way links, banned turns and low bridges.

`PlainRoutes` finds their fastest routes with scipy, from the tables as they were written.
"""

import random
from collections import defaultdict
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from limphome.model.last_resorts import RANK_H, Rank
from limphome.site.reader import load_site
from tests.support import e4
from tests.support.random_sites import write_table

SPEEDS_KMH = {"trunk": 80, "secondary": 60, "residential": 30}


class Grid(NamedTuple):
    site: object
    links: list[dict]
    banned_turns: set[tuple[str, str]]
    workshops: list[dict]
    is_strict: bool


class Conditions(NamedTuple):
    closed: set[str]
    speeds_kmh: dict[str, float]
    height_m: float
    top_speed_kmh: float

    @property
    def updates(self):
        closures = [e4.update(link_id=link_id, closed=True) for link_id in sorted(self.closed)]
        return closures + [e4.update(link_id=link, speed_kmh=kmh) for link, kmh in self.speeds_kmh.items()]

    @property
    def vehicle(self):
        return {"height_m": self.height_m, "max_speed_kmh": self.top_speed_kmh}


def random_grid(folder, seed, side, workshop_count, *, is_strict=False):
    rng = random.Random(seed)
    places = list(product(range(side), repeat=2))
    links = list(_links(rng, side))
    banned_turns, movements = _turns(rng, links)
    workshops = [
        {
            "workshop_id": f"W{number}",
            "node_id": _node_id(*place),
            "repair_h": 2,
            "breakdown_repair_h": 4,
            "can_tow": str(rng.random() < 0.7).lower(),
            "tow_dispatch_h": round(rng.uniform(0, 0.4), 2),
        }
        for number, place in enumerate(rng.sample(places, workshop_count))
    ]
    nodes = [
        {"node_id": _node_id(x, y), "x_coord": 10 + x / 71.5, "y_coord": 50 + y / 111} for x, y in places
    ]
    config = [{"truck_rules": "strict" if is_strict else "simple"}]
    tables = {"node": nodes, "link": links, "movement": movements, "workshops": workshops, "config": config}
    for name, rows in tables.items():
        write_table(folder / f"{name}.csv", rows)
    (folder / "site.toml").write_text(e4.settings(name="Grid"), encoding="utf-8")
    return Grid(load_site(folder), links, banned_turns, workshops, is_strict)


def random_conditions(rng, grid):
    """Main roads get as many closures and jams as all the streets together."""
    main_roads = [link for link in grid.links if link["facility_type"] != "residential"]

    def some_links():
        count = rng.choice([0, 5, len(grid.links) // 40])
        return [link["link_id"] for among in (grid.links, main_roads) for link in rng.sample(among, count)]

    return Conditions(
        closed=set(some_links()),
        speeds_kmh={link_id: rng.choice([5, 20, 45, 130]) for link_id in some_links()},
        height_m=rng.choice([3, 3.7, 4]),
        top_speed_kmh=rng.choice([50, 70, 90]),
    )


def _node_id(x, y):
    return f"x{x}y{y}"


def _links(rng, side):
    for line, step, runs_east in product(range(side), range(side - 1), (True, False)):
        road_type = {3: "trunk", 9: "secondary"}.get(line % 12, "residential")
        ends = [_node_id(at, line) if runs_east else _node_id(line, at) for at in (step, step + 1)]
        rng.shuffle(ends)
        directions = rng.choice([0, 1, 2, 2, 2, 2, 2]) if road_type == "residential" else 2
        for start, end in (ends, ends[::-1])[:directions]:
            yield {
                "link_id": f"{start}-{end}",
                "from_node_id": start,
                "to_node_id": end,
                "length": round(rng.uniform(1, 1.4), 4),
                "free_speed": SPEEDS_KMH[road_type],
                "towing_speed": SPEEDS_KMH[road_type] / 2 + 10,
                "facility_type": road_type,
                "max_height_m": rng.choice([3.5, 3.9]) if rng.random() < 0.03 else None,
            }


def _leaving(links):
    """The indices of each node's links."""
    leaving = defaultdict(list)
    for index, link in enumerate(links):
        leaving[link["from_node_id"]].append(index)
    return leaving


def _turns(rng, links):
    """The banned ones, and the rows of movement.csv that leave them out."""
    leaving = _leaving(links)
    banned, rows = set(), []
    for link in links:
        ways_on = [links[index]["link_id"] for index in leaving[link["to_node_id"]]]
        if len(ways_on) > 1 and rng.random() < 0.15:
            banned.add((link["link_id"], ways_on.pop(rng.randrange(len(ways_on)))))
            row = {"node_id": link["to_node_id"], "ib_link_id": link["link_id"]}
            rows += [row | {"ob_link_id": way_on} for way_on in ways_on]
    return banned, rows


class PlainRoutes:
    """Dijkstra's search over the links as states. Costs are hours, plus the ranks of turning round."""

    def __init__(self, grid, conditions, *, is_towed=False):
        self._grid = grid
        self._index = {link["link_id"]: index for index, link in enumerate(grid.links)}
        self._ends = np.array([link["to_node_id"] for link in grid.links])
        self._workshop_nodes = {workshop["node_id"] for workshop in grid.workshops}
        self.hours = [_hours(link, conditions, is_towed) for link in grid.links]
        leaving = _leaving(grid.links)
        self._turn_costs = {
            (index, way_on): cost
            for index, link in enumerate(grid.links)
            for way_on, cost in self._ways_on(link, leaving[link["to_node_id"]]).items()
        }
        turns = tuple(np.array(list(self._turn_costs), np.int32).T)
        self._matrix = csr_array((list(self._turn_costs.values()), turns), shape=(len(grid.links),) * 2)

    def costs(self, link_id, node_ids):
        """From the end of the link to each of the nodes."""
        costs = dijkstra(self._matrix, indices=self._index[link_id])
        return [costs[self._ends == node_id].min(initial=np.inf) for node_id in node_ids]

    def costs_to(self, node_id):
        """From the end of each link."""
        return dijkstra(self._matrix.T, indices=np.flatnonzero(self._ends == node_id), min_only=True)

    def costs_of_entering(self, node_id):
        """From the node to the start of each link, with a turn into it that is not banned."""
        links = self._grid.links
        leaving = _leaving(links)
        firsts = leaving[node_id]
        first_h = np.array([self.hours[first] for first in firsts]).reshape(-1, 1)
        at_ends = (first_h + dijkstra(self._matrix, indices=firsts)).min(axis=0, initial=np.inf)
        costs = np.full(len(links), np.inf)
        costs[firsts] = 0
        for link, at_end in zip(links, at_ends.tolist(), strict=True):
            for way_on in leaving[link["to_node_id"]]:
                if (link["link_id"], links[way_on]["link_id"]) not in self._grid.banned_turns:
                    costs[way_on] = min(costs[way_on], at_end)
        return costs

    def cost_along(self, link_ids):
        """From the end of the first link. inf if the truck may not drive them."""
        route = [self._index[link_id] for link_id in link_ids]
        return sum(self._turn_costs.get(turn, np.inf) for turn in pairwise(route))

    def _ways_on(self, link, leaving):
        links = self._grid.links
        costs = {
            way_on: self.hours[way_on]
            for way_on in leaving
            if self.hours[way_on] < np.inf
            and (link["link_id"], links[way_on]["link_id"]) not in self._grid.banned_turns
        }
        has_room_to_turn = not self._grid.is_strict or link["to_node_id"] in self._workshop_nodes
        for way_on in costs:
            if not has_room_to_turn and links[way_on]["to_node_id"] == link["from_node_id"]:
                costs[way_on] += RANK_H * (Rank.TURN_IN_THE_ROAD if len(costs) > 1 else Rank.TURN_AT_DEAD_END)
        return costs


def _hours(link, conditions, is_towed):
    if link["link_id"] in conditions.closed or (link["max_height_m"] or np.inf) < conditions.height_m:
        return np.inf
    own_kmh = link["towing_speed"] if is_towed else conditions.top_speed_kmh
    live_kmh = conditions.speeds_kmh.get(link["link_id"], np.inf)
    return link["length"] / min(link["free_speed"], own_kmh, live_kmh)
