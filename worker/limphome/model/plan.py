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
    STOP_AND_REPAIR = "stop_and_repair"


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


@dataclass(frozen=True, eq=False)
class Mend:
    """The truck halts, and stands until a van has come and mended it. It takes the place of `Repair`."""

    place: int | None  # as for `Stand`
    workshop: int  # the van's
    links: Ints  # the van's way to the stopping place, or to the start of the truck's link
    wait_h: float  # from the halt until the van is at the truck
    through_closure: bool  # the van has no other way
    if_it_fails: (
        "tuple[Step, ...]"  # in place of the steps after this one, from a `Stand` on. Empty if it cannot
    )


@dataclass(frozen=True, eq=False)
class HandOver:
    """It follows `Repair`, but runs beside it from the truck's arrival. The spare takes the later steps."""

    spare: int  # of `Situation.spares`
    links: Ints  # the spare's way to the workshop


Step = Drive | Serve | Stand | Tow | Repair | Mend | HandOver
_REPAIRS = (Repair, Mend)


@dataclass(eq=False)
class Plan:
    strategy: Strategy  # its name in the answer. Nothing is computed from it
    mode: int  # the driving mode until the repair
    steps: tuple[Step, ...]
    # The rest is read from the steps.
    repair_at: int = field(init=False)  # the position among them of the repair, be it a van's
    last_stop_at: int | None = field(init=False, default=None)  # and of the step that serves the last stop
    workshop: int = field(init=False)  # that repairs the truck, or sends the van
    stops_before_repair: int = field(init=False, default=0)
    stand: Stand | None = field(init=False, default=None)  # where the truck waits for a tow or a van
    van: Mend | None = field(init=False, default=None)
    hand_over: HandOver | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        stops_served = 0
        for position, step in enumerate(self.steps):
            if isinstance(step, Drive):
                continue
            if isinstance(step, Serve):
                stops_served += 1
                self.last_stop_at = position
            elif isinstance(step, _REPAIRS):
                self.repair_at = position
                self.workshop = step.workshop
                self.stops_before_repair = stops_served
                if isinstance(step, Mend):
                    self.van = step
                    self.stand = Stand(step.place)
            elif isinstance(step, Stand):
                self.stand = step
            elif isinstance(step, HandOver):
                self.hand_over = step

    def is_same_as(self, other: "Plan") -> bool:
        return self.key == other.key

    @property
    def key(self) -> tuple[object, ...]:
        return self.mode, *map(_as_key, self.steps)

    @property
    def before_repair(self) -> tuple[Step, ...]:
        return self.steps[: self.repair_at]

    @property
    def stopping_place(self) -> int | None:
        return self.stand.place if self.stand else None

    @property
    def spare(self) -> int | None:
        return self.hand_over.spare if self.hand_over else None

    @property
    def own_link_at(self) -> int:
        """A drive at this position begins with the truck's own link."""
        return 1 if self.van and self.van.place is None else 0

    @property
    def delivers_first(self) -> bool:
        """Whether it has stops, and serves all of them before the repair."""
        return self.stops_before_repair > 0 and self.repair_at == len(self.steps) - 1


def driven_links(steps: tuple[Step, ...]) -> Ints:
    return joined([step.links for step in steps if isinstance(step, Drive)])


def _as_key(step: Step) -> tuple[object, ...]:
    if isinstance(step, Mend):  # the rest follows from these
        return Mend, step.place, step.workshop
    values = (
        each.astype(np.int32).tobytes() if isinstance(each, np.ndarray) else each
        for each in vars(step).values()
    )
    return type(step), *values
