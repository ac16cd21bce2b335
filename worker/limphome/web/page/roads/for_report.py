"""The tiles that go into a report: as many as fit its limit, those that matter most first."""

from collections.abc import Iterable, Iterator
from typing import TypedDict

import numpy as np
import polyline

from limphome.messages.recommendation import Decision, Place, Recommendation
from limphome.model.arrays import Floats, sums_before
from limphome.web.page.roads.mercator import Tile, positions_of, tiles_over
from limphome.web.page.roads.tiles import FINEST_ZOOM, RoadTiles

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
    truck = _position(places.truck, truck=None)
    all_places = [places.truck, *workshops[:1], *places.customers, *places.stops, *workshops[1:]]
    spots = [_position(place, truck) for place in all_places]
    pick_routes = _routes([pick], truck)
    all_routes = _routes(answer.decisions, truck)

    everything = np.vstack([truck, *all_routes])
    width = np.ptp(everything, axis=0).max()
    overview_zooms = [zoom for zoom in zooms if zoom < FINEST_ZOOM and width * 2**zoom <= _MAP_WIDTH_TILES]
    main_road_zooms = [zoom for zoom in zooms if zoom < FINEST_ZOOM]

    yield from _around([everything], overview_zooms, _NEAR)
    yield from _around(spots, zooms, margin_tiles=0)
    yield from _around([truck], zooms, _NEAR)
    yield from _around(spots, zooms, _CLOSE)
    yield from _around([everything], overview_zooms, _WIDE)
    yield from _along(pick_routes, main_road_zooms, _CLOSE)
    yield from _around(spots, zooms, _NEAR)
    yield from _along(all_routes, main_road_zooms, _NEAR)
    yield from _along(pick_routes, zooms, _CLOSE)
    yield from _around(spots, zooms, _WIDE)
    yield from _along(all_routes, zooms, _CLOSE)


def _around(shapes: Iterable[Floats], zooms: list[int], margin_tiles: float) -> Iterator[Tile]:
    for shape in shapes:
        for zoom in zooms:
            yield from tiles_over(shape, zoom, margin_tiles)


def _along(routes: list[Floats], zooms: list[int], margin_tiles: float) -> Iterator[Tile]:
    """Routes share most of their way, so each stretch counts once."""
    for zoom in zooms:
        spacing = _CLOSE / 2**zoom
        samples = (sample for route in routes for sample in _evenly_spaced(route, spacing))
        stretches = np.array(list(dict.fromkeys(samples))) * spacing
        for stretch in stretches:
            yield from tiles_over(stretch[None], zoom, margin_tiles)


def _evenly_spaced(route: Floats, spacing: float) -> Iterator[tuple[int, int]]:
    """Positions along the route, in whole multiples of `spacing`."""
    distances = sums_before(np.hypot(*np.diff(route, axis=0).T))
    wanted = np.arange(0, distances[-1] + spacing, spacing)
    xs, ys = (np.round(np.interp(wanted, distances, column) / spacing).tolist() for column in route.T)
    return zip(xs, ys, strict=True)


def _routes(decisions: list[Decision], truck: Floats) -> list[Floats]:
    routes = (route for each in decisions for route in (each.first_route, each.tow_route, each.second_route))
    polylines = dict.fromkeys(route.polyline for route in routes if route and route.polyline)
    return [_beside(positions_of(np.array(polyline.decode(text))), truck) for text in polylines]


def _position(place: Place, truck: Floats | None) -> Floats:
    position = positions_of(np.array([[place.lat, place.lon]]))
    return position if truck is None else _beside(position, truck)


def _beside(positions: Floats, truck: Floats) -> Floats:
    """On the truck's side of the date line."""
    return positions - np.round(positions - truck) * (1, 0)
