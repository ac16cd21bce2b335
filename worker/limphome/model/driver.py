"""A driver's hours: the rules, and what is left of each clock. `recovery.py` runs the clocks."""

from math import inf
from typing import NamedTuple


class HoursRules(NamedTuple):
    break_h: float
    break_after_h: float  # of driving
    driving_h: float  # between two rests
    window_h: float  # from the end of a rest, by the clock. No driving after it
    rest_h: float
    stand_is_break_from_h: float  # inf where standing at a stop or a workshop is work


RULES = {
    "eu": HoursRules(
        break_h=0.75, break_after_h=4.5, driving_h=9.0, window_h=13.0, rest_h=11.0, stand_is_break_from_h=inf
    ),
    "us": HoursRules(
        break_h=0.5, break_after_h=8.0, driving_h=11.0, window_h=14.0, rest_h=10.0, stand_is_break_from_h=0.5
    ),
}


class Clocks(NamedTuple):
    until_break_h: float  # of driving, like the next
    driving_left_h: float
    window_ends_h: float  # a time of the plan


class Driver(NamedTuple):
    rules: HoursRules
    clocks: Clocks  # at the plan's start

    @property
    def has_limits(self) -> bool:
        return self.rules.window_h < inf


UNLIMITED = Driver(
    rules=HoursRules(
        break_h=0.0, break_after_h=inf, driving_h=inf, window_h=inf, rest_h=inf, stand_is_break_from_h=inf
    ),
    clocks=Clocks(until_break_h=inf, driving_left_h=inf, window_ends_h=inf),
)
"""A driver whose hours are not known."""


class Stint(NamedTuple):
    """Driving with no pause."""

    start_h: float
    end_h: float
    clocks: Clocks  # at its start


class Pause(NamedTuple):
    """A break or a rest. The truck halts where a clock runs out, blocks nobody and cannot fail."""

    step: int  # the position in the plan of the drive that it interrupts
    after_h: float  # of driving in that step
    start_h: float
    end_h: float
    is_rest: bool
