"""A site as bytes, for the disk cache and for Redis.

The fields of these classes are stored by name, so they cannot be renamed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from limphome.model.arrays import Ints
from limphome.model.network import SIDE_STREETS, LinkFlag, Network, Profiles
from limphome.site.faults import FaultRow, FaultTable
from limphome.site.limits import numbered_limits
from limphome.site.roads import Roads
from limphome.site.settings import SiteSettings
from limphome.site.site import Site, StoppingPlace, Workshop
from limphome.site.storage import archive

_TRAFFIC_FLAGS = int(LinkFlag.NO_TRAFFIC_DATA | LinkFlag.GUESSED_TRAFFIC)


class Facts(BaseModel):
    """The parts of a site that are small enough to be stored as JSON."""

    version: str
    settings: SiteSettings
    workshops: tuple[Workshop, ...]
    stops: tuple[StoppingPlace, ...]
    faults: tuple[FaultRow, ...]
    warnings: tuple[str, ...]

    def packed(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.model_dump_json(exclude_unset=True).encode(), np.uint8)


@dataclass(frozen=True, eq=False)
class LinkTraffic:
    profiles: Profiles
    link_profile: Ints  # each link's index into `profiles`
    link_flags: NDArray[np.uint8]  # only the `LinkFlag`s that are about traffic


@dataclass(frozen=True, eq=False)
class Operations:
    """All but the roads. It changes far more often than they do, so the cache keeps it apart."""

    facts: NDArray[np.uint8]  # `Facts` as JSON
    traffic: LinkTraffic


@dataclass(frozen=True, eq=False)
class _StoredSite:
    roads: Roads
    operations: Operations


def assemble(roads: Roads, operations: Operations) -> Site:
    """Writes the traffic into `roads.links` in place, so the roads cannot be shared with another site."""
    try:
        facts = Facts.model_validate_json(operations.facts.tobytes())
    except ValidationError:
        raise archive.damaged() from None
    traffic = operations.traffic
    links = roads.links
    links["profile"] = traffic.link_profile
    links["flags"] = (links["flags"] & ~_TRAFFIC_FLAGS) | traffic.link_flags
    limits = numbered_limits(links, roads.limits)
    yard_nodes = [shop.node for shop in facts.workshops] + [stop.node for stop in facts.stops]
    in_a_yard = np.isin(links["to_node"][roads.turns_round[:, 0]], yard_nodes)
    network = Network(
        node_count=len(roads.node_ids),
        links=links,
        banned_turns=roads.banned_turns,
        profiles=traffic.profiles,
        side_street_types=tuple(
            kind for name in SIDE_STREETS if (kind := roads.road_types.find(name)) is not None
        ),
        is_strict=roads.is_strict,
        turns_round=roads.turns_round[~in_a_yard],
        banned_paths=roads.banned_paths.as_tuples(),
        limited_links=limits.links,
    )
    return Site(
        version=facts.version,
        settings=facts.settings,
        network=network,
        roads=roads,
        workshops=facts.workshops,
        stopping_places=facts.stops,
        faults=FaultTable(facts.faults),
        warnings=facts.warnings,
        limits=limits.limits,
    )


def to_bytes(site: Site) -> bytes:
    facts = Facts(
        version=site.version,
        settings=site.settings,
        workshops=site.workshops,
        stops=site.stopping_places,
        faults=site.faults.rows,
        warnings=site.warnings,
    )
    links = site.network.links
    traffic = LinkTraffic(
        profiles=site.network.profiles,
        link_profile=links["profile"],
        link_flags=(links["flags"] & _TRAFFIC_FLAGS).astype(np.uint8),
    )
    operations = Operations(facts=facts.packed(), traffic=traffic)
    return b"".join(archive.pack(_StoredSite(roads=site.roads, operations=operations)))


def from_bytes(data: bytes) -> Site:
    """Raises LimphomeError if the bytes are damaged or in a newer format."""
    stored = archive.unpack(_StoredSite, data)
    return assemble(stored.roads, stored.operations)
