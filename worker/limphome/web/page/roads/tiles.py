"""The roads of a site, tile by tile.

A tile has a text for each rank of road, from a motorway to a street. It is lines with spaces between them.
A line is an encoded polyline of whole (x, y), from 0 to `TILE_UNITS`, east and south of the tile's corner.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Ints
from limphome.web.page.roads.mercator import Tile

# Each zoom serves two of the map's. At the finest, a unit is at most 1.2 m, as in the routes' polylines.
FINEST_ZOOM = 13
ZOOMS = range(1, FINEST_ZOOM + 1, 2)
TILE_UNITS = 4096
RANKS = range(4)
LINE_SEPARATOR = " "
RANK_SEPARATOR = ";"


@dataclass(frozen=True, eq=False)
class RoadTiles:
    zooms: Ints  # those that it has, ascending; none if the site has no usable coordinates
    numbers: Ints  # of the tiles that have a road, ascending
    starts: NDArray[np.uint32]  # tile `t` has `text[starts[t]:starts[t + 1]]`
    text: NDArray[np.uint8]

    def texts_of(self, tile: Tile) -> list[str]:
        """By rank. A tile with no road has none."""
        # With any other dtype, numpy would convert all of `numbers` for each search.
        index = int(self.numbers.searchsorted(np.int32(tile.number)))
        if index == len(self.numbers) or self.numbers[index] != tile.number:
            return []
        text = self.text[self.starts[index] : self.starts[index + 1]]
        return text.tobytes().decode().split(RANK_SEPARATOR)
