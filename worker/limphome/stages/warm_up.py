"""Get a process ready for a site, by answering made-up alarms on it."""

from contextlib import suppress

from limphome.messages.errors import MessageError
from limphome.messages.parse import parse_alarm
from limphome.site.site import Site
from limphome.stages.answer import answer
from limphome.stages.state import Reading, State


def warm_up(site: Site) -> None:
    """Load the kernels and build the site's rescue and index, so that the first real alarm need not wait."""
    if not site.workshops:
        return
    node = site.workshops[0].node
    time = "2026-01-05T08:00:00Z"
    link = int((site.network.links["to_node"] == node).argmax())
    life = {"distribution": "exponential", "mean": 100, "unit": "km"}
    point = site.node_lat_lon(node)
    alarm = {
        "alarm_id": "warm-up",
        "vehicle_id": "warm-up",
        "time": time,
        "location": {"link_id": site.link_id(link), "offset_km": 0},
        "remaining_life": life,
        "mission": {"customer": {"node": site.node_id(site.workshops[-1].node)}, "deadline": time},
    }
    slow_road = Reading(
        type="traffic",
        key=site.link_id(link),
        field="speed_kmh",
        time_s=0.0,
        until_s=None,
        value=1.0,
        zone_assumed=False,
    )
    trials: list[tuple[dict[str, object], State, str]] = [
        ({"limp": [{"speed_kmh": 30, "remaining_life": life}]}, State((slow_road,)), "bounded"),
        ({"location": {"lat": point[0], "lon": point[1]}} if point else {}, State(), "auto"),
    ]
    for changes, state, search in trials:
        with suppress(MessageError):  # a site may well have no answer to a made-up alarm
            answer(site, parse_alarm(alarm | changes), state, search=search)
