"""How one record is left out without losing its file."""

from collections.abc import Iterator
from contextlib import contextmanager

from limphome.feeds.traffic.content import Skipped, SkipReason
from limphome.messages.errors import MessageError


class SkipError(Exception):
    def __init__(self, reason: SkipReason, detail: str = "") -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail


def invalid(field: str, problem: str, value: object) -> SkipError:
    return SkipError(SkipReason.INVALID, f"{field} {problem} (got {value!r:.60})")


@contextmanager
def noting_skips(skipped: list[Skipped], where: str) -> Iterator[None]:
    try:
        yield
    except SkipError as error:
        skipped.append(Skipped(where, error.reason, error.detail))
    except MessageError as error:
        skipped.append(Skipped(where, SkipReason.INVALID, error.message))
