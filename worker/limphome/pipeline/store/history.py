"""Each alarm's history: the events that a worker writes for it, and reading them back."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from limphome.messages.history import AlarmHistory, EventKind, HistoryEvent
from limphome.messages.recommendation import Recommendation
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.streams import Entry, entries_of, read_by_id

_PAGE_SIZE = 200


def event_json(kind: EventKind, **fields: object) -> str:
    """lua/shared/history.lua adds the time."""
    return json.dumps({"kind": kind, **{name: value for name, value in fields.items() if value is not None}})


def answer_event_json(answer: Recommendation, *, is_choice: bool = False) -> str:
    if is_choice and answer.chosen and answer.choice:
        chosen = answer.decision(answer.chosen)
        who = answer.choice.model_dump(include={"by", "sender", "note"})
        return event_json(
            EventKind.CHOSEN, text=chosen.summary, revision=answer.revision, cost=chosen.cost, **who
        )
    pick = answer.decision(answer.recommended)
    return event_json(
        EventKind.ADVISED,
        text=pick.summary,
        revision=answer.revision,
        reason=answer.revision_reason,
        cost=pick.cost,
        about=None if answer.revision_reason else _about(answer),
    )


def history_of(store: Store, alarm_id: str) -> AlarmHistory | None:
    """Of an open alarm, or of one that has closed within the retention. `closed_alarms` has older ones."""
    keys = store.keys
    transaction = store.redis.pipeline(transaction=True)
    transaction.lrange(keys.events_prefix + alarm_id, 0, -1)
    transaction.hmget(keys.alarm_prefix + alarm_id, ["vehicle_id", "time_s", "closed"])
    transaction.hexists(keys.open, alarm_id)
    events, (vehicle_id, time_s, closed_id), is_open = transaction.execute()
    if is_open:
        return _history(None, alarm_id, vehicle_id=vehicle_id, alarm_time_s=time_s, stored_events=events)
    found = read_by_id(store, keys.history, [closed_id.decode()]) if closed_id else []
    return _closed(found[0]) if found else None


def closed_alarms(store: Store, before_id: str | None = None) -> Iterator[AlarmHistory]:
    """The latest to close first. `before_id` is the `id` of one that was read earlier."""
    stream = store.keys.history
    end = f"({before_id}" if before_id else "+"
    while page := entries_of(stream, store.redis.xrevrange(stream, end, count=_PAGE_SIZE)):
        yield from map(_closed, page)
        end = f"({page[-1].id}"


def _about(answer: Recommendation) -> dict[str, str | None]:
    fault = answer.fault
    return {
        "vehicle_id": answer.vehicle_id,
        "alarm_time": answer.alarm_time.isoformat(),
        "fault_code": fault.code if fault else None,
        "fault_name": (fault.name or fault.description) if fault else None,
        "lamp": fault.lamp if fault else None,
    }


def _closed(entry: Entry) -> AlarmHistory:
    fields = entry.fields
    return _history(
        entry.id,
        fields[b"alarm_id"].decode(),
        vehicle_id=fields[b"vehicle_id"],
        alarm_time_s=fields[b"alarm_time_s"],
        stored_events=fields[b"events"].split(b"\n"),
    )


def _history(
    entry_id: str | None,
    alarm_id: str,
    *,
    vehicle_id: bytes | None,
    alarm_time_s: bytes | None,
    stored_events: Sequence[bytes],
) -> AlarmHistory:
    """An alarm that version 1.0 answered has no event that says what it is about."""
    about: dict[str, Any] = dict.fromkeys(("fault_code", "fault_name", "lamp"))
    about["vehicle_id"] = (vehicle_id or b"").decode()
    first_alarm_time = None
    events = []
    count = 0
    for stored in stored_events:
        number, time_ms, text = stored.split(b" ", 2)
        fields = json.loads(text)
        about |= fields.pop("about", {})
        first_alarm_time = first_alarm_time or about.get("alarm_time")
        events.append(HistoryEvent(time=datetime.fromtimestamp(int(time_ms) / 1000, UTC), **fields))
        count = int(number)
    if first_alarm_time is None:
        first_alarm_time = (
            datetime.fromtimestamp(float(alarm_time_s), UTC) if alarm_time_s else events[0].time
        )
    about["alarm_time"] = first_alarm_time
    return AlarmHistory(
        id=entry_id, alarm_id=alarm_id, events=events, events_left_out=count - len(events), **about
    )
