"""How far an import has come."""

from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple, Protocol, TypeVar

Item = TypeVar("Item")


class ImportStage(StrEnum):
    """In order, each with the text that the progress bar shows."""

    READING = "Reading the map"
    JOINING = "Joining the roads"
    PLACING = "Placing workshops and stops"
    WRITING = "Writing"
    CHECKING = "Checking the site"


class ProgressCallback(Protocol):
    def __call__(self, stage: ImportStage, ways_read: int = 0) -> None: ...


# The share of the stage's work that is done, from 0 to 1. None where it cannot be known.
ShareCallback = Callable[[ImportStage, float | None], None]


class Progress(NamedTuple):
    on_stage: ProgressCallback
    on_share: ShareCallback

    def report(self, stage: ImportStage, share: float | None, ways_read: int = 0) -> None:
        self.on_stage(stage, ways_read)
        self.on_share(stage, share)


class Tally:
    """Counts the items of one stage as they are done."""

    def __init__(self, progress: Progress, stage: ImportStage, total: int) -> None:
        self._on_share = progress.on_share
        self._stage = stage
        self._total = max(total, 1)
        self._done = 0
        progress.report(stage, 0.0)

    def add(self, count: int = 1) -> None:
        self._done += count
        self._on_share(self._stage, self._done / self._total)

    def each(self, items: Sequence[Item]) -> Iterator[Item]:
        for item in items:
            yield item
            self.add()
