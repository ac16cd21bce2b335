"""What the GMNS files say, in arrays.

A road is one row of link.csv. It gives one link, or two if it is undirected.
The fields of `Roads` and `Geometry` are stored by name in a compiled site, so they cannot be renamed.
"""

from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Floats, Ints, Records
from limphome.site.geometry.boxes import BoxIndex
from limphome.site.geometry.globe import UNITS_PER_DEGREE
from limphome.site.packed import Texts
from limphome.site.tables.cells import canonical_id


class NodeFlag(IntFlag):
    CUT_OFF = 1  # a truck cannot both reach it from the main network and get back
    CARRIAGEWAY = 2  # only one-way motorway links meet here, so nothing can be delivered
    NO_ROAD = 4


@dataclass(frozen=True, eq=False)
class Geometry:
    """Points as rows of (lat, lon) in `UNITS_PER_DEGREE`. A site with no usable coordinates has none."""

    nodes: Ints  # the point of each node
    points: Ints  # of all roads, one road after another, each from its from-node to its to-node
    starts: Ints  # road `r` has `points[starts[r]:starts[r + 1]]`

    @classmethod
    def empty(cls) -> "Geometry":
        return cls(
            nodes=np.empty((0, 2), np.int32),
            points=np.empty((0, 2), np.int32),
            starts=np.empty(0, np.int32),
        )

    @property
    def usable(self) -> bool:
        return len(self.points) > 0

    def shape(self, road: int) -> Floats:
        """The road's points as rows of (lat, lon) in degrees."""
        return self.points[self.starts[road] : self.starts[road + 1]] / UNITS_PER_DEGREE

    @cached_property
    def index(self) -> BoxIndex:
        return BoxIndex(self.points, self.starts)


class OutgoingLinks(NamedTuple):
    """The links that start at each node."""

    links: Ints  # all links, sorted by from-node
    starts: Ints  # where each node's links start in `links`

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

    @cached_property
    def outgoing(self) -> OutgoingLinks:
        from_nodes = self.links["from_node"]
        link_counts = np.bincount(from_nodes, minlength=len(self.node_ids))
        return OutgoingLinks(
            links=np.argsort(from_nodes, kind="stable").astype(np.int32),
            starts=np.concatenate(([0], np.cumsum(link_counts))).astype(np.int32),
        )
