"""The two outbound streams as one sequence of events, with a cursor to resume from."""

from typing import NamedTuple, Self

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import Keys
from limphome.pipeline.store.streams import id_order, read_after

CURSOR_PATTERN = r"^(0|[0-9]{1,18}-[0-9]{1,18}_[0-9]{1,18}-[0-9]{1,18})$"
_PAGE_SIZE = 50

Position = tuple[int, int]


class Event(NamedTuple):
    kind: str
    position: Position
    data: bytes


class Cursor(NamedTuple):
    """The last entry seen in each stream. Its text is an event's id."""

    recommendation: Position = (0, 0)
    dead_letter: Position = (0, 0)

    @classmethod
    def parse(cls, text: str) -> Self:
        """`text` matches `CURSOR_PATTERN`. `0` stands before everything."""
        if text == "0":
            return cls()
        recommendation_id, dead_letter_id = text.split("_")
        return cls(recommendation=id_order(recommendation_id), dead_letter=id_order(dead_letter_id))

    def __str__(self) -> str:
        return f"{_entry_id(self.recommendation)}_{_entry_id(self.dead_letter)}"

    def has_seen(self, event: Event) -> bool:
        last_seen: Position = getattr(self, event.kind)
        return event.position <= last_seen

    def has_reached(self, other: "Cursor") -> bool:
        return self.recommendation >= other.recommendation and self.dead_letter >= other.dead_letter

    def past(self, event: Event) -> "Cursor":
        return self._replace(**{event.kind: event.position})

    def no_later_than(self, other: "Cursor") -> "Cursor":
        return Cursor(
            recommendation=min(self.recommendation, other.recommendation),
            dead_letter=min(self.dead_letter, other.dead_letter),
        )

    def no_earlier_than(self, other: "Cursor") -> "Cursor":
        return Cursor(
            recommendation=max(self.recommendation, other.recommendation),
            dead_letter=max(self.dead_letter, other.dead_letter),
        )


def streams_by_kind(keys: Keys) -> dict[str, str]:
    return {"recommendation": keys.recommendations, "dead_letter": keys.dead_letters}


def current_cursor(store: Store) -> Cursor:
    """Stands after all that has been published so far."""
    return Cursor(
        recommendation=_last_published(store, store.keys.recommendations),
        dead_letter=_last_published(store, store.keys.dead_letters),
    )


def read_events(store: Store, cursor: Cursor, wait_s: float | None = None) -> list[Event]:
    """The next page, in the order of publication."""
    kinds = {stream: kind for kind, stream in streams_by_kind(store.keys).items()}
    positions = {stream: _entry_id(getattr(cursor, kind)) for stream, kind in kinds.items()}
    events = [
        Event(kind=kinds[entry.stream], position=id_order(entry.id), data=entry.fields.get(b"data", b"null"))
        for entry in read_after(store, positions, wait_s, _PAGE_SIZE)
    ]
    # Past one page's worth, the other stream may hold an earlier entry that has not been read.
    return sorted(events, key=lambda event: event.position)[:_PAGE_SIZE]


def _last_published(store: Store, stream: str) -> Position:
    """Even if it has been trimmed or replayed, since a gateway may still remember it."""
    if not store.redis.exists(stream):
        return 0, 0
    return id_order(store.redis.xinfo_stream(stream)["last-generated-id"].decode())


def _entry_id(position: Position) -> str:
    time_ms, sequence = position
    return f"{time_ms}-{sequence}"
