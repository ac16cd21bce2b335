"""What the GMNS files say, packed. A road is one row of link.csv: one link, or two if it is undirected."""

from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property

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
    """Points as (lat, lon) in `UNITS_PER_DEGREE`. All is empty for a site with no usable coordinates."""

    nodes: Ints
    points: Ints  # of road `r`, from its from-node: `points[starts[r]:starts[r + 1]]`
    starts: Ints

    @classmethod
    def none(cls) -> "Geometry":
        return cls(np.empty((0, 2), np.int32), np.empty((0, 2), np.int32), np.empty(0, np.int32))

    @property
    def usable(self) -> bool:
        return len(self.points) > 0

    def shape(self, road: int) -> Floats:
        return self.points[self.starts[road] : self.starts[road + 1]] / UNITS_PER_DEGREE

    @cached_property
    def index(self) -> BoxIndex:
        return BoxIndex(self.points, self.starts)


@dataclass(frozen=True, eq=False)
class Roads:
    links: Records  # of LINK
    link_road: Ints  # ascending; of a road's two links, the second runs backwards
    banned_turns: Ints
    node_ids: Texts
    node_flags: NDArray[np.uint8]
    main_parts: Ints  # the nodes in each large part within which a truck can go anywhere
    road_ids: Texts
    road_name: Ints  # into `names`
    road_lanes: NDArray[np.float32]
    names: Texts  # the first is ""
    road_types: Texts  # casefolded `facility_type`, by a link's `road_type`
    left_out_ids: Texts  # footpaths and the like
    geometry: Geometry
    warnings: Texts

    def find_node(self, node_id: str) -> int | None:
        return self.node_ids.find(canonical_id(node_id))

    def find_links(self, link_id: str) -> tuple[int, ...]:
        road = self.road_ids.find(canonical_id(link_id))
        if road is None:
            return ()
        return tuple(range(*self.link_road.searchsorted(np.array([road, road + 1], np.int32))))

    def runs_backwards(self, link: int) -> bool:
        return link > 0 and bool(self.link_road[link] == self.link_road[link - 1])

    @cached_property
    def leaving(self) -> tuple[Ints, Ints]:
        """(links, starts): the links out of node `n` are `links[starts[n]:starts[n + 1]]`."""
        from_node = self.links["from_node"]
        starts = np.concatenate(([0], np.cumsum(np.bincount(from_node, minlength=len(self.node_ids)))))
        return np.argsort(from_node, kind="stable").astype(np.int32), starts.astype(np.int32)
