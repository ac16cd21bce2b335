"""What a dispatcher does on the page. Each action is an ordinary message, which the gateway dates."""

import json
import secrets
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel

from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import decode_json, parse_alarm, parse_update
from limphome.messages.updates import ALARM_UPDATE_TYPES
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.fates import fate_of
from limphome.pipeline.store.present import stored_vehicle_readings
from limphome.pipeline.store.refusals import heed_red_lamps
from limphome.pipeline.store.snapshots import decode_readings
from limphome.pipeline.store.streams import append
from limphome.stages.clock import at_second
from limphome.web.backend import TheBackend
from limphome.web.bodies import read_body
from limphome.web.page.dating import message_time_s, truck_message_time_s
from limphome.web.page.desk import Desk, TheDesk
from limphome.web.roles import TheCaller

_MAX_BODY_BYTES = 64_000
_NEW_ALARM = "alarm"
_VEHICLE_UPDATES = ("breakdown", "served", "cleared", "driver")
_SHARED_UPDATES = ("workshop", "spare")
_ACTIONS = (_NEW_ALARM, *ALARM_UPDATE_TYPES, *_VEHICLE_UPDATES, *_SHARED_UPDATES)

StreamName = Literal["alarms", "state"]

router = APIRouter(prefix="/page")


class SentMessage(BaseModel):
    stream: StreamName
    entry: str
    alarm_id: str | None


class Outcome(BaseModel):
    state: str
    """`waiting`, `taken` or `refused`."""
    reason: str | None
    message: str | None


@router.post("/actions", status_code=202)
async def act(request: Request, backend: TheBackend, desk: TheDesk, caller: TheCaller) -> SentMessage:
    """The body is a message without its `time`. A new alarm has the `type` `alarm`, and no id."""
    action = decode_json(await read_body(request, _MAX_BODY_BYTES))
    if not isinstance(action, dict) or action.get("type") not in _ACTIONS:
        raise MessageError(Reason.INVALID_MESSAGE, f"must be one of {', '.join(_ACTIONS)}", field="type")
    return await backend.call(_send, desk, action, caller.name)


@router.get("/outcome")
async def outcome(
    backend: TheBackend,
    stream: StreamName,
    entry: Annotated[str, Query(pattern=r"^[0-9]{1,18}-[0-9]{1,18}$")],
) -> Outcome:
    fate = await backend.call(fate_of, getattr(backend.store.keys, stream), entry)
    letter = fate.letter
    return Outcome(
        state=fate.state, reason=letter.reason if letter else None, message=letter.message if letter else None
    )


def _send(store: Store, desk: Desk, action: dict[str, Any], token_name: str | None) -> SentMessage:
    time = at_second(_time_s(store, desk, action), desk.site().settings.zone)
    message = action | {"time": time.isoformat(timespec="milliseconds")}
    is_alarm = action["type"] == _NEW_ALARM
    if is_alarm:
        message = _as_alarm(message, time)
    elif action["type"] in ALARM_UPDATE_TYPES and token_name:
        message["by"] = token_name
    text = json.dumps(message).encode()
    try:
        parse_alarm(text) if is_alarm else parse_update(text)
    except MessageError as error:
        heed_red_lamps(store, [(text, error)])
        raise
    stream: StreamName = "alarms" if is_alarm else "state"
    [entry_id] = append(store, [(getattr(store.keys, stream), text)], sender=token_name)
    return SentMessage(stream=stream, entry=entry_id, alarm_id=message["alarm_id"] if is_alarm else None)


def _as_alarm(message: dict[str, Any], time: datetime) -> dict[str, Any]:
    fields = {name: value for name, value in message.items() if name != "type"}
    return fields | {"alarm_id": f"desk-{time:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"}


def _time_s(store: Store, desk: Desk, action: dict[str, Any]) -> float:
    rows = desk.alarms.read_new_answers(store)
    if action["type"] in _SHARED_UPDATES:
        readings = [each for each in desk.surroundings.state().readings if each.type == action["type"]]
        return message_time_s(rows, readings, store.now_s())
    key = "alarm_id" if action["type"] in ALARM_UPDATE_TYPES else "vehicle_id"
    rows = [row for row in rows if getattr(row, key) == action.get(key)]
    readings = decode_readings(stored_vehicle_readings(store, [rows[0].vehicle_id])[0]) if rows else []
    return truck_message_time_s(rows, readings, store.now_s())
