"""Makes a site's tiles, once on each machine. Each zoom is made from the one that is finer."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from limphome.model.arrays import Ints
from limphome.site.road_classes import class_of
from limphome.site.roads import Roads
from limphome.site.site import Site
from limphome.site.storage.cache import shared
from limphome.web.page.roads.cutting import border_crossings, texts_by_tile
from limphome.web.page.roads.lines import BATCH_LINES, WORLD_UNITS, Lines, generalised
from limphome.web.page.roads.tiles import (
    FINEST_ZOOM,
    LINE_SEPARATOR,
    RANK_SEPARATOR,
    RANKS,
    ZOOMS,
    RoadTiles,
)

MAX_TILE_BYTES = 400_000  # some 25,000 streets

# A road's rank says how important it is.
_RANK_BY_CLASS = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 2, "tertiary": 2}
_STREET_RANK = 3
_UNKNOWN_RANK = -1
_MIN_KMH_BY_RANK = (85, 60, 45)  # for a road of no known class
# From this zoom on, a rank is always drawn. Further out, it is drawn while it crowds no tile of the site.
_MIN_ZOOM_BY_RANK = (0, 9, 11, FINEST_ZOOM)
_CROWDED_TILE_BYTES = 40_000
_CROWDED_TILE_LINES = 10_000  # before they are joined
_TILE_PIXELS = 1024  # the largest that the page draws a tile, but for the finest
_MAX_BORDER_CROSSINGS = 3_000_000
_ORDERING_CELL_BITS = 23  # a cell of 0.84 degrees

TileTexts = dict[int, bytes]  # by tile number


def tiles_version(site: Site) -> str:
    """Changes with the roads and with this code, but not with workshops, traffic or prices."""
    return hashlib.sha256(f"{site.cache_keys.roads} {_code_digest()}".encode()).hexdigest()[:16]


def road_tiles(site: Site) -> RoadTiles:
    return shared(RoadTiles, tiles_version(site), lambda: cut_into_tiles(site.roads))


@cache
def _code_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def cut_into_tiles(roads: Roads) -> RoadTiles:
    if not roads.geometry.usable:
        return _packed(zooms=[], tiles={})
    lines_by_rank = _lines_by_rank(roads)
    zooms = _zooms_that_can_be_cut(lines_by_rank.values())
    tiles: TileTexts = {}
    for zoom in reversed(zooms):
        texts_by_rank: dict[int, TileTexts] = {}
        for rank in list(lines_by_rank):
            # The site's greatest rank is never left out, and its finest zoom has every road.
            is_optional = bool(texts_by_rank) and zoom < min(_MIN_ZOOM_BY_RANK[rank], zooms[-1])
            if is_optional and _most_lines_in_a_tile(lines_by_rank[rank], zoom) > _CROWDED_TILE_LINES:
                break
            if zoom < FINEST_ZOOM:
                lines_by_rank[rank] = generalised(lines_by_rank[rank], (WORLD_UNITS >> zoom) // _TILE_PIXELS)
            texts = _texts(lines_by_rank[rank], zoom)
            if is_optional and _would_crowd(texts, texts_by_rank.values()):
                break
            texts_by_rank[rank] = texts
        lines_by_rank = {rank: lines_by_rank[rank] for rank in texts_by_rank}
        tiles |= _whole_tiles(texts_by_rank)
    return _packed(zooms, tiles)


def _lines_by_rank(roads: Roads) -> dict[int, Lines]:
    """Of the ranks that the site has, the greatest first."""
    ranks = _ranks(roads)
    lines_by_rank = {}
    for rank in RANKS:
        ordered = _neighbours_together(roads, np.flatnonzero(ranks == rank).astype(np.int32))
        batches = (ordered[first : first + BATCH_LINES] for first in range(0, len(ordered), BATCH_LINES))
        if parts := [Lines.of_roads(roads.geometry, batch).distinct() for batch in batches]:
            lines_by_rank[rank] = Lines.concatenated(parts)
    return lines_by_rank


def _ranks(roads: Roads) -> Ints:
    """Of each road."""
    rank_by_type = np.array([_rank_of_type(road_type) for road_type in roads.road_types.tolist()], np.int8)
    link_ranks = rank_by_type[roads.links["road_type"]]
    is_unknown = link_ranks == _UNKNOWN_RANK
    link_ranks[is_unknown] = np.digitize(roads.links["speed_kmh"][is_unknown], _MIN_KMH_BY_RANK)
    ranks: Ints = link_ranks[np.diff(roads.link_road, prepend=np.int32(-1)) != 0]
    return ranks


def _rank_of_type(road_type: str) -> int:
    road_class = class_of(road_type)
    if road_class is None:
        return _UNKNOWN_RANK
    return _RANK_BY_CLASS.get(road_class.name, _STREET_RANK)


def _neighbours_together(roads: Roads, indices: Ints) -> Ints:
    """Lines are compared and joined only within a batch. A street's two directions end up side by side."""
    points, starts = roads.geometry.points, roads.geometry.starts
    lats, lons = (points[starts[indices]] // 2 + points[starts[indices + 1] - 1] // 2).T
    south_to_north_in_strips = ((lons >> _ORDERING_CELL_BITS).astype(np.int64) << 32) + lats
    return indices[np.argsort(south_to_north_in_strips)]


def _zooms_that_can_be_cut(all_lines: Iterable[Lines]) -> list[int]:
    """All, unless the site is a great many straight lines that each cross hundreds of tiles."""
    batches = (batch for lines in all_lines for batch in lines.batches())
    crossings = sum(border_crossings(batch, FINEST_ZOOM) for batch in batches)
    return [zoom for zoom in ZOOMS if crossings >> (FINEST_ZOOM - zoom) <= _MAX_BORDER_CROSSINGS] or [
        ZOOMS[0]
    ]


def _most_lines_in_a_tile(lines: Lines, zoom: int) -> int:
    columns, rows = (lines.points[lines.starts] // (WORLD_UNITS >> zoom)).T
    _, counts = np.unique((rows << zoom) + columns, return_counts=True)
    return int(counts.max(initial=0))


def _texts(lines: Lines, zoom: int) -> TileTexts:
    texts: TileTexts = defaultdict(bytes)
    for batch in lines.batches():
        for number, text in texts_by_tile(batch, zoom):
            texts[number] += text
    return texts


def _would_crowd(added: TileTexts, present: Iterable[TileTexts]) -> bool:
    all_texts = [added, *present]
    tile_sizes = (sum(len(texts.get(number, b"")) for texts in all_texts) for number in added)
    return any(size > _CROWDED_TILE_BYTES for size in tile_sizes)


def _whole_tiles(texts_by_rank: dict[int, TileTexts]) -> TileTexts:
    """A tile that is too large loses whole lines from its end, where the least roads are."""
    line_separator, rank_separator = LINE_SEPARATOR.encode(), RANK_SEPARATOR.encode()
    tiles = {}
    for number in set().union(*texts_by_rank.values()):
        texts = (texts_by_rank.get(rank, {}).pop(number, b"").removeprefix(line_separator) for rank in RANKS)
        text = rank_separator.join(texts)
        if len(text) > MAX_TILE_BYTES:
            text = text[: text.rfind(line_separator, 0, MAX_TILE_BYTES)]
        tiles[number] = text
    return tiles


def _packed(zooms: list[int], tiles: TileTexts) -> RoadTiles:
    numbers = sorted(tiles)
    texts = [tiles[number] for number in numbers]
    return RoadTiles(
        zooms=np.array(zooms, np.int32),
        numbers=np.array(numbers, np.int32),
        starts=np.cumsum([0, *map(len, texts)], dtype=np.uint32),
        text=np.frombuffer(b"".join(texts), np.uint8),
    )
