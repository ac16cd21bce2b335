"""What has become of a message that was written to an inbound stream."""

from typing import Literal, NamedTuple

from limphome.messages.dead_letter import DeadLetter
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import GROUP, UPDATE_JOB_PREFIX
from limphome.pipeline.store.streams import entries_of, find_group, id_order

_PAGE_SIZE = 200


class Fate(NamedTuple):
    state: Literal["waiting", "taken", "refused"]
    letter: DeadLetter | None = None


def fate_of(store: Store, stream: str, entry_id: str) -> Fate:
    """It asks in the order in which a message moves, so one that moves meanwhile is not missed."""
    group = find_group(store, stream, GROUP)
    if group is None or id_order(group["last-delivered-id"].decode()) < id_order(entry_id):
        return Fate("waiting")
    if store.redis.xpending_range(stream, GROUP, entry_id, entry_id, 1, idle=0):
        return Fate("waiting")
    if stream == store.keys.state and store.redis.exists(
        store.keys.job_prefix + UPDATE_JOB_PREFIX + entry_id
    ):
        return Fate("waiting")
    letter = _dead_letter_of(store, stream, entry_id)
    return Fate("refused", letter) if letter else Fate("taken")


def _dead_letter_of(store: Store, stream: str, entry_id: str) -> DeadLetter | None:
    letters = store.keys.dead_letters
    written_ms, _ = id_order(entry_id)
    start = str(written_ms)
    while page := entries_of(letters, store.redis.xrange(letters, start, "+", count=_PAGE_SIZE)):
        for entry in page:
            if entry_id.encode() in entry.data:
                letter = DeadLetter.model_validate_json(entry.data)
                if (letter.stream, letter.entry_id) == (stream, entry_id):
                    return letter
        start = f"({page[-1].id}"
    return None
