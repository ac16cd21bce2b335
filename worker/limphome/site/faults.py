"""What a fault code means for the truck: its remaining life, and its repair."""

from dataclasses import dataclass
from functools import cached_property

from limphome.messages.alarm import Limp
from limphome.messages.fault_codes import canonical_code
from limphome.messages.life import RemainingLife

ANY_FAULT = "*"
ENOUGH_BREAKDOWNS = 10  # with fewer, a fitted life leans on something else
_LAMP_CODES = {"AMBER": "amber", "YELLOW": "amber", "RED": "red"}


@dataclass(frozen=True)
class CaseCount:
    """What `fit` learnt a life from."""

    cases: int
    breakdowns: int


@dataclass(frozen=True)
class FaultRow:
    """What faults.csv says about one code."""

    code: str  # as `fault_table_code` gives it: a fault code, `amber`, `red` or `*`
    remaining_life: RemainingLife  # at the ordinary speed
    limp: tuple[Limp, ...] = ()  # the remaining life at lower speeds
    repair_h: float | None = None
    breakdown_repair_h: float | None = None
    skill: str | None = None  # what a workshop needs for the repair, casefolded
    breakdown_cost: float | None = None  # it wins over the site's `breakdown`
    placeholder: bool = False  # its figures are a guess
    name: str | None = None
    action: str | None = None  # what the driver should do about it
    roadside_repair_h: float | None = None  # None means that no van can mend it
    roadside_share: float = 1.0  # the chance that a van does
    fitted_from: CaseCount | None = None  # of `remaining_life`. None if it is not fitted


@dataclass(frozen=True)
class FaultTable:
    rows: tuple[FaultRow, ...] = ()

    def find(self, code: str, lamp: str | None) -> FaultRow | None:
        """The most specific row: for the code itself, its SPN with any FMI, the lamp, or any fault."""
        for candidate in codes_to_try(code, lamp):
            if candidate in self._rows_by_code:
                return self._rows_by_code[candidate]
        return None

    @cached_property
    def _rows_by_code(self) -> dict[str, FaultRow]:
        return {row.code: row for row in self.rows}


def codes_to_try(code: str, lamp: str | None) -> list[str]:
    """From the most specific to the least."""
    exact_code = fault_table_code(code)
    lamp_codes = [fault_table_code(lamp)] if lamp else []
    return [exact_code, without_fmi(exact_code), *lamp_codes, ANY_FAULT]


def without_fmi(code: str) -> str:
    return code.partition(" FMI ")[0]


def fault_table_code(text: str) -> str:
    """A fault code or a lamp's colour, in the one spelling that the table uses."""
    code = canonical_code(text)
    return _LAMP_CODES.get(code, code)
