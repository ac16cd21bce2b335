"""The two outbound streams as one sequence of events, with a cursor to resume from."""

from typing import NamedTuple, Self

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import Keys
from limphome.pipeline.store.streams import id_order, position_before_last, read_after

KINDS = ("recommendation", "dead_letter")
CURSOR_PATTERN = r"^(0|[0-9]{1,18}-[0-9]{1,18}_[0-9]{1,18}-[0-9]{1,18})$"
_PAGE = 50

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
        return cls() if text == "0" else cls(*map(id_order, text.split("_")))

    def __str__(self) -> str:
        return "_".join(map(_entry_id, self))

    def has_seen(self, event: Event) -> bool:
        return event.position <= self[KINDS.index(event.kind)]

    def has_reached(self, other: "Cursor") -> bool:
        return all(mine >= theirs for mine, theirs in zip(self, other, strict=True))

    def past(self, event: Event) -> "Cursor":
        return self._replace(**{event.kind: event.position})


def streams_by_kind(keys: Keys) -> dict[str, str]:
    return dict(zip(KINDS, (keys.recommendations, keys.dead_letters), strict=True))


def current_cursor(store: Store) -> Cursor:
    """Stands after all that has been published so far."""
    streams = streams_by_kind(store.keys).values()
    return Cursor(*(id_order(position_before_last(store, stream, 0)) for stream in streams))


def read_events(store: Store, cursor: Cursor, wait_s: float | None = None) -> list[Event]:
    """The next page, in the order of publication."""
    kinds = {stream: kind for kind, stream in streams_by_kind(store.keys).items()}
    positions = dict(zip(kinds, map(_entry_id, cursor), strict=True))
    events = [
        Event(kinds[entry.stream], id_order(entry.id), entry.fields.get(b"data", b"null"))
        for entry in read_after(store, positions, wait_s, _PAGE)
    ]
    # Past one page's worth, the other stream may hold an earlier entry that has not been read.
    return sorted(events, key=lambda event: event.position)[:_PAGE]


def _entry_id(position: Position) -> str:
    return f"{position[0]}-{position[1]}"
