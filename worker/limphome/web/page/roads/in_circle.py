"""The roads around a point in one reply, as the page of version 1.0 asks for them."""

import math
from typing import TypedDict

import numpy as np
import polyline

from limphome.model.arrays import Floats
from limphome.site.geometry.globe import EARTH_RADIUS_M
from limphome.web.page.roads.mercator import Tile, degrees_of, positions_of, tiles_over
from limphome.web.page.roads.tiles import RANKS, TILE_UNITS, RoadTiles

MAX_POINTS = 80_000
_STEPS_PER_DEGREE = 100_000
_MAX_RADIUS_TILES = 4
_MIN_BYTES_PER_POINT = 2


class RoadLayer(TypedDict):
    """The lines of one rank."""

    rank: int  # from 0, a motorway, to 3, a street
    lengths: list[int]  # points in each line
    steps: list[int]  # north and east from the point before, in `_STEPS_PER_DEGREE`; the first is from 0, 0


def roads_in_circle(tiles: RoadTiles, lat: float, lon: float, radius_m: float) -> list[RoadLayer]:
    """The tiles that the circle touches, at the finest zoom where they are few and small enough."""
    centre = positions_of(np.array([[lat, lon]]))
    radius = min(radius_m / (math.tau * EARTH_RADIUS_M * math.cos(math.radians(lat))), 1)
    for zoom in reversed(tiles.zooms.tolist()):
        radius_tiles = radius * 2**zoom
        if radius_tiles > _MAX_RADIUS_TILES:
            continue
        texts = {tile: tiles.texts_of(tile.wrapped()) for tile in tiles_over(centre, zoom, radius_tiles)}
        if (
            sum(len(text) for by_rank in texts.values() for text in by_rank)
            <= MAX_POINTS * _MIN_BYTES_PER_POINT
        ):
            return [layer for rank in RANKS if (layer := _layer(texts, rank))]
    return []


def _layer(texts: dict[Tile, list[str]], rank: int) -> RoadLayer | None:
    lengths: list[int] = []
    positions: list[Floats] = []
    for tile, by_rank in texts.items():
        if rank < len(by_rank) and by_rank[rank]:
            lines = [polyline.decode(line, precision=0) for line in by_rank[rank].split()]
            lengths += map(len, lines)
            units = np.array([point for line in lines for point in line])
            positions.append((units / TILE_UNITS + (tile.x, tile.y)) / 2**tile.zoom)
    if not lengths:
        return None
    points = np.round(degrees_of(np.vstack(positions)) * _STEPS_PER_DEGREE).astype(np.int32)
    return RoadLayer(rank=rank, lengths=lengths, steps=np.diff(points, axis=0, prepend=0).ravel().tolist())
