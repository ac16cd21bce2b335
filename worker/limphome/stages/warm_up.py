"""Get a process ready for a site, by answering made-up alarms on it."""

from contextlib import suppress

import numpy as np

from limphome.messages.errors import MessageError
from limphome.messages.parse import parse_alarm
from limphome.site.routing import usual_roads_of
from limphome.site.site import Site
from limphome.stages.answer import answer
from limphome.stages.state import State


def warm_up(site: Site) -> None:
    """Load the kernels and map the site's arrays, so that the first real alarm need not wait."""
    if not site.workshops:
        return
    node = site.workshops[0].node
    time = "2026-01-05T08:00:00Z"
    link = next(iter(site.roads.outgoing.of_node(node).tolist()), 0)
    # A trip to the other end of a country would only keep the first real alarm waiting.
    other_nodes = np.array([shop.node for shop in site.workshops[1:]] or [node], np.int32)
    roads = usual_roads_of(site)
    customer = other_nodes[roads.least_hours(node, other_nodes).argmin()]
    # On a small map no alarm needs this search, but following its truck does.
    roads.fastest_route(roads.driving_costs(np.inf), node, int(customer))
    life = {"distribution": "exponential", "mean": 100, "unit": "km"}
    point = site.node_lat_lon(node)
    alarm = {
        "alarm_id": "warm-up",
        "vehicle_id": "warm-up",
        "time": time,
        "location": {"link_id": site.link_id(link), "offset_km": 0},
        "remaining_life": life,
        "mission": {"customer": {"node": site.node_id(int(customer))}, "deadline": time},
    }
    trials: list[tuple[dict[str, object], str]] = [
        ({"limp": [{"speed_kmh": 30, "remaining_life": life}], "driver": {"rules": "eu"}}, "bounded"),
        ({"location": {"lat": point[0], "lon": point[1]}} if point else {}, "auto"),
    ]
    for changes, search in trials:
        with suppress(MessageError):  # a site may well have no answer to a made-up alarm
            answer(site, parse_alarm(alarm | changes), State(), search=search)
