"""The live page and the routes that feed it. They are the page's own, and no part of the public API."""

from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import APIRouter, Query, Request, Response

from limphome.messages.history import AlarmHistory
from limphome.messages.recommendation import Recommendation
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.history import history_of
from limphome.pipeline.store.open_alarms import revisions
from limphome.web.backend import TheBackend
from limphome.web.page import actions, now
from limphome.web.page.desk import TheDesk
from limphome.web.page.listing import alarm_listing, newest_letters
from limphome.web.page.responses import compressed_response
from limphome.web.page.roads import routes as roads
from limphome.web.problems import RefusedError

_HERE = Path(__file__).parent
# Not from `mimetypes`: on Windows that reads the registry, where scripts are often plain text.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FILES = {
    path.relative_to(_HERE).as_posix(): path for path in _HERE.rglob("*") if path.suffix in _MEDIA_TYPES
}
_CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src {images}; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_MAX_ROWS = 10_000
_REVISIONS_SHOWN = 50

router = APIRouter(include_in_schema=False)
for part in (roads, now, actions):
    router.include_router(part.router)


@router.get("/")
async def page(backend: TheBackend) -> Response:
    images = "'self'"
    if tile_url := backend.store.settings.tile_url:
        parts = urlsplit(tile_url.replace("{s}", "*"))
        # Leaflet cancels a tile by giving it an empty `data:` image.
        images += f" data: {parts.scheme}://{parts.netloc}"
    headers = {
        "Content-Security-Policy": _CONTENT_SECURITY_POLICY.format(images=images),
        "Referrer-Policy": "no-referrer",
    }
    return Response((_HERE / "static/index.html").read_bytes(), headers=headers, media_type="text/html")


@router.get("/page/files/{name:path}")
def page_file(name: str, request: Request) -> Response:
    if name not in _FILES:
        raise RefusedError(404, "not_found", "the page has no such file")
    return compressed_response(request, _FILES[name].read_bytes(), _MEDIA_TYPES[_FILES[name].suffix])


@router.get("/page/alarms")
async def page_alarms(
    request: Request,
    backend: TheBackend,
    desk: TheDesk,
    limit: Annotated[int, Query(ge=1, le=_MAX_ROWS)] = 100,
    find: Annotated[str, Query(max_length=200)] = "",
    watched: str | None = None,
) -> Response:
    def respond(store: Store) -> Response:
        listing = alarm_listing(store, desk.alarms.rows(store), find=find, limit=limit, watched_id=watched)
        return compressed_response(request, listing.model_dump_json().encode())

    response = await backend.call(respond)
    # An open page asks this every few seconds, so a site's roads are ready before its first alarm.
    roads.current_tiles(request).refresh()
    return response


@router.get("/page/revisions")
async def page_revisions(request: Request, backend: TheBackend, alarm: str) -> Response:
    def respond(store: Store) -> Response:
        # Reading an answer gives it the fields that the release which stored it did not have.
        answers = map(Recommendation.model_validate_json, revisions(store, alarm)[-_REVISIONS_SHOWN:])
        listed = ",".join(answer.model_dump_json() for answer in answers)
        return compressed_response(request, f"[{listed}]".encode())

    return await backend.call(respond)


@router.get("/page/history")
async def page_history(backend: TheBackend, alarm: str) -> AlarmHistory | None:
    """Null is no error here: an alarm that an earlier release closed has none."""
    return await backend.call(history_of, alarm)


@router.get("/page/tiles")
async def page_tiles(backend: TheBackend) -> dict[str, str] | None:
    settings = backend.store.settings
    return {"url": settings.tile_url, "attribution": settings.tile_attribution} if settings.tile_url else None


@router.get("/page/dead-letters")
async def page_dead_letters(backend: TheBackend, desk: TheDesk) -> dict[str, Any]:
    site = await backend.call(lambda _: desk.site_if_any())
    return {
        "time_zone": site.settings.time_zone if site else "UTC",
        "letters": await backend.call(newest_letters),
    }
