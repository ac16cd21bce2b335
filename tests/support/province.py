"""Eight towns along a dual carriageway, small enough to work routes out by hand.

Town `t` is a grid of 7 by 7 junctions `t.x.y`, 0.3 km apart at 30 km/h, with workshop `Wt` at `t.3.1`.
Its road to the motorway runs from `t.3.0` to `Jt`, and ramps join that to `E{10t}` and `W{10t}` on the two
carriageways. Their links are 2 km long, at 80 km/h. A lane of 50 links, each of 0.5 km at 40 km/h, leads from
`t.6.6` to the next town's `0.6`. Town 8 is an island, with no workshop.
"""

from itertools import pairwise, product

from limphome.site.reader import load_site
from tests.support import e4
from tests.support.random_sites import write_table

TOWNS = 8
ISLAND = TOWNS
_ROADS = {  # km, km/h
    "motorway": (2, 80),
    "motorway_link": (0.4, 40),
    "primary": (1, 60),
    "tertiary": (51, 30),
    "residential": (0.3, 30),
    "unclassified": (0.5, 40),
}


def province(folder, workshops=None, links=None, **tables):
    """`workshops` and `links` change or add cells, by id. A new workshop needs a `node_id`."""
    places = {}
    roads = []
    for town in range(TOWNS + 1):
        places |= {f"{town}.{x}.{y}": (20 * town + 0.3 * (x - 3), 1.4 + 0.3 * y) for x, y in _pairs(7, 7)}
        for line, step in _pairs(7, 6):
            roads += _two_way("residential", f"{town}.{line}.{step}", f"{town}.{line}.{step + 1}")
            roads += _two_way("residential", f"{town}.{step}.{line}", f"{town}.{step + 1}.{line}")
    for town in range(TOWNS):
        places[f"J{town}"] = 20 * town, 0.4
        roads += _two_way("primary", f"J{town}", f"{town}.3.0")
        roads += _two_way("motorway_link", f"E{10 * town}", f"J{town}", f"W{10 * town}")
    for town in range(TOWNS - 1):
        lane = {
            f"L{town}.{step}": (20 * town + 0.9 + 0.364 * step, 3.2 + step % 2 / 3) for step in range(1, 50)
        }
        places |= lane
        roads += _two_way("unclassified", f"{town}.6.6", *lane, f"{town + 1}.0.6")
    for town in (0, 2, 5, 7):  # The landmarks lie here. On a lane, they would make a main road of it.
        places[f"F{town}"] = 20 * town, -50
        roads += _two_way("tertiary", f"J{town}", f"F{town}")
    for post in range(10 * (TOWNS - 1) + 1):
        places |= {f"E{post}": (2 * post, 0), f"W{post}": (2 * post, 0.03)}
        if post:
            roads += [("motorway", f"E{post - 1}", f"E{post}"), ("motorway", f"W{post}", f"W{post - 1}")]

    shops = {f"W{town}": {"node_id": f"{town}.3.1"} for town in range(TOWNS)}
    for name, cells in (workshops or {}).items():
        shops[name] = shops.get(name, {}) | cells
    tables |= {
        "node": [
            {"node_id": node, "x_coord": 10 + east_km / 71.5, "y_coord": 50 + north_km / 111.2}
            for node, (east_km, north_km) in places.items()
        ],
        "link": [_link(*road) | (links or {}).get(f"{road[1]}-{road[2]}", {}) for road in roads],
        "workshops": [
            {"workshop_id": name, "repair_h": 2, "breakdown_repair_h": 4, "tow_dispatch_h": 0.25} | cells
            for name, cells in shops.items()
        ],
    }
    for name, rows in tables.items():
        write_table(folder / f"{name}.csv", rows)
    (folder / "site.toml").write_text(e4.priced(), encoding="utf-8")
    return load_site(folder)


def _pairs(*counts):
    return product(*map(range, counts))


def _two_way(road_type, *nodes):
    return [(road_type, *ends) for way in (nodes, nodes[::-1]) for ends in pairwise(way)]


def _link(road_type, start, end):
    km, speed_kmh = _ROADS[road_type]
    return {
        "link_id": f"{start}-{end}",
        "from_node_id": start,
        "to_node_id": end,
        "facility_type": road_type,
        "length": km,
        "free_speed": speed_kmh,
        "towing_speed": speed_kmh / 2,
    }
