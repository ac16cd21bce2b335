"""Put each station's volumes on its carriageways, and carry them along the road."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats
from limphome.site.geometry.globe import M_PER_DEGREE
from limphome.site.matching.links import LinkReader
from limphome.site.matching.nearby import Nearby
from limphome.site.road_classes import CLASSES
from limphome.site.roads import Roads
from limphome.site.volumes.carriageways import (
    MAX_NAMED_DISTANCE_M,
    CrossSection,
    cross_sections,
    runs_forward,
)
from limphome.site.volumes.following import Follower
from limphome.site.volumes.station import Cause, Station, Volumes

REACH_KM = {"motorway": 15.0, "trunk": 15.0, "primary": 10.0, "secondary": 5.0}
OTHER_REACH_KM = 2.0
CHAIN_REACH_KM = 15.0
_CLASS_NAMES = list(CLASSES)
_ALWAYS_TWO_WAY = ("motorway", "trunk")


class Carried(NamedTuple):
    """A volume that reaches a link. Of several, the least in this order holds."""

    is_doubtful: bool
    distance_km: float  # along the road, from the station to the link's middle
    station: int
    vehicles_per_day: float


@dataclass
class Placement:
    by_link: dict[int, Carried] = field(default_factory=dict)
    left_out: dict[int, Cause] = field(default_factory=dict)  # by station
    evenly_split: set[int] = field(default_factory=set)  # stations whose directions could not be told apart


class _Side(NamedTuple):
    vehicles_per_day: float | None
    is_doubtful: bool


class _Source(NamedTuple):
    """A spot on one carriageway, and the volumes before and after it as the traffic runs."""

    station: int
    spot: Nearby
    section: CrossSection
    upstream: _Side
    downstream: _Side


def place_stations(roads: Roads, stations: list[Station]) -> Placement:
    placement = Placement()
    follower = Follower(roads)
    bounds = roads.geometry.index.bounds_deg()
    sources: list[_Source] = []
    for index, station in enumerate(stations):
        found = _why_unusable(station, bounds) or _sources(follower, index, station, placement)
        if isinstance(found, Cause):
            placement.left_out[index] = found
        else:
            sources += found

    station_links = {(source.spot.link, source.section.name) for source in sources}
    for source in sources:
        is_in_a_chain = stations[source.station].is_in_a_chain
        for link, carried in _carry(follower, source, station_links, is_in_a_chain=is_in_a_chain):
            placement.by_link[link] = min(carried, placement.by_link.get(link, carried))
    _share_among_parallel_links(follower.reader, placement.by_link)
    return placement


def _share_among_parallel_links(reader: LinkReader, by_link: dict[int, Carried]) -> None:
    """A map draws lanes as links of their own where they part for a moment, as at a toll or a checkpoint."""
    roads = reader.roads
    for link, carried in list(by_link.items()):
        parallel = [
            other
            for other in reader.leaving(reader.from_node(link))
            if reader.to_node(other) == reader.to_node(link)
            and reader.road(other) == reader.road(link)
            and (other == link or other not in by_link)
            and reader.twin(other) is None
        ]
        if len(parallel) > 1:
            lanes = roads.road_lanes[roads.link_road[parallel]]
            for other, share in zip(parallel, (lanes / lanes.sum()).tolist(), strict=True):
                by_link[other] = carried._replace(vehicles_per_day=share * carried.vehicles_per_day)


def is_within(bounds_deg: tuple[float, float, float, float], points: Floats) -> bool:
    """Whether the box of the points overlaps the bounds: south, west, north and east."""
    south, west, north, east = bounds_deg
    margin_deg = 3 * MAX_NAMED_DISTANCE_M / M_PER_DEGREE
    is_past_south_west = points.max(axis=0) >= (south - margin_deg, west - margin_deg)
    is_before_north_east = points.min(axis=0) <= (north + margin_deg, east + margin_deg)
    return bool(is_past_south_west.all() and is_before_north_east.all())


def _why_unusable(station: Station, bounds_deg: tuple[float, float, float, float]) -> Cause | None:
    if station.place is None:
        return Cause.NO_PLACE
    if not is_within(bounds_deg, np.vstack((station.place.point, *station.place.lines))):
        return Cause.OFF_THE_MAP
    return None if station.has_volume else Cause.NO_VOLUME


def _sources(follower: Follower, index: int, station: Station, placement: Placement) -> list[_Source] | Cause:
    sections = cross_sections(follower.reader, station)
    if isinstance(sections, Cause):
        return sections
    sources = []
    cause = Cause.NO_CARRIAGEWAY
    for section in sections:
        back, ahead = station.back, station.ahead
        is_forward: bool | None = True
        if station.needs_course:
            is_forward = runs_forward(follower, section, station.course) if station.course else None
        elif station.is_cross_section and _is_one_way_road(section):
            back = ahead = Volumes(forward=2 * (ahead.forward or 0))
        if is_forward is None:
            if back != ahead or not ahead.forward or not ahead.backward:
                cause = Cause.NO_DIRECTION
                continue
            back = ahead = Volumes.of_total(ahead.forward + ahead.backward)
            placement.evenly_split.add(index)
        forward, backward = (
            (section.spot, section.opposite) if is_forward else (section.opposite, section.spot)
        )
        if forward and (back.forward or ahead.forward):
            upstream, downstream = (_Side(side.forward, side.is_doubtful) for side in (back, ahead))
            sources.append(_Source(index, forward, section, upstream=upstream, downstream=downstream))
        if backward and (back.backward or ahead.backward):
            upstream, downstream = (_Side(side.backward, side.is_doubtful) for side in (ahead, back))
            sources.append(_Source(index, backward, section, upstream=upstream, downstream=downstream))
    return sources or cause


def _is_one_way_road(section: CrossSection) -> bool:
    """A motorway has another carriageway, even if that is far away or off the map."""
    is_main_carriageway = _class_name(section.spot) in _ALWAYS_TWO_WAY and not section.spot.road.kind.is_ramp
    return section.opposite is None and not is_main_carriageway


def _class_name(spot: Nearby) -> str:
    rank = spot.road.kind.rank
    return "" if rank is None else _CLASS_NAMES[rank]


def _carry(
    follower: Follower, source: _Source, station_links: set[tuple[int, str]], *, is_in_a_chain: bool
) -> Iterator[tuple[int, Carried]]:
    spot = source.spot
    name = source.section.name
    # A link has one volume, so the station's own takes that of its longer part.
    own_volume, is_doubtful = source.downstream if spot.share < 0.5 else source.upstream
    if own_volume:
        distance_km = abs(spot.share - 0.5) * follower.reader.length_m(spot.link) / 1000
        yield spot.link, Carried(is_doubtful, distance_km, source.station, own_volume)

    reach_km = (
        CHAIN_REACH_KM if is_in_a_chain else REACH_KM.get(_class_name(source.section.spot), OTHER_REACH_KM)
    )
    reach_m = source.section.reach_m or 1000 * reach_km
    # A line or a chain of points says by itself where the traffic changes.
    heeds_junctions = source.section.reach_m is None and not is_in_a_chain
    for upstream, (volume, is_doubtful) in ((True, source.upstream), (False, source.downstream)):
        if not volume:
            continue
        for step in follower.walk(spot.link, spot.share, name, upstream=upstream):
            middle_m = step.start_m + step.length_m / 2
            if middle_m > reach_m or (step.link, name) in station_links:
                break
            if heeds_junctions and follower.changes_traffic(step, name):
                break
            yield step.link, Carried(is_doubtful, middle_m / 1000, source.station, volume)
