"""What a fault code means for the truck: its remaining life, and its repair."""

from dataclasses import dataclass
from functools import cached_property

from limphome.messages.alarm import Limp
from limphome.messages.fault_codes import canonical_code
from limphome.messages.life import RemainingLife

ANY_FAULT = "*"


@dataclass(frozen=True)
class FaultRow:
    code: str  # canonical; or `amber`, `red` or `*`
    remaining_life: RemainingLife
    limp: tuple[Limp, ...] = ()
    repair_h: float | None = None
    breakdown_repair_h: float | None = None
    skill: str | None = None  # casefolded
    placeholder: bool = False


@dataclass(frozen=True)
class FaultTable:
    rows: tuple[FaultRow, ...] = ()

    def find(self, code: str, lamp: str | None) -> FaultRow | None:
        """The row of the code itself, else of its SPN with any FMI, else of the lamp, else `*`."""
        exact = table_code(code)
        for key in (exact, exact.partition(" FMI ")[0], lamp and table_code(lamp), ANY_FAULT):
            if key in self._by_code:
                return self._by_code[key]
        return None

    @cached_property
    def _by_code(self) -> dict[str | None, FaultRow]:
        return {row.code: row for row in self.rows}


def table_code(text: str) -> str:
    code = canonical_code(text)
    return {"AMBER": "amber", "YELLOW": "amber", "RED": "red"}.get(code, code)
