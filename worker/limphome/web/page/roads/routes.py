"""The routes that give the live page its roads."""

import json
from collections.abc import Callable
from functools import cache
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from limphome.pipeline.connect.vendor_messages import Inbox
from limphome.pipeline.retry import NotReadyError
from limphome.web.backend import TheBackend
from limphome.web.page.responses import compressed_response
from limphome.web.page.roads.current import CurrentTiles, VersionedTiles
from limphome.web.page.roads.in_circle import roads_in_circle
from limphome.web.page.roads.mercator import Tile
from limphome.web.problems import RefusedError

_PATIENCE_S = 2
_CIRCLE_PATIENCE_S = 25  # a page of version 1.0 waits for 30 s, and does not ask again
# A tile's address holds its version. `private` keeps it out of a proxy, which would not ask for the token.
_TILE_HEADERS = {"Cache-Control": "private, max-age=604800, immutable", "Vary": "Accept-Encoding"}

router = APIRouter(prefix="/page/roads")


def current_tiles(request: Request) -> CurrentTiles:
    return _current_tiles_of(request.state.inbox)


@cache
def _current_tiles_of(inbox: Inbox) -> CurrentTiles:
    return CurrentTiles(inbox.current_site)


@router.get("/current")
async def current_roads(request: Request, backend: TheBackend) -> dict[str, str | list[int]] | None:
    """Null while there is no site, or its tiles are being made."""
    await backend.check()
    try:
        current = await current_tiles(request).wait(_PATIENCE_S)
    except NotReadyError:
        return None
    return {"version": current.version, "zooms": current.tiles.zooms.tolist()} if current else None


@router.get("/{version}/{zoom}/{x}/{y}")
async def road_tile(
    request: Request,
    version: str,
    zoom: int,
    x: Annotated[int, Path(ge=0)],
    y: Annotated[int, Path(ge=0)],
) -> Response:
    current = current_tiles(request).latest
    if current is None or current.version != version:
        # The page may have the version from another gateway.
        current = await _ready_tiles(request, _PATIENCE_S)
    if current.version != version:
        raise RefusedError(
            404, "not_found", "the site has other roads: /page/roads/current gives their version"
        )
    tile = Tile(zoom=zoom, x=x, y=y)
    _check_tile(tile, current.tiles.zooms.tolist())
    response = await _json_response(request, lambda: current.tiles.texts_of(tile))
    response.headers.update(_TILE_HEADERS)
    return response


@router.get("")
async def roads_around(
    request: Request,
    backend: TheBackend,
    lat: Annotated[float, Query(ge=-90, le=90)],
    lon: Annotated[float, Query(ge=-720, le=720)],
    radius_m: Annotated[float, Query(ge=1, le=1e8)],
) -> Response:
    await backend.check()
    try:
        current = await _ready_tiles(request, _CIRCLE_PATIENCE_S)
    except NotReadyError:
        return await _json_response(request, list)
    return await _json_response(request, lambda: roads_in_circle(current.tiles, lat, lon, radius_m))


async def _ready_tiles(request: Request, timeout_s: float) -> VersionedTiles:
    current = await current_tiles(request).wait(timeout_s)
    if current is None:
        raise RefusedError(503, "not_ready", "the site's roads are being prepared: try again")
    return current


def _check_tile(tile: Tile, zooms: list[int]) -> None:
    if tile.zoom not in zooms:
        raise RefusedError(422, "invalid_request", f"zoom: must be one of {zooms}", field="zoom")
    side = 2**tile.zoom
    for field, value in (("x", tile.x), ("y", tile.y)):
        if value >= side:
            text = f"{field}: must be less than {side} at zoom {tile.zoom}"
            raise RefusedError(422, "invalid_request", text, field=field)


async def _json_response(request: Request, content: Callable[[], object]) -> Response:
    """Reading the tiles may wait for the disk, so it is done off the event loop."""

    def respond() -> Response:
        return compressed_response(request, json.dumps(content(), separators=(",", ":")).encode())

    return await run_in_threadpool(respond)
