"""What closed lanes leave of a link's capacities."""

from collections.abc import Iterable

import numpy as np

from limphome.messages.road_event import ALL_VEHICLES, Effect
from limphome.model.arrays import Floats, Ints, Records
from limphome.model.traffic import NARROWING
from limphome.site.road_classes import breakdown_share, towing_share
from limphome.site.site import Site
from limphome.stages.traffic.events import LiveEvent

_ALTERNATING_LANES = 0.5  # a road that stays open has at least one lane, which both directions may share


def narrowings_of(site: Site, events: Iterable[LiveEvent]) -> Records:
    """Of NARROWING, one for each link and period."""
    parts = [np.empty(0, NARROWING)]
    for live_event in events:
        event, links, _ = live_event
        if not narrows(event.effect) or event.vehicles != ALL_VEHICLES:
            continue
        roads = site.network.links[links]
        share = share_left(site, event.effect, links)
        capacity_vph = share * roads["capacity_vph"]
        lanes_left = np.maximum(share * _lanes(site, links), 1.0)
        # Works take the hard shoulder too.
        beside_truck_vph = capacity_vph * breakdown_share(lanes_left, np.zeros(len(links), bool))
        beside_tow_vph = capacity_vph * towing_share(lanes_left)
        part = np.empty(len(links), NARROWING)
        part["link"] = links
        part["capacity_vph"] = capacity_vph
        part["breakdown_capacity_vph"] = np.minimum(beside_truck_vph, roads["breakdown_capacity_vph"])
        part["towing_capacity_vph"] = np.minimum(beside_tow_vph, roads["towing_capacity_vph"])
        for period in event.periods:
            part["from_h"], part["until_h"] = np.divide(period.span_s, 3600)
            parts.append(part[share < 1])
    return np.concatenate(parts)


def narrows(effect: Effect) -> bool:
    return bool(effect.lanes_closed or effect.lanes_open or effect.capacity_share or effect.alternating)


def share_left(site: Site, effect: Effect, links: Ints) -> Floats:
    """Of each link's capacity."""
    lanes = _lanes(site, links)
    if effect.capacity_share:
        return np.full(len(lanes), effect.capacity_share)
    if effect.alternating:
        return _ALTERNATING_LANES / lanes
    if effect.lanes_open and effect.lanes_closed:  # the source knows the road better than the map does
        return np.full(len(lanes), effect.lanes_open / (effect.lanes_open + effect.lanes_closed))
    if effect.lanes_open:
        return np.minimum(effect.lanes_open / lanes, 1.0)
    return np.maximum(lanes - (effect.lanes_closed or 0), _ALTERNATING_LANES) / lanes


def _lanes(site: Site, links: Ints) -> Floats:
    return np.asarray(np.fmax(site.roads.road_lanes[site.roads.link_road[links]], 1.0), np.float64)
