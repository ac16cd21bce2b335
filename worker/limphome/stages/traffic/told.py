"""What the `traffic` updates that are in force say of each link."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

import numpy as np

from limphome.messages.road_event import Effect, Event, Period
from limphome.model.arrays import Records
from limphome.site.site import Site
from limphome.stages.reading import Reading
from limphome.stages.traffic.events import LiveEvent
from limphome.stages.traffic.measured import MEASURED
from limphome.stages.traffic.readings import EVENT, event_of, links_of

_LANE_FIELDS = ("lanes_closed", "capacity_share")


@dataclass(frozen=True, eq=False)
class ToldTraffic:
    by_field: dict[str, dict[int, Reading]]  # each link's latest reading. Those of events are not here
    readings: list[Reading]
    unmatched: list[Reading]  # this version of the site lacks their links or places
    closed: tuple[int, ...]
    flows: Records  # of MEASURED, like the next
    speeds: Records
    events: tuple[LiveEvent, ...]
    event_readings: tuple[Reading, ...]  # of each of those
    closed_lanes: tuple[LiveEvent, ...]  # told with no event

    def on_link(self, link: int) -> list[Reading]:
        return [of_link[link] for of_link in self.by_field.values() if link in of_link]


def told_traffic(site: Site, latest: Iterable[Reading], now_s: float) -> ToldTraffic:
    """`latest` has one reading of each slot. A link can be named in many ways, and its latest one wins."""
    by_field: dict[str, dict[int, Reading]] = defaultdict(dict)
    readings: list[Reading] = []
    unmatched: list[Reading] = []
    event_readings = []
    for reading in latest:
        links = links_of(site, reading)
        if reading.in_force(now_s):
            (readings if links else unmatched).append(reading)
        if reading.type == EVENT:
            if links and reading.in_force(now_s):
                event_readings.append(reading)
            continue
        of_link = by_field[reading.field]
        for link in links:
            if link not in of_link or of_link[link].time_s < reading.time_s:
                of_link[link] = reading
    in_force = {
        field: {link: of_link[link] for link in sorted(of_link) if of_link[link].in_force(now_s)}
        for field, of_link in sorted(by_field.items())
    }
    return ToldTraffic(
        by_field=in_force,
        readings=readings,
        unmatched=unmatched,
        closed=tuple(link for link, reading in in_force.get("closed", {}).items() if reading.value),
        flows=_as_records(in_force.get("flow", {})),
        speeds=_as_records(in_force.get("speed_kmh", {})),
        events=tuple(_live_event(event_of(each), links_of(site, each)) for each in event_readings),
        event_readings=tuple(event_readings),
        closed_lanes=tuple(
            _live_event(_as_event(reading), [link])
            for field in _LANE_FIELDS
            for link, reading in in_force.get(field, {}).items()
            if field == "capacity_share" or link not in in_force.get("capacity_share", {})
        ),
    )


def _as_records(of_link: dict[int, Reading]) -> Records:
    table = np.empty(len(of_link), MEASURED)
    table["link"] = list(of_link)
    table["value"] = [reading.value for reading in of_link.values()]
    table["time_s"] = [reading.time_s for reading in of_link.values()]
    table["until_s"] = [reading.until_s or inf for reading in of_link.values()]
    return table


def _as_event(lanes: Reading) -> Event:
    effect = Effect(**{lanes.field: lanes.value})
    return Event(id="", places=(), periods=(Period(end_s=lanes.until_s),), effect=effect)


def _live_event(event: Event, links: Iterable[int]) -> LiveEvent:
    return LiveEvent(event=event, links=np.array(list(links), np.int32), feed=None)
