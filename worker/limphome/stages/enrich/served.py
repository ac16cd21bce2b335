"""How many of a mission's stops a `served` update says are done."""

from limphome.messages.alarm import Vehicle
from limphome.messages.mission import Mission
from limphome.site.site import Site
from limphome.stages.enrich.limits import roads_open_to
from limphome.stages.enrich.stops import place_mission
from limphome.stages.state import Reading


def stops_reported_served(
    site: Site, mission: Mission | None, vehicle: Vehicle | None, report: Reading
) -> int:
    """0 if the mission has no such stop."""
    number: int = report.value["stop"]
    if mission is None:
        return 0
    if "node" not in report.value:
        return number if number <= len(mission.all_stops) else 0
    # A mission that is sent again without its served stops numbers the others anew, and never higher.
    stops = place_mission(site, mission, roads_open_to(site, vehicle)).stops[:number]
    return max((stop.number for stop in stops if site.node_id(stop.node) == report.value["node"]), default=0)
