"""A red stop lamp must reach the dispatcher, also when the alarm cannot be answered."""

from collections.abc import Iterator
from contextlib import contextmanager

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError

STOP = "Red stop lamp: the maker says stop as soon as it is safe. No cost figure overrides that."


def is_lit(alarm: Alarm) -> bool:
    return alarm.fault is not None and alarm.fault.lamp == "red"


@contextmanager
def stop_warning_on_refusal(alarm: Alarm) -> Iterator[None]:
    """Put the order to stop at the start of any refusal of a red alarm."""
    try:
        yield
    except MessageError as error:
        if is_lit(alarm):
            error.message = f"{STOP} There is no further advice: {error.message}"
            error.args = (error.message,)
        raise
