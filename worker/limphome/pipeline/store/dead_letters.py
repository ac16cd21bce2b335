"""Dead letters: making, listing and replaying them."""

import base64
import json
from collections.abc import Iterator

from limphome.messages.dead_letter import DeadLetter
from limphome.messages.errors import MessageError
from limphome.messages.glimpse import glimpse
from limphome.messages.parse import MAX_MESSAGE_BYTES
from limphome.messages.stop_order import BEFORE_REFUSED_ALARM, BEFORE_REFUSED_UPDATE, STOP
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.streams import Entry, entries_of, read_all, read_by_id

# Above the limit, so that a cut payload is refused again when it is replayed.
_MAX_PAYLOAD_BYTES = 4 * MAX_MESSAGE_BYTES


def dead_letter(entry: Entry, error: MessageError, alarm_id: str | None = None) -> DeadLetter:
    payload = _payload(entry)
    shown = glimpse(payload)
    message = error.message
    if shown.lamp == "red" and not message.startswith(STOP):
        message = BEFORE_REFUSED_ALARM + message
    if len(payload) > _MAX_PAYLOAD_BYTES:
        payload = payload[:_MAX_PAYLOAD_BYTES]
        message += f". The payload holds its first {_MAX_PAYLOAD_BYTES:,} bytes"
    try:
        text, is_text = payload.decode(), True
    except UnicodeDecodeError:
        text, is_text = base64.b64encode(payload).decode(), False
    return DeadLetter(
        alarm_id=alarm_id or error.alarm_id or shown.alarm_id,
        vehicle_id=shown.vehicle_id,
        lamp=shown.lamp,
        reason=error.reason,
        message=message.encode(errors="backslashreplace").decode(),
        payload=text,
        payload_encoding="utf-8" if is_text else "base64",
        stream=entry.stream,
        entry_id=entry.id,
    )


def as_script_argument(letter: DeadLetter, *, is_update: bool = False) -> dict[str, object]:
    """The JSON is cut where the message starts. Only the store knows whether the order to stop goes there."""
    before_name, name, from_message = letter.model_dump_json().partition('"message":"')
    return {
        "reason": letter.reason,
        "alarm_id": letter.alarm_id,
        "vehicle_id": letter.vehicle_id,
        "before_message": before_name + name,
        "from_message": from_message,
        "says_stop": letter.message.startswith(STOP),
        "stop_opening": BEFORE_REFUSED_UPDATE if is_update else BEFORE_REFUSED_ALARM,
    }


def dead_letters_of(store: Store, alarm_id: str) -> list[DeadLetter]:
    """The last 50 with that alarm id, oldest first."""
    entry_ids = [each.decode() for each in store.redis.lrange(store.keys.letters_prefix + alarm_id, 0, -1)]
    entries = read_by_id(store, store.keys.dead_letters, entry_ids)
    return [DeadLetter.model_validate_json(entry.data) for entry in entries]


def list_dead_letters(store: Store) -> Iterator[tuple[str, DeadLetter]]:
    """Each with its own entry id, oldest first."""
    for entry in read_all(store, store.keys.dead_letters):
        yield entry.id, DeadLetter.model_validate_json(entry.data)


def newest_dead_letters(store: Store, count: int) -> list[tuple[str, DeadLetter]]:
    """Each with its own entry id, newest first."""
    stream = store.keys.dead_letters
    entries = entries_of(stream, store.redis.xrevrange(stream, count=count))
    return [(entry.id, DeadLetter.model_validate_json(entry.data)) for entry in entries]


def count_dead_letters(store: Store) -> int:
    return store.redis.xlen(store.keys.dead_letters)


def replay(store: Store, letter_id: str, letter: DeadLetter) -> bool:
    """Write the payload to its stream again and remove the letter. False if someone else just did."""
    payload = (
        base64.b64decode(letter.payload) if letter.payload_encoding == "base64" else letter.payload.encode()
    )
    stream = store.keys.state if letter.stream == store.keys.state else store.keys.alarms
    reply = store.script("replay", letter_id=letter_id, stream=stream, attachment=payload)
    return bool(reply["replayed"])


def _payload(entry: Entry) -> bytes:
    if b"data" in entry.fields:
        return entry.data
    texts = {
        name.decode(errors="replace"): value.decode(errors="replace") for name, value in entry.fields.items()
    }
    return json.dumps(texts).encode()
