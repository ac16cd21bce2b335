"""The routes that tell what has happened: one alarm's history, a search of the closed ones, and its CSV."""

import re
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from limphome.messages.fields import MAX_ID_CHARS, parse_time
from limphome.messages.history import AlarmHistory
from limphome.pipeline.connect.vendor_messages import Inbox
from limphome.pipeline.retry import NotReadyError
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.history import history_of
from limphome.pipeline.store.history_search import HistoryPage, HistoryQuery, folded, search_history
from limphome.stages.clock import in_zone
from limphome.web.answers import AlarmId
from limphome.web.backend import TheBackend
from limphome.web.history_csv import csv_header, csv_rows
from limphome.web.limits import Allowance, Limits
from limphome.web.problems import RefusedError, documented

_MAX_PAGE_SIZE = 500
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
# A `+` that was not percent-encoded arrives as a space.
_LOST_PLUS = re.compile(r"(:[0-9]{2}(?:\.[0-9]+)?) (?=[0-9]{2}:?[0-9]{2}$)")
_WHEN = "A day in the site's zone, such as `2026-03-10`, or an RFC 3339 time."

router = APIRouter(prefix="/v1", tags=["history"], responses=documented(422))


def export_allowance(limits: Limits) -> Allowance:
    return Allowance(limits.exports, "too_many_exports", f"{limits.exports} exports are running: try again")


async def _hold_a_place(request: Request) -> AsyncIterator[None]:
    exports: Allowance = request.app.state.exports
    with exports.one_place():
        yield


async def _query(
    request: Request,
    backend: TheBackend,
    find: Annotated[
        str, Query(max_length=200, description="Words that must all occur, in any case and order.")
    ] = "",
    vehicle: Annotated[str, Query(max_length=MAX_ID_CHARS, description="A vehicle's whole id.")] = "",
    first: Annotated[str, Query(alias="from", description=f"The earliest alarm time. {_WHEN}")] = "",
    last: Annotated[str, Query(alias="to", description=f"The latest. A day counts whole. {_WHEN}")] = "",
) -> HistoryQuery:
    first, last = first.strip(), last.strip()
    zone = await backend.call(_site_zone, request.state.inbox) if first or last else UTC
    start = _moment(first, zone, field="from") if first else None
    end = None
    if last:
        length = timedelta(days=1) if _DAY.fullmatch(last) else timedelta(microseconds=1)
        end = _moment(last, zone, field="to") + length
    if start and end and start >= end:
        raise RefusedError(422, "invalid_request", "to: is before `from`", field="to")
    return HistoryQuery(words=tuple(folded(find).split()), vehicle_id=vehicle or None, start=start, end=end)


TheQuery = Annotated[HistoryQuery, Depends(_query)]


@router.get("/history")
async def search_closed_alarms(
    backend: TheBackend,
    query: TheQuery,
    before: Annotated[
        str | None,
        Query(pattern=r"^[1-9][0-9]{0,17}-[0-9]{1,18}$", description="The `next` of the last page."),
    ] = None,
    limit: Annotated[int, Query(ge=1, le=_MAX_PAGE_SIZE)] = 50,
) -> HistoryPage:
    """One request searches a few thousand closed alarms, so a page can be short and still have a `next`."""
    return await backend.call(search_history, query, before, limit)


@router.get(
    "/history.csv",
    dependencies=[Depends(_hold_a_place)],
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def export_closed_alarms(request: Request, backend: TheBackend, query: TheQuery) -> Response:
    """Every closed alarm that matches, one a row. If the store fails meanwhile, the download fails."""
    zone = await backend.call(_site_zone, request.state.inbox)
    first_page = await backend.call(search_history, query, None, _MAX_PAGE_SIZE)

    async def pieces(page: HistoryPage) -> AsyncIterator[bytes]:
        yield csv_header()
        while True:
            yield await run_in_threadpool(csv_rows, page.alarms, zone)
            if page.next is None:
                return
            page = await backend.call(search_history, query, page.next, _MAX_PAGE_SIZE)

    headers = {"Content-Disposition": 'attachment; filename="limphome-history.csv"'}
    return StreamingResponse(pieces(first_page), headers=headers, media_type="text/csv")


@router.get("/history/{alarm_id:text}", responses=documented(404))
async def get_history(alarm_id: AlarmId, backend: TheBackend) -> AlarmHistory:
    """What was advised and chosen for an open alarm, or for one that closed within the retention."""
    if history := await backend.call(history_of, alarm_id):
        return history
    text = "this alarm was never answered, or is older than the retention: /v1/history?find= has older ones"
    raise RefusedError(404, "not_found", text)


def _site_zone(_: Store, inbox: Inbox) -> tzinfo:
    try:
        return inbox.current_site().settings.zone
    except NotReadyError:
        return UTC


def _moment(text: str, zone: tzinfo, *, field: str) -> datetime:
    try:
        if _DAY.fullmatch(text) and "1900" < text < "9000":
            return datetime.fromisoformat(text).replace(tzinfo=zone)
        return in_zone(parse_time(_LOST_PLUS.sub(r"\1+", text)), zone)
    except ValueError:
        cause = "must be a day such as 2026-03-10, or a time such as 2026-03-10T10:00:00+01:00"
        raise RefusedError(422, "invalid_request", f"{field}: {cause}", field=field) from None
