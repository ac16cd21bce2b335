"""What the GMNS files say, in arrays.

A road is one row of link.csv. It gives one link, or two if it is undirected.
The fields of `Roads` are stored by name in a compiled site, so they cannot be renamed. One that an older
format lacks takes its default.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import IntFlag
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import NO_LINKS, Bools, Ints, Records, no_pairs, spans
from limphome.site.geometry.lines import Geometry
from limphome.site.limits import StoredLimits
from limphome.site.packed import Texts
from limphome.site.road_classes import CLASSES, class_of
from limphome.site.surroundings import Surroundings
from limphome.site.tables.cells import canonical_id


class NodeFlag(IntFlag):
    CUT_OFF = 1  # a truck cannot both reach it from the main network and get back
    CARRIAGEWAY = 2  # only one-way motorway links meet here, so nothing can be delivered
    NO_ROAD = 4


@dataclass(frozen=True, eq=False)
class BannedPaths:
    """Path `p` has the links `links[starts[p]:starts[p + 1]]`."""

    links: Ints = field(default_factory=NO_LINKS.copy)
    starts: Ints = field(default_factory=lambda: np.zeros(1, np.int32))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return (tuple(self.links[first:end].tolist()) for first, end in pairwise(self.starts))

    def __contains__(self, path: object) -> bool:
        return any(path == each for each in self)


class OutgoingLinks(NamedTuple):
    """The links that start at each node."""

    links: Ints  # all links, sorted by from-node
    starts: Ints  # where each node's links start in `links`

    @classmethod
    def of(cls, links: Records, node_count: int) -> "OutgoingLinks":
        from_nodes = links["from_node"]
        starts = np.zeros(node_count + 1, np.int32)
        np.cumsum(np.bincount(from_nodes, minlength=node_count), out=starts[1:])
        return cls(links=np.argsort(from_nodes, kind="stable").astype(np.int32), starts=starts)

    def of_node(self, node: int) -> Ints:
        return self.links[self.starts[node] : self.starts[node + 1]]


@dataclass(frozen=True, eq=False)
class Roads:
    links: Records  # of LINK
    link_road: Ints  # each link's road, ascending; of a road's two links, the second runs backwards
    banned_turns: Ints  # rows of (link in, link out)
    node_ids: Texts
    node_flags: NDArray[np.uint8]  # each node's `NodeFlag`s
    main_parts: Ints  # the node count of each large strongly connected component
    road_ids: Texts  # each road's `link_id`
    road_name: Ints  # each road's index into `names`
    road_lanes: NDArray[np.float32]
    names: Texts  # the distinct road names; the first is ""
    road_types: Texts  # the distinct `facility_type`s, casefolded; a link's `road_type` is an index here
    left_out_ids: Texts  # the `link_id`s of footpaths and the like
    geometry: Geometry
    warnings: Texts  # about the GMNS files
    strict_flag: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(1, np.uint8))
    turns_round: Ints = field(default_factory=no_pairs)  # rows of (link in, link out), on a strict network
    banned_paths: BannedPaths = field(default_factory=BannedPaths)
    limits: StoredLimits = field(default_factory=StoredLimits)
    surroundings: Surroundings = field(default_factory=Surroundings)
    outgoing: OutgoingLinks = field(default_factory=lambda: OutgoingLinks(links=NO_LINKS, starts=NO_LINKS))
    road_other_names: Ints = field(default_factory=NO_LINKS.copy)  # as `road_name`; format 1 has none

    def indexed(self) -> "Roads":
        """With all that can be worked out from the files, so that no process has to. Format 1 lacks it."""
        has_outgoing = len(self.outgoing.starts) > 0
        return replace(
            self,
            outgoing=self.outgoing if has_outgoing else OutgoingLinks.of(self.links, len(self.node_ids)),
            geometry=self.geometry.indexed(),
            limits=self.limits.with_those_of(self.links),
            surroundings=replace(self.surroundings, lines=self.surroundings.lines.indexed()),
        )

    @property
    def is_strict(self) -> bool:
        """Whether config.csv asks for the rules that a real road map needs."""
        return bool(self.strict_flag[0])

    def find_node(self, node_id: str) -> int | None:
        return self.node_ids.find(canonical_id(node_id))

    def find_links(self, link_id: str) -> tuple[int, ...]:
        road = self.road_ids.find(canonical_id(link_id))
        if road is None:
            return ()
        # With any other dtype, numpy would convert all of `link_road` for each search.
        first, end = self.link_road.searchsorted(np.array([road, road + 1], np.int32))
        return tuple(range(first, end))

    def runs_backwards(self, link: int) -> bool:
        """Whether it is the second link of an undirected road, which runs against the road's points."""
        return link > 0 and bool(self.link_road[link] == self.link_road[link - 1])

    def forward_links(self, road_indices: Ints) -> Ints:
        return self.link_road.searchsorted(road_indices).astype(np.int32)

    def turns_from(self, inbound: Ints) -> Ints:
        """Rows of (link in, link out), banned or not."""
        starts = self.outgoing.starts
        nodes = self.links["to_node"][inbound]
        turn_counts = starts[nodes + 1] - starts[nodes]
        outbound = self.outgoing.links[spans(starts[nodes], turn_counts)]
        return np.column_stack((np.repeat(inbound, turn_counts), outbound))

    def turn_keys(self, inbound: Ints, outbound: Ints) -> NDArray[np.int64]:
        """One number for each turn, so that numpy can compare sets of turns."""
        return inbound.astype(np.int64) * len(self.links) + outbound

    @cached_property
    def type_is_motorway(self) -> Bools:
        return np.array([class_of(name) is CLASSES["motorway"] for name in self.road_types.tolist()])
