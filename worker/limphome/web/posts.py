"""The routes that take messages in. They give the raw body to the parser that the ingress uses."""

import codecs
import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, TypeVar

import structlog
from fastapi import APIRouter, Path, Request

from limphome.feeds.formats import FORMATS, MAX_BODY_BYTES
from limphome.log_limit import log_limit
from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import MAX_MESSAGE_BYTES, decode_json, parse_alarm, parse_update
from limphome.messages.updates import AlarmUpdate, Update
from limphome.pipeline.connect.vendor_messages import Inbox
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.refusals import heed_red_lamps
from limphome.pipeline.store.streams import append
from limphome.web import samsara
from limphome.web.backend import TheBackend
from limphome.web.bodies import read_body
from limphome.web.problems import RefusedError, documented
from limphome.web.receipts import FORBIDDEN, Receipt, nothing_usable, receipt
from limphome.web.roles import Caller, TheCaller

_MAX_RECORDS = 10_000

Message = TypeVar("Message")
Refused = list[tuple[str, MessageError]]

log = structlog.get_logger()
router = APIRouter(prefix="/v1", tags=["in"], responses=documented(408, 413, 415, 422))


@router.post("/alarms", status_code=202)
async def post_alarms(request: Request, backend: TheBackend, caller: TheCaller) -> Receipt:
    """One alarm, or many as an array or JSON Lines. Sending an alarm twice is harmless."""
    body = await read_body(request, MAX_MESSAGE_BYTES)
    alarms, refused = await backend.call(
        _store_messages, backend.store.keys.alarms, parse_alarm, body, caller
    )
    return receipt(alarm_ids=[alarm.alarm_id for alarm in alarms], updates=0, refused=refused)


@router.post("/updates", status_code=202)
async def post_updates(request: Request, backend: TheBackend, caller: TheCaller) -> Receipt:
    """One update, or many as an array or JSON Lines. They apply to every alarm posted after this answer.

    `choice` and `close` need the role `dispatcher`.
    """
    body = await read_body(request, MAX_MESSAGE_BYTES)
    parse = partial(_parse_update_from, caller)
    updates, refused = await backend.call(_store_messages, backend.store.keys.state, parse, body, caller)
    return receipt(alarm_ids=[], updates=len(updates), refused=refused)


@router.post("/feeds/{format}", status_code=202, responses=documented(404))
async def post_feed(
    format: Annotated[str, Path(json_schema_extra={"enum": list(FORMATS)})],
    request: Request,
    backend: TheBackend,
) -> Receipt:
    """A vendor's message as the vendor sends it. One that holds no fault is no error.

    For `samsara`, a valid `X-Samsara-Signature` stands in for the token.
    """
    if format not in FORMATS:
        raise RefusedError(
            404, "not_found", f"the format must be one of {', '.join(FORMATS)}", field="format"
        )
    # A vendor shows its user little of our answer, so the log is where a mistake can be found.
    try:
        body = await _vendor_body(request)
        answer = await backend.call(_store_vendor_message, request.state.inbox, format, body)
    except (MessageError, RefusedError) as error:
        if log_limit.allows(event := "a vendor's message was refused"):
            log.warning(event, format=format, cause=str(error))
        raise
    if answer.refusals and log_limit.allows(event := "records were left out"):
        first = answer.refusals[0]
        log.warning(event, format=format, count=answer.refused, first=first.message)
    return answer


async def _vendor_body(request: Request) -> bytes:
    if not getattr(request.state, "needs_signature", False):
        return await read_body(request, MAX_BODY_BYTES)
    samsara.check_headers(request.headers)
    # The sender is unknown until the body has been read, so it gets the lower limit.
    body = await read_body(request, MAX_MESSAGE_BYTES)
    samsara.check_signature(request.state.samsara_key, request.headers, body)
    return body


def _store_vendor_message(_: Store, inbox: Inbox, format_name: str, body: bytes) -> Receipt:
    stored = inbox.store(format_name, body)
    has_good_record = stored.records > len(stored.refused)
    if stored.refused and not (stored.alarm_ids or stored.updates or has_good_record):
        raise nothing_usable(stored.refused)
    return receipt(alarm_ids=stored.alarm_ids, updates=stored.updates, refused=stored.refused)


def _parse_update_from(caller: Caller, text: bytes) -> Update:
    update = parse_update(text)
    if isinstance(update, AlarmUpdate) and not caller.may_dispatch:
        cause = f"`{update.type}` needs the role dispatcher, and the token's role is {caller.role}"
        raise MessageError(FORBIDDEN, cause, field="type")
    return update


def _store_messages(
    store: Store, stream: str, parse: Callable[[bytes], Message], body: bytes, caller: Caller
) -> tuple[list[Message], Refused]:
    messages = []
    texts = []
    refused: Refused = []
    try:
        records = _records(body)
    except MessageError as error:
        heed_red_lamps(store, [(body, error)] if error.reason == Reason.INVALID_JSON else [])
        raise
    for where, text in records.items():
        try:
            messages.append(parse(text))
        except MessageError as error:
            refused.append((where, error))
        else:
            texts.append(text)
    append(store, ((stream, text) for text in texts), sender=caller.name)
    heed_red_lamps(store, [(records[where], error) for where, error in refused], accepted=texts)
    if refused and not messages:
        raise nothing_usable(refused)
    return messages, refused


def _records(body: bytes) -> Mapping[str, bytes]:
    """Each message by its place in the body, which is one message, an array or JSON Lines."""
    try:
        value = decode_json(body)
    except MessageError:
        if lines := _json_lines(body):
            return lines
        raise
    if not isinstance(value, list):
        return {"": body}
    _check_count(len(value))
    return {
        f"[{index}]": json.dumps(record, ensure_ascii=False, separators=(",", ":")).encode()
        for index, record in enumerate(value)
    }


def _json_lines(body: bytes) -> Mapping[str, bytes]:
    """Empty unless it looks like JSON Lines: no array, and a whole object on one of several lines."""
    text = body.removeprefix(codecs.BOM_UTF8)
    lines = {f"line {number}": line for number, line in enumerate(text.splitlines(), 1) if line.strip()}
    if len(lines) < 2 or text.lstrip().startswith(b"["):
        return {}
    _check_count(len(lines))
    has_whole_object = any(line.startswith(b"{") and line.rstrip().endswith(b"}") for line in lines.values())
    return lines if has_whole_object else {}


def _check_count(records: int) -> None:
    if records > _MAX_RECORDS:
        raise MessageError(Reason.TOO_LARGE, f"the body holds over {_MAX_RECORDS:,} messages: split it")
