"""A plan is what the truck will do if it does not break down, as a sequence of steps."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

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


@dataclass(frozen=True, eq=False)
class Plan:
    strategy: Strategy  # its name in the answer. Nothing is computed from it
    mode: int  # the driving mode until the repair
    steps: tuple[Step, ...]

    @cached_property
    def repair_at(self) -> int:
        """The position of the repair among the steps."""
        return next(at for at, step in enumerate(self.steps) if isinstance(step, Repair))

    @cached_property
    def last_stop_at(self) -> int | None:
        """The position of the step that serves the last stop, if there is one."""
        return max((at for at, step in enumerate(self.steps) if isinstance(step, Serve)), default=None)

    @property
    def workshop(self) -> int:
        repair = self.steps[self.repair_at]
        assert isinstance(repair, Repair)
        return repair.workshop

    @property
    def before_repair(self) -> tuple[Step, ...]:
        return self.steps[: self.repair_at]

    @property
    def after_repair(self) -> tuple[Step, ...]:
        return self.steps[self.repair_at + 1 :]

    @cached_property
    def stand(self) -> Stand | None:
        """Where the truck waits for a tow, if the plan has one."""
        return next((step for step in self.steps if isinstance(step, Stand)), None)

    @property
    def stopping_place(self) -> int | None:
        return self.stand.place if self.stand else None

    @cached_property
    def stops_before_repair(self) -> int:
        return sum(isinstance(step, Serve) for step in self.before_repair)

    @property
    def delivers_first(self) -> bool:
        """Whether it has stops, and serves all of them before the repair."""
        return self.stops_before_repair > 0 and not self.after_repair


def driven_links(steps: tuple[Step, ...]) -> Ints:
    return joined([step.links for step in steps if isinstance(step, Drive)])
