"""A site as the parts that the disk cache and Redis hold. Each changes more often than the one before it.

The fields of these classes are stored by name, so they cannot be renamed.
"""

import hashlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from limphome.model.arrays import Ints, Records
from limphome.model.network import LINK, SIDE_STREETS, LinkFlag, Network, Profiles
from limphome.site.faults import FaultRow, FaultTable
from limphome.site.roads import Roads
from limphome.site.settings import SiteSettings
from limphome.site.site import CacheKeys, Site, SpareTruck, StoppingPlace, Workshop
from limphome.site.storage import archive

_TRAFFIC_FLAGS = int(LinkFlag.NO_TRAFFIC_DATA | LinkFlag.GUESSED_TRAFFIC | LinkFlag.DAILY_VOLUME)


class Facts(BaseModel):
    """The parts of a site that are small enough to be stored as JSON."""

    version: str
    settings: SiteSettings
    workshops: tuple[Workshop, ...]
    stops: tuple[StoppingPlace, ...]
    faults: tuple[FaultRow, ...]
    warnings: tuple[str, ...]
    cache_keys: CacheKeys = CacheKeys(roads="", links="", operations="")
    spares: tuple[SpareTruck, ...] = ()

    @classmethod
    def unpacked(cls, packed: NDArray[np.uint8]) -> "Facts":
        try:
            return cls.model_validate_json(packed.tobytes())
        except ValidationError:
            raise archive.DamagedSiteError from None

    def packed(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.model_dump_json(exclude_unset=True).encode(), np.uint8)


@dataclass(frozen=True, eq=False)
class LinkTraffic:
    profiles: Profiles
    link_profile: Ints  # each link's index into `profiles`
    link_flags: NDArray[np.unsignedinteger]  # only the `LinkFlag`s that are about traffic

    def write_into(self, links: Records) -> "Links":
        links["profile"] = self.link_profile
        links["flags"] &= ~_TRAFFIC_FLAGS
        links["flags"] |= self.link_flags
        return Links(links)


class Links(NamedTuple):
    """They are kept apart from the rest of the roads, because traffic.csv changes them too."""

    records: Records  # of LINK


@dataclass(frozen=True, eq=False)
class Operations:
    """What depends on the workshops, the stops and the settings."""

    facts: NDArray[np.uint8]  # `Facts` as JSON
    profiles: Profiles
    turns_round: Ints  # those of the roads, but for the ones in a yard, where there is room

    @classmethod
    def of(cls, facts: Facts, profiles: Profiles, roads: Roads) -> "Operations":
        is_yard = np.zeros(len(roads.node_ids), bool)
        is_yard[[shop.node for shop in facts.workshops] + [stop.node for stop in facts.stops]] = True
        in_a_yard = is_yard[roads.links["to_node"][roads.turns_round[:, 0]]]
        return cls(facts=facts.packed(), profiles=profiles, turns_round=roads.turns_round[~in_a_yard])


class Parts(NamedTuple):
    roads: Roads  # without their links
    links: Links
    operations: Operations


@dataclass(frozen=True, eq=False)
class _OperationsOfFormat1:
    facts: NDArray[np.uint8]
    traffic: LinkTraffic


@dataclass(frozen=True, eq=False)
class _SiteOfFormat1:
    roads: Roads
    operations: _OperationsOfFormat1


def without_links(roads: Roads) -> Roads:
    return replace(roads, links=np.empty(0, LINK))


def assemble(parts: Parts) -> Site:
    """It reads no array of the map's size, so a country opens as quickly as a town."""
    facts = Facts.unpacked(parts.operations.facts)
    roads = replace(parts.roads, links=parts.links.records)
    network = Network(
        node_count=len(roads.node_ids),
        links=roads.links,
        banned_turns=roads.banned_turns,
        profiles=parts.operations.profiles,
        side_street_types=tuple(
            kind for name in SIDE_STREETS if (kind := roads.road_types.find(name)) is not None
        ),
        is_strict=roads.is_strict,
        turns_round=parts.operations.turns_round,
        banned_paths=roads.banned_paths,
        limited_links=roads.limits.links,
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
        limits=roads.limits.as_tuple(),
        cache_keys=facts.cache_keys,
        spares=facts.spares,
    )


def parts_of(site: Site) -> Parts:
    facts = Facts(
        version=site.version,
        settings=site.settings,
        workshops=site.workshops,
        stops=site.stopping_places,
        faults=site.faults.rows,
        warnings=site.warnings,
        cache_keys=site.cache_keys,
        spares=site.spares,
    )
    network = site.network
    operations = Operations(facts=facts.packed(), profiles=network.profiles, turns_round=network.turns_round)
    return Parts(roads=without_links(site.roads), links=Links(network.links), operations=operations)


def to_bytes(site: Site) -> bytes:
    return b"".join(archive.pack(parts_of(site)))


def from_bytes(data: bytes) -> Site:
    """Raises LimphomeError if the bytes are damaged or in a newer format."""
    is_format_1 = archive.read_header(data).format == 1
    return assemble(_parts_of_format_1(data) if is_format_1 else archive.unpack(Parts, data))


def _parts_of_format_1(data: bytes) -> Parts:
    stored = archive.unpack(_SiteOfFormat1, data)
    roads = stored.roads.indexed()
    traffic = stored.operations.traffic
    key = hashlib.sha256(data).hexdigest()
    facts = Facts.unpacked(stored.operations.facts)
    facts.cache_keys = CacheKeys(roads=key, links=key, operations=key)
    return Parts(
        roads=without_links(roads),
        links=traffic.write_into(roads.links),
        operations=Operations.of(facts, traffic.profiles, roads),
    )
