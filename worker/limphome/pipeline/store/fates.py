"""What has become of a message that was written to an inbound stream."""

from typing import Literal, NamedTuple

from limphome.messages.dead_letter import DeadLetter
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import GROUP, UPDATE_JOB_PREFIX
from limphome.pipeline.store.streams import find_group, id_order, read_all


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
    written_ms, _ = id_order(entry_id)
    # Its letter may have been written in the same millisecond.
    for entry in read_all(store, store.keys.dead_letters, after=f"{max(written_ms - 1, 0)}-0"):
        if entry_id.encode() in entry.data:
            letter = DeadLetter.model_validate_json(entry.data)
            if (letter.stream, letter.entry_id) == (stream, entry_id):
                return letter
    return None
