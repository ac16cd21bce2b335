"""What a post gets back. One bad record in a batch never costs the others."""

from collections.abc import Sequence

from limphome.messages.errors import MessageError
from limphome.messages.recommendation import Outbound
from limphome.messages.stop_order import STOP
from limphome.web.problems import Problem, RefusedError, printable

FORBIDDEN = "forbidden"
"""The reason for a record that its sender's role may not post."""
_MAX_REFUSALS_LISTED = 100


class Refusal(Problem):
    """A record that was left out."""

    where: str
    """Its place in the body, such as `[3]`."""


class Receipt(Outbound):
    """The store has these messages. Each alarm ends as a recommendation or a dead letter."""

    alarm_ids: list[str]
    updates: int
    refused: int
    """How many records were left out."""
    refusals: list[Refusal]
    """The first 100 of them, with red lamps before the rest."""


def receipt(alarm_ids: list[str], updates: int, refused: Sequence[tuple[str, MessageError]]) -> Receipt:
    listed = [
        Refusal(where=where, reason=error.reason, message=printable(error.message), field=error.field)
        for where, error in _red_lamps_first(refused)[:_MAX_REFUSALS_LISTED]
    ]
    return Receipt(alarm_ids=alarm_ids, updates=updates, refused=len(refused), refusals=listed)


def nothing_usable(refused: Sequence[tuple[str, MessageError]]) -> RefusedError:
    where, error = _red_lamps_first(refused)[0]
    others = f" ({len(refused) - 1:,} more refused)" if len(refused) > 1 else ""
    place = f"{where}: " if where else ""
    status = 403 if error.reason == FORBIDDEN else 422
    return RefusedError(status, error.reason, f"{place}{error.message}{others}", field=error.field)


def _red_lamps_first(refused: Sequence[tuple[str, MessageError]]) -> list[tuple[str, MessageError]]:
    return sorted(refused, key=lambda each: not each[1].message.startswith(STOP))
