"""A fault and its lamp, in terms that all formats share."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Lamp = Literal["red", "amber", "off"]

RED_STOP_LAMP = "RED_STOP_LAMP"
AMBER_WARNING_LAMP = "AMBER_WARNING_LAMP"
UNNAMED_DTC = "UNNAMED_DTC"
"""A device counts faults, and has not said which."""


class ActiveFault(NamedTuple):
    """`Memory` stores it as a JSON array, so the order of the fields must stay."""

    code: str  # as `canonical_code` spells it
    lamp: Lamp | None = None  # None: the message does not say
    description: str | None = None
    only_if_in_table: bool = False  # like a seat-belt lamp, it is a fault only if faults.csv names it

    @property
    def lit_lamp(self) -> Lamp | None:
        return None if self.lamp == "off" else self.lamp


def lamp_from_flags(*, red: bool | None, amber: Iterable[bool | None]) -> Lamp | None:
    """The warning, protect and emissions lamps all count as amber. None means "not reported"."""
    if red:
        return "red"
    if any(amber):
        return "amber"
    return None if red is None else "off"


def faults_for_lamp(lamp: Lamp | None) -> list[ActiveFault]:
    """A lamp that is lit with no code is still a fault."""
    if lamp == "red":
        return [ActiveFault(RED_STOP_LAMP, lamp=lamp)]
    if lamp == "amber":
        return [ActiveFault(AMBER_WARNING_LAMP, lamp=lamp)]
    return []


def j1939_code(*, spn: int, fmi: int | None) -> str:
    return f"SPN {spn}" if fmi is None else f"SPN {spn} FMI {fmi}"
