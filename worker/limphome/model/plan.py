"""A plan is what the truck will do if it does not break down, as a sequence of steps."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from limphome.model.arrays import Ints, joined

ORDINARY = 0  # the driving mode with no reduced speed


class Strategy(StrEnum):
    WORKSHOP_FIRST = "workshop_first"
    WORKSHOP_BETWEEN = "workshop_between"
    DELIVER_FIRST = "deliver_first"
    WORKSHOP_ONLY = "workshop_only"
    STOP_AND_TOW = "stop_and_tow"


@dataclass(frozen=True, eq=False)
class Drive:
    """A plan's first drive begins with the truck's own link, of which only the rest is driven."""

    links: Ints


@dataclass(frozen=True)
class Serve:
    stop: int  # of the tour


@dataclass(frozen=True)
class Stand:
    """The truck halts, and waits for the tow truck."""

    place: int | None  # a stopping place, or None for where the truck is now


@dataclass(frozen=True, eq=False)
class Tow:
    """From the stopping place, or over the rest of the truck's own link and on from its end."""

    links: Ints


@dataclass(frozen=True)
class Repair:
    workshop: int


Step = Drive | Serve | Stand | Tow | Repair


@dataclass(eq=False)
class Plan:
    strategy: Strategy  # its name in the answer. Nothing is computed from it
    mode: int  # the driving mode until the repair
    steps: tuple[Step, ...]
    # The rest is read from the steps.
    repair_at: int = field(init=False)  # the position of the repair among them
    last_stop_at: int | None = field(init=False, default=None)  # and of the step that serves the last stop
    workshop: int = field(init=False)
    stops_before_repair: int = field(init=False, default=0)
    stand: Stand | None = field(init=False, default=None)  # where the truck waits for a tow

    def __post_init__(self) -> None:
        stops_served = 0
        for position, step in enumerate(self.steps):
            if isinstance(step, Serve):
                stops_served += 1
                self.last_stop_at = position
            elif isinstance(step, Repair):
                self.repair_at = position
                self.workshop = step.workshop
                self.stops_before_repair = stops_served
            elif isinstance(step, Stand):
                self.stand = step

    def is_same_as(self, other: "Plan") -> bool:
        return self.mode == other.mode and list(map(_as_key, self.steps)) == list(map(_as_key, other.steps))

    @property
    def before_repair(self) -> tuple[Step, ...]:
        return self.steps[: self.repair_at]

    @property
    def stopping_place(self) -> int | None:
        return self.stand.place if self.stand else None

    @property
    def delivers_first(self) -> bool:
        """Whether it has stops, and serves all of them before the repair."""
        return self.stops_before_repair > 0 and self.repair_at == len(self.steps) - 1


def driven_links(steps: tuple[Step, ...]) -> Ints:
    return joined([step.links for step in steps if isinstance(step, Drive)])


def _as_key(step: Step) -> tuple[object, ...]:
    values = (value.tolist() if isinstance(value, np.ndarray) else value for value in vars(step).values())
    return type(step), *values
