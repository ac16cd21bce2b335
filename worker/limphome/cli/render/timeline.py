"""The pick's timeline. A long tour is shortened, so that the repair stays easy to find."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.table import Table
from rich.text import Text

from limphome.cli.render.terminal import plain
from limphome.messages.recommendation import TimelineEntry
from limphome.stages.wording import Words, duration, some_of

_MAX_STOPS_IN_FULL = 5  # on either side of the repair
_MINUTE_H = 1 / 60


def timeline_table(timeline: Sequence[TimelineEntry], words: Words) -> Table:
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 1))
    table.add_column(justify="right", no_wrap=True)
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for entry in _shortened(timeline, words):
        start = words.clock(entry.start)
        end = words.clock(entry.end)
        until = "" if end == start else f"to {end} "
        table.add_row(start, until, Text(plain(entry.text)), style="bold" if entry.kind == "repair" else "")
    return table


def _shortened(timeline: Sequence[TimelineEntry], words: Words) -> Iterator[TimelineEntry]:
    """Of many stops in a row, only the first and the last keep their own lines."""
    for _, group in groupby(timeline, key=lambda entry: (entry.stop is None, entry.actor)):
        entries = list(group)
        by_stop = [list(of_stop) for _, of_stop in groupby(entries, key=lambda entry: entry.stop)]
        if len(by_stop) <= _MAX_STOPS_IN_FULL:
            yield from entries
            continue
        first, *between, last = by_stop
        yield from first
        yield _as_one_entry([entry for of_stop in between for entry in of_stop], words)
        yield from last


def _as_one_entry(entries: Sequence[TimelineEntry], words: Words) -> TimelineEntry:
    first, last = entries[0], entries[-1]
    distance = words.distance(sum(entry.km or 0.0 for entry in entries))
    work = (
        f"The spare drives {distance} and serves" if first.actor == "spare" else f"Drive {distance} and serve"
    )
    text = f"{work} stops {first.stop} to {last.stop}. {_punctuality(entries)}"
    return TimelineEntry(kind="serve", actor=first.actor, start=first.start, end=last.end, text=text)


def _punctuality(entries: Sequence[TimelineEntry]) -> str:
    late_h = {str(entry.stop): entry.late_h for entry in entries if entry.late_h}
    if not late_h:
        return "None is late"
    longest = duration(max(*late_h.values(), _MINUTE_H))
    numbers = some_of(list(late_h))
    if len(late_h) == 1:
        return f"Stop {numbers} is {longest} late"
    if len(late_h) == len({entry.stop for entry in entries}):
        return f"All are late, by up to {longest}"
    return f"Stops {numbers} are late, by up to {longest}"
