"""A site as bytes, for the disk cache and for Redis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from limphome.model.arrays import Ints
from limphome.model.network import LinkFlag, Network, Profiles
from limphome.site.faults import FaultRow, FaultTable
from limphome.site.roads import Roads
from limphome.site.settings import SiteSettings
from limphome.site.site import Site, StoppingPlace, Workshop
from limphome.site.storage import archive

_TRAFFIC_FLAGS = int(LinkFlag.NO_TRAFFIC_DATA | LinkFlag.GUESSED_TRAFFIC)


class Facts(BaseModel):
    """The small parts of a site."""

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
    link_profile: Ints
    link_flags: NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Operations:
    """All but the roads. It changes far more often than they do, so the cache keeps it apart."""

    facts: NDArray[np.uint8]  # `Facts` as JSON
    traffic: LinkTraffic


@dataclass(frozen=True, eq=False)
class _Whole:
    roads: Roads
    operations: Operations


def assemble(roads: Roads, operations: Operations) -> Site:
    """The site takes the roads over: their links get its traffic."""
    try:
        facts = Facts.model_validate_json(operations.facts.tobytes())
    except ValidationError:
        raise archive.damaged() from None
    traffic, links = operations.traffic, roads.links
    links["profile"] = traffic.link_profile
    links["flags"] = links["flags"] & ~_TRAFFIC_FLAGS | traffic.link_flags
    network = Network(len(roads.node_ids), links, roads.banned_turns, traffic.profiles)
    faults = FaultTable(facts.faults)
    return Site(
        facts.version, facts.settings, network, roads, facts.workshops, facts.stops, faults, facts.warnings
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
        site.network.profiles, links["profile"], (links["flags"] & _TRAFFIC_FLAGS).astype(np.uint8)
    )
    return b"".join(archive.pack(_Whole(site.roads, Operations(facts.packed(), traffic))))


def from_bytes(data: bytes) -> Site:
    """Raises LimphomeError if the bytes are damaged or in a newer format."""
    whole = archive.unpack(_Whole, data)
    return assemble(whole.roads, whole.operations)
