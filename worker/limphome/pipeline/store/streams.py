"""The four public streams: append to them, and read them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import islice
from typing import NamedTuple

from limphome.messages.errors import MessageError, Reason
from limphome.messages.fields import MAX_ID_CHARS
from limphome.pipeline.store.client import GroupInfo, RawEntry, RawPages
from limphome.pipeline.store.connection import Store

START = "0-0"
_PAGE_SIZE = 200


class Entry(NamedTuple):
    stream: str
    id: str
    fields: Mapping[bytes, bytes]

    @property
    def arrived_s(self) -> float:
        milliseconds, _ = id_order(self.id)
        return milliseconds / 1000

    @property
    def sender(self) -> str | None:
        return self.fields.get(b"sender", b"")[:MAX_ID_CHARS].decode(errors="replace") or None

    @property
    def data(self) -> bytes:
        if not self.fields:
            raise MessageError(Reason.INVALID_MESSAGE, "the entry was deleted from the stream unanswered")
        if b"data" not in self.fields:
            raise MessageError(Reason.INVALID_MESSAGE, "the entry must hold its JSON in a field named `data`")
        return self.fields[b"data"]


def entries_of(stream: str, reply: Iterable[RawEntry]) -> list[Entry]:
    return [Entry(stream, entry_id.decode(), fields) for entry_id, fields in reply]


def entries_of_pages(pages: RawPages) -> list[Entry]:
    return [entry for stream, page in pages for entry in entries_of(stream.decode(), page)]


def id_order(entry_id: str) -> tuple[int, int]:
    """Milliseconds since 1970 on the store's clock, and a sequence number."""
    ms, _, sequence = entry_id.partition("-")
    return int(ms), int(sequence)


def written_at(entry_id: str) -> datetime:
    milliseconds, _ = id_order(entry_id)
    return datetime.fromtimestamp(milliseconds / 1000, UTC)


def append(store: Store, messages: Iterable[tuple[str, bytes | str]], sender: str | None = None) -> list[str]:
    """Write (stream, JSON) pairs in order. Once this returns their entry ids, the store has them.

    `sender` is the name of the token that they came with.
    """
    entry_ids: list[str] = []
    remaining = iter(messages)
    while page := list(islice(remaining, _PAGE_SIZE)):
        # All at once, so that advice is not revised for half of a set of updates.
        pipeline = store.redis.pipeline(transaction=True)
        for stream, data in page:
            pipeline.xadd(stream, {"data": data, "sender": sender} if sender else {"data": data})
        entry_ids += (entry_id.decode() for entry_id in pipeline.execute())
    return entry_ids


def read_after(
    store: Store, positions: Mapping[str, str], wait_s: float | None = None, count: int = _PAGE_SIZE
) -> list[Entry]:
    """A page of each stream's entries after its id in `positions`. `wait_s` must be under 10."""
    wait_ms = None if wait_s is None else round(wait_s * 1000)
    return entries_of_pages(store.redis.xread(positions, count=count, block=wait_ms))


def read_all(store: Store, stream: str, after: str = START, count: int = _PAGE_SIZE) -> Iterator[Entry]:
    """The entries that the stream holds now, oldest first. `count` of them are read at a time."""
    end = last_entry_id(store, stream)
    while after != end and (page := store.redis.xrange(stream, f"({after}", end, count=count)):
        entries = entries_of(stream, page)
        yield from entries
        after = entries[-1].id


def read_by_id(store: Store, stream: str, entry_ids: Sequence[str]) -> list[Entry]:
    """In the order given, without those that the stream no longer holds."""
    reads = store.redis.pipeline(transaction=False)
    for entry_id in entry_ids:
        reads.xrange(stream, entry_id, entry_id)
    return [entry for reply in reads.execute() for entry in entries_of(stream, reply)]


def position_before_last(store: Store, stream: str, count: int) -> str:
    """The id to read after, to get the stream's last `count` entries and all later ones."""
    last = entries_of(stream, store.redis.xrevrange(stream, count=count + 1))
    return last[count].id if len(last) > count else START


def last_entry_id(store: Store, stream: str) -> str:
    """`START` if the stream is empty."""
    return position_before_last(store, stream, 0)


def find_group(store: Store, stream: str, name: str) -> GroupInfo | None:
    """What XINFO says of that consumer group. None if it or its stream does not exist."""
    groups = store.redis.xinfo_groups(stream) if store.redis.exists(stream) else []
    return next((group for group in groups if group["name"] == name.encode()), None)
