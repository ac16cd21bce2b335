"""The tiles that go into a report: as many as fit its limit, those that matter most first."""

from collections.abc import Iterable, Iterator
from typing import TypedDict

import numpy as np
import polyline

from limphome.messages.recommendation import Decision, Recommendation
from limphome.model.arrays import Floats, sums_before
from limphome.web.page.roads.mercator import Tile, positions_of, tiles_over
from limphome.web.page.roads.tiles import RoadTiles

MAX_ROAD_BYTES = 1_800_000
_BYTES_AROUND_A_TILE = 32  # its name, quotes and commas
_MAP_WIDTH_TILES = 4  # the most that a map shows of one zoom
# Margins, in tiles. The finest tile is 3 km wide in central Europe.
_CLOSE = 0.15
_NEAR = 0.5
_WIDE = 1.5


class EmbeddedRoads(TypedDict):
    zooms: list[int]
    tiles: dict[str, list[str]]  # by "zoom/x/y"
    is_whole_site: bool  # so a tile that is absent has no road


def embedded_roads(tiles: RoadTiles, answer: Recommendation) -> EmbeddedRoads:
    zooms = tiles.zooms.tolist()
    is_whole_site = len(tiles.text) + _BYTES_AROUND_A_TILE * len(tiles.numbers) <= MAX_ROAD_BYTES
    wanted = map(Tile.with_number, tiles.numbers.tolist()) if is_whole_site else _by_importance(answer, zooms)
    chosen = {}
    bytes_left = MAX_ROAD_BYTES
    for tile in dict.fromkeys(map(Tile.wrapped, wanted)):
        texts = tiles.texts_of(tile)
        size = sum(map(len, texts)) + _BYTES_AROUND_A_TILE
        if size <= bytes_left:
            chosen[str(tile)] = texts
            bytes_left -= size
    return EmbeddedRoads(zooms=zooms, tiles=chosen, is_whole_site=is_whole_site)


def _by_importance(answer: Recommendation, zooms: list[int]) -> Iterator[Tile]:
    """A tile may come more than once."""
    places = answer.places
    pick = answer.decision(answer.recommended)
    workshops = sorted(places.workshops, key=lambda workshop: workshop.id != pick.workshop_id)
    all_places = [places.truck, *workshops[:1], *places.customers, *places.stops, *workshops[1:]]
    positions = positions_of(np.array([(place.lat, place.lon) for place in all_places]))
    truck = positions[:1]
    spots = _beside(positions, truck)[:, None]
    routes = {text: _decoded(text, truck) for text in _polylines(answer.decisions)}
    pick_routes = [routes[text] for text in _polylines([pick])]
    other_routes = [route for text, route in routes.items() if text not in _polylines([pick])]

    trip = np.vstack([truck, *routes.values()])
    box = np.array([trip.min(axis=0), trip.max(axis=0)])
    width = np.ptp(box, axis=0).max()
    overview_zooms = [zoom for zoom in zooms[:-1] if width * 2**zoom <= _MAP_WIDTH_TILES]
    close_zooms = zooms[len(overview_zooms) :]
    main_road_zooms, street_zooms = close_zooms[:-1], close_zooms[-1:]

    yield from _around([box], overview_zooms, _NEAR)
    yield from _around(spots, close_zooms, margin_tiles=0)
    yield from _around([truck], close_zooms, _NEAR)
    yield from _around(spots, close_zooms, _CLOSE)
    yield from _along(pick_routes, main_road_zooms, _NEAR)
    yield from _around(spots, close_zooms, _NEAR)
    yield from _around([box], overview_zooms, _WIDE)
    yield from _along(other_routes, main_road_zooms, _NEAR)
    yield from _along(pick_routes, street_zooms, _CLOSE)
    yield from _along(other_routes, street_zooms, _CLOSE)
    yield from _around(spots, close_zooms, _WIDE)


def _around(shapes: Iterable[Floats], zooms: list[int], margin_tiles: float) -> Iterator[Tile]:
    for shape in shapes:
        for zoom in zooms:
            yield from tiles_over(shape, zoom, margin_tiles)


def _along(routes: list[Floats], zooms: list[int], margin_tiles: float) -> Iterator[Tile]:
    """From the start of each route to its end. The margin is at most half a tile."""
    corners = margin_tiles * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
    distances = [sums_before(np.hypot(*np.diff(route, axis=0).T)) for route in routes]
    for zoom in zooms:
        side = 1 << zoom
        samples = [_evenly_spaced(*each, margin_tiles / side) for each in zip(routes, distances, strict=True)]
        touched = np.vstack([np.empty((0, 2)), *samples])[:, None] * side + corners
        xs, ys = np.floor(touched).astype(np.int64).reshape(-1, 2).T
        _, firsts = np.unique(xs * side + ys, return_index=True)
        for first in np.sort(firsts).tolist():
            yield Tile(zoom=zoom, x=int(xs[first]), y=int(ys[first]))


def _evenly_spaced(route: Floats, distances: Floats, spacing: float) -> Floats:
    wanted = np.arange(0, distances[-1] + spacing, spacing)
    return np.column_stack([np.interp(wanted, distances, column) for column in route.T])


def _polylines(decisions: list[Decision]) -> list[str]:
    """Each once."""
    routes = (route for each in decisions for route in (each.first_route, each.tow_route, each.second_route))
    return list(dict.fromkeys(route.polyline for route in routes if route and route.polyline))


def _decoded(text: str, truck: Floats) -> Floats:
    return _beside(positions_of(np.array(polyline.decode(text))), truck)


def _beside(positions: Floats, truck: Floats) -> Floats:
    """On the truck's side of the date line."""
    return positions - np.round(positions - truck) * (1, 0)
