"""The roads around a point in one reply, as the page of version 1.0 asks for them."""

import math
from typing import TypedDict

import numpy as np
import polyline

from limphome.model.arrays import Floats, Ints
from limphome.site.geometry.globe import EARTH_RADIUS_M
from limphome.web.page.roads.mercator import Tile, degrees_of, positions_of, tiles_over
from limphome.web.page.roads.tiles import RANKS, TILE_UNITS, RoadTiles

MAX_POINTS = 80_000
_STEPS_PER_DEGREE = 100_000
_MAX_RADIUS_TILES = 4
_MAX_BYTES_READ = 700_000


class RoadLayer(TypedDict):
    """The lines of one rank."""

    rank: int  # from 0, a motorway, to 3, a street
    lengths: list[int]  # points in each line
    steps: list[int]  # north and east from the point before, in `_STEPS_PER_DEGREE`; the first is from 0, 0


def roads_in_circle(tiles: RoadTiles, lat: float, lon: float, radius_m: float) -> list[RoadLayer]:
    """As many whole ranks as fit, from the finest zoom at which the circle touches few enough tiles."""
    centre = positions_of(np.array([[lat, lon]]))
    radius = min(radius_m / (math.tau * EARTH_RADIUS_M * math.cos(math.radians(lat))), 1)
    for zoom in reversed(tiles.zooms.tolist()):
        radius_tiles = radius * 2**zoom
        if radius_tiles > _MAX_RADIUS_TILES:
            continue
        texts = {tile: tiles.texts_of(tile.wrapped()) for tile in tiles_over(centre, zoom, radius_tiles)}
        bytes_to_read = sum(len(text) for by_rank in texts.values() for text in by_rank)
        if bytes_to_read <= _MAX_BYTES_READ and (layers := _layers(texts, centre, radius)) is not None:
            return layers
    return []


def _layers(texts: dict[Tile, list[str]], centre: Floats, radius: float) -> list[RoadLayer] | None:
    """None if not even the first rank fits."""
    layers: list[RoadLayer] = []
    points_left = MAX_POINTS
    for rank in RANKS:
        positions, lengths = _decoded(texts, rank)
        if not len(lengths):
            continue
        starts = np.cumsum(lengths) - lengths
        ends_after_start = np.maximum.reduceat(positions, starts) >= centre - radius
        starts_before_end = np.minimum.reduceat(positions, starts) <= centre + radius
        is_near = (ends_after_start & starts_before_end).all(axis=1)
        degrees = degrees_of(positions[np.repeat(is_near, lengths)])
        points_left -= len(degrees)
        if points_left < 0:
            return layers or None
        if len(degrees):
            points: Ints = np.round(degrees * _STEPS_PER_DEGREE).astype(np.int32)
            steps = np.diff(points, axis=0, prepend=0)
            layers.append(
                RoadLayer(rank=rank, lengths=lengths[is_near].tolist(), steps=steps.ravel().tolist())
            )
    return layers


def _decoded(texts: dict[Tile, list[str]], rank: int) -> tuple[Floats, Ints]:
    """The positions of all lines of the rank, and how many each line has."""
    positions = [np.empty((0, 2))]
    lengths: list[int] = []
    for tile, by_rank in texts.items():
        if rank < len(by_rank) and by_rank[rank]:
            lines = [polyline.decode(line, precision=0) for line in by_rank[rank].split()]
            lengths += map(len, lines)
            units = np.array([point for line in lines for point in line])
            positions.append((units / TILE_UNITS + (tile.x, tile.y)) / 2**tile.zoom)
    return np.vstack(positions), np.array(lengths, np.int32)
