"""The routes that give answers out: one alarm's latest, and all of them as they come."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing, suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from sse_starlette import EventSourceResponse, ServerSentEvent
from starlette.convertors import PathConvertor, register_url_convertor

from limphome.json_lines import json_line
from limphome.messages.dead_letter import DeadLetter
from limphome.messages.recommendation import Recommendation
from limphome.pipeline.retry import StoreError
from limphome.pipeline.store.dead_letters import dead_letters_of
from limphome.pipeline.store.events import CURSOR_PATTERN, Cursor, current_cursor
from limphome.pipeline.store.open_alarms import latest_recommendation
from limphome.web.backend import Backend, TheBackend
from limphome.web.hub import Hub, Pulse
from limphome.web.known_tokens import KnownTokens
from limphome.web.limits import Allowance, Limits
from limphome.web.problems import RefusedError, documented

_RECONNECT_MS = 1000

AlarmId = Annotated[str, Path(description="Percent-encoded.", examples=["case-1"])]


class _AnyText(PathConvertor):
    """Starlette's `path` stops at a line break, and would give another alarm's answer."""

    regex = r"[\s\S]+"


def stream_allowance(limits: Limits) -> Allowance:
    text = f"{limits.event_streams} event streams are open already"
    return Allowance(limits.event_streams, "too_many_streams", text)


async def _hold_a_place(request: Request) -> AsyncIterator[None]:
    """From before the route's first wait until its stream has ended."""
    streams: Allowance = request.app.state.event_streams
    with streams.one_place():
        yield


register_url_convertor("text", _AnyText())
router = APIRouter(prefix="/v1", tags=["out"])


@router.get("/recommendations/{alarm_id:text}", response_model=Recommendation, responses=documented(404, 422))
async def get_recommendation(alarm_id: AlarmId, backend: TheBackend) -> Response:
    """An alarm's latest recommendation. One that no longer holds has the warning `advice_withdrawn`."""
    if data := await backend.call(latest_recommendation, alarm_id):
        return Response(data, media_type="application/json")
    raise no_recommendation()


def no_recommendation() -> RefusedError:
    text = (
        "this alarm has no recommendation: it is still waiting, was never sent, has expired, "
        "or became a dead letter (/v1/dead-letters/{alarm_id} gives the cause)"
    )
    return RefusedError(404, "not_found", text)


@router.get("/dead-letters/{alarm_id:text}", responses=documented(422))
async def get_dead_letters(alarm_id: AlarmId, backend: TheBackend) -> list[DeadLetter]:
    """The last 50 dead letters with an alarm id, oldest first. Check `vehicle_id` if ids may be shared."""
    return await backend.call(dead_letters_of, alarm_id)


@router.get(
    "/events",
    dependencies=[Depends(_hold_a_place)],
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}, **documented(422)},
)
async def follow_events(
    request: Request,
    backend: TheBackend,
    after: Annotated[
        str | None,
        Query(
            pattern=CURSOR_PATTERN, description="An event's id, or `0` for all that is kept. Default: now."
        ),
    ] = None,
    last_event_id: Annotated[
        str | None, Header(pattern=CURSOR_PATTERN, description="The same. It wins over `after`.")
    ] = None,
) -> Response:
    """Server-sent events that resume after a break.

    `recommendation` and `dead_letter` hold that message. `status` holds a `Pulse`: it comes first, on a
    change, and every 10 seconds.
    """
    hub: Hub = request.state.hub
    cursor = await _start_cursor(backend, last_event_id or after)
    events = _server_sent_events(hub, cursor, _leave_to_send_data(request))
    # No ping: the `status` event keeps the connection alive, and a browser's script can see it.
    return EventSourceResponse(events, ping=0, sep="\n")


async def _start_cursor(backend: Backend, event_id: str | None) -> Cursor:
    if event_id is None:
        return await backend.call(current_cursor)
    cursor = Cursor.parse(event_id)
    # A browser never reconnects after a 503, so a stream that resumes waits for the store.
    with suppress(StoreError, RefusedError):
        # An id from another store could lie in the future, and would hide all events until then.
        cursor = cursor.no_later_than(await backend.call(current_cursor))
    return cursor


def _leave_to_send_data(request: Request) -> asyncio.Event | None:
    """For a stream that began before the gateway could find out whether it needs a token."""
    tokens: KnownTokens = request.state.tokens
    return tokens.have_been_read if getattr(request.state, "awaits_tokens", False) else None


async def _server_sent_events(
    hub: Hub, start: Cursor, leave_to_send_data: asyncio.Event | None
) -> AsyncIterator[ServerSentEvent]:
    async with aclosing(hub.subscribe(start)) as events:
        async for cursor, event in events:
            if isinstance(event, Pulse):
                yield ServerSentEvent(
                    event.model_dump_json(exclude_none=True),
                    event="status",
                    id=str(cursor),
                    retry=_RECONNECT_MS,
                    sep="\n",
                )
            else:
                if leave_to_send_data:
                    await leave_to_send_data.wait()
                data = json_line(event.data).decode(errors="replace")
                yield ServerSentEvent(data, event=event.kind, id=str(cursor), sep="\n")
