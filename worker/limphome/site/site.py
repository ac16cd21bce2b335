"""A site, ready for the model. Nodes, links, workshops and stops are known by their index."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Ints
from limphome.model.network import LinkFlag, Network
from limphome.site.faults import FaultTable
from limphome.site.geometry.globe import UNITS_PER_DEGREE
from limphome.site.limits import Limit
from limphome.site.roads import Roads
from limphome.site.settings import SiteSettings
from limphome.site.tables.cells import canonical_id

DEFAULT_HANDOVER_H = 0.5
_NOT_COUNTED = int(LinkFlag.GUESSED_TRAFFIC | LinkFlag.NO_TRAFFIC_DATA)


@dataclass(frozen=True)
class Workshop:
    workshop_id: str
    name: str
    node: int
    moved_m: float | None  # from its lat and lon to the node; None if it was given by node
    repair_h: float
    breakdown_repair_h: float
    available: bool = True
    wait_h: float = 0.0
    can_tow: bool = True
    tow_dispatch_h: float = 0.0
    opening_hours: str | None = None  # in OpenStreetMap's syntax; None means always open
    skills: frozenset[str] = frozenset()  # casefolded; empty means that it can repair anything
    placeholder: bool = False  # its figures are a guess
    bays: int | None = None  # how many repairs it can hold at once; None means no limit
    has_van: bool = False
    phone: str | None = None
    address: str | None = None


@dataclass(frozen=True)
class StoppingPlace:
    """A lay-by or service area, where a standing truck blocks nobody."""

    stop_id: str
    name: str
    node: int
    moved_m: float | None  # as for a workshop


@dataclass(frozen=True)
class SpareTruck:
    spare_id: str
    name: str
    node: int
    moved_m: float | None  # as for a workshop
    ready_h: float = 0.0  # from being called until it sets out
    handover_h: float = DEFAULT_HANDOVER_H
    available: bool = True


class CacheKeys(NamedTuple):
    """Each changes whenever that part of the compiled site, or one before it, may change."""

    roads: str
    links: str  # with their traffic
    operations: str  # so this one stands for the whole site


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    version: str  # a hash of its files
    settings: SiteSettings
    network: Network
    roads: Roads  # the ids, names and shapes of the network's links
    workshops: tuple[Workshop, ...]
    stopping_places: tuple[StoppingPlace, ...]
    faults: FaultTable
    warnings: tuple[str, ...]  # about its files
    cache_keys: CacheKeys
    limits: tuple[Limit, ...] = ()  # by their numbers in `network.limited_links`
    spares: tuple[SpareTruck, ...] = ()

    def __repr__(self) -> str:
        return f"<Site {self.settings.name!r}, version {self.version}>"

    def find_node(self, node_id: str) -> int | None:
        return self.roads.find_node(node_id)

    def find_links(self, link_id: str) -> tuple[int, ...]:
        """An undirected link gives two, the forward one first."""
        return self.roads.find_links(link_id)

    def find_workshop(self, workshop_id: str) -> int | None:
        return self._workshop_indices.get(canonical_id(workshop_id))

    def find_spare(self, spare_id: str) -> int | None:
        return self._spare_indices.get(canonical_id(spare_id))

    def links_between(self, from_node: int, to_node: int) -> tuple[int, ...]:
        outgoing = self.roads.outgoing.of_node(from_node)
        ends_there = self.network.links["to_node"][outgoing] == to_node
        return tuple(outgoing[ends_there].tolist())

    def limits_on(self, link: int) -> list[int]:
        """Their numbers."""
        first, end = self.network.limited_links[:, 0].searchsorted(np.array([link, link + 1], np.int32))
        numbers: list[int] = self.network.limited_links[first:end, 1].tolist()
        return numbers

    def has_counted_traffic(self, links: Ints) -> Bools:
        """For each link: true for hourly flows or a daily volume, and false for a guess or no traffic."""
        is_counted: Bools = self.network.links["flags"][links] & _NOT_COUNTED == 0
        return is_counted

    def node_id(self, node: int) -> str:
        return self.roads.node_ids[node]

    def node_ids(self, nodes: Iterable[int] | Ints) -> list[str]:
        return self.roads.node_ids.take(nodes)

    def link_id(self, link: int) -> str:
        road = self.roads.link_road[link]
        return self.roads.road_ids[road]

    def node_lat_lon(self, node: int) -> tuple[float, float] | None:
        """None when the site has no usable coordinates."""
        if not self.roads.geometry.usable:
            return None
        lat, lon = self.roads.geometry.nodes[node].tolist()
        return lat / UNITS_PER_DEGREE, lon / UNITS_PER_DEGREE

    @cached_property
    def _spare_indices(self) -> dict[str, int]:
        return {spare.spare_id: index for index, spare in enumerate(self.spares)}

    @cached_property
    def _workshop_indices(self) -> dict[str, int]:
        return {workshop.workshop_id: index for index, workshop in enumerate(self.workshops)}
