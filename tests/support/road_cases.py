"""A 40 t truck on a small made-up map. Places are (x, y) in metres, as in `osm_maps`."""

import limphome
from tests.support.osm_maps import import_map, lat_lon

TRUCK = {"height_m": 4.0, "weight_t": 40, "length_m": 16.5, "width_m": 2.55, "axle_load_t": 11.5}
TUESDAY = "2026-03-10"


def road(name, highway="primary", **tags):
    """A `__` in a key stands for a colon."""
    return {"highway": highway, "name": name} | {key.replace("__", ":"): value for key, value in tags.items()}


def site_of(folder, nodes, ways, relations=(), *, workshop):
    import_map(folder, nodes, ways, relations, workshop=workshop)
    return limphome.load_site(folder / "site")


def point(place):
    return dict(zip(("lat", "lon"), lat_lon(*place), strict=True))


def alarm(truck, customer, *, heading_deg=90, at="08:15", **changes):
    """The truck is sound enough, and late already, so the quickest delivery is the pick."""
    time = f"{TUESDAY}T{at}:00+01:00"
    return {
        "alarm_id": "a",
        "vehicle_id": "truck",
        "time": time,
        "location": point(truck) | {"heading_deg": heading_deg},
        "vehicle": TRUCK,
        "remaining_life": {"distribution": "normal", "mean": 300, "std": 30, "unit": "km"},
        "mission": {"customer": point(customer), "deadline": time},
    } | changes


def ask(site, *places, updates=(), **changes):
    return limphome.decide(site, alarm(*places, **changes), updates, all_decisions=True)


def map_nodes(route):
    """Without those that the import has added."""
    return " ".join(node for node in route.nodes if node.isdigit())


def picked(answer):
    return map_nodes(answer.decision(answer.recommended).first_route)


def every_route(answer):
    """Each between spaces, so that a part of it can be looked for."""
    routes = (
        route for each in answer.decisions for route in (each.first_route, each.tow_route, each.second_route)
    )
    return [f" {map_nodes(route)} " for route in routes if route]


def said(answer, code):
    return " ".join(warning.message for warning in answer.warnings if warning.code == code)
