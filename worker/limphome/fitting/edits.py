"""Which cells of faults.csv the fits change, and which rows they add."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from limphome.fitting.fits import Fit
from limphome.fitting.history.cases import LAMPS, RowKey
from limphome.fitting.present import PresentFaults, PresentRow
from limphome.messages.life import RemainingLife
from limphome.site.faults import ANY_FAULT, without_fmi
from limphome.site.files.remaining_life import PARAMETERS, life_text
from limphome.stages.wording import some_of

Cell = str | int | float | bool | None
Cells = dict[str, Cell]  # by column. None is a blank

_FIGURES = (
    "repair_h",
    "breakdown_repair_h",
    "breakdown_cost",
    "skill",
    "roadside_repair_h",
    "roadside_share",
)
_TEXTS = ("skill", "name", "action")
_PARAMETER_COLUMNS = tuple(dict.fromkeys(name for names in PARAMETERS.values() for name in names))


class Edit(NamedTuple):
    key: RowKey
    life: RemainingLife
    cells: Cells
    row: PresentRow | None  # None for a new one


def edits_for(fits: Sequence[Fit], present: PresentFaults) -> dict[RowKey, Edit]:
    edits = {}
    for fit in fits:
        row = present.rows.get(fit.key)
        edits[fit.key] = Edit(key=fit.key, life=fit.estimate.life, cells=_fitted_cells(fit, row), row=row)
        if row is None and fit.replaced and fit.key.limp_speed_kmh is None:
            # With a row of its own, the code would otherwise lose its family's limp speeds.
            for limp_row in present.limp_rows(fit.replaced.key.code):
                key = limp_row.key._replace(code=fit.key.code)
                edits[key] = _copied(limp_row, key)
    return edits


def lost_figures_warnings(fits: Sequence[Fit], present: PresentFaults) -> Iterator[str]:
    """A new row takes over from a lamp's row, but inherits from it only if the history gives the lamp."""
    codes = [
        fit.key.code
        for fit in fits
        if fit.key.limp_speed_kmh is None
        and fit.sample.lamp is None
        and fit.key not in present.rows
        and (fit.replaced is None or fit.replaced.key.code == ANY_FAULT)
    ]
    for lamp in filter(None, LAMPS):
        if codes and (row := present.rows.get(RowKey(lamp))):
            lost = [*_kept_cells(row, _FIGURES), *(["limp speeds"] if present.limp_rows(lamp) else [])]
            if lost:
                yield (
                    f"{some_of(codes)}: the history gives no lamp, so a new row does not get the "
                    f"{', '.join(lost)} of the row {lamp}. Copy what applies into it"
                )


def whole_row(edit: Edit) -> Cells:
    """Every column that limphome knows and that is not blank."""
    kept = _kept_cells(edit.row, (*_FIGURES, *_TEXTS)) if edit.row else {}
    cells = _key_cells(edit.key) | edit.cells | kept
    return {column: cell for column, cell in cells.items() if cell is not None}


def _fitted_cells(fit: Fit, row: PresentRow | None) -> Cells:
    cells: Cells = {} if row else _key_cells(fit.key)
    cells |= _life_cells(fit.estimate.life)
    if row is None and fit.replaced:
        cells |= _inherited_cells(fit.replaced, fit.key)
    # A copied limp row starts from its family's guess. A new ordinary row goes on leaning on the family.
    guess = fit.replaced.guess if fit.replaced and (row or fit.key.limp_speed_kmh) else None
    return cells | {
        "placeholder": _is_still_placeholder(fit),
        "fitted_cases": fit.case_count.cases,
        "fitted_breakdowns": fit.case_count.breakdowns,
        "fitted_basis": fit.basis,
        "fitted_life": life_text(fit.estimate.life),
        "life_before_fit": str(guess) if guess else None,
    }


def _is_still_placeholder(fit: Fit) -> bool:
    """The mark covers the repair's figures too, of which a history says nothing."""
    if fit.replaced is None or not fit.replaced.is_placeholder:
        return False
    guess = fit.support.row.guess if fit.support and fit.support.row else None
    return bool(guess and guess.is_placeholder) or bool(_kept_cells(fit.replaced, _FIGURES))


def _copied(limp_row: PresentRow, key: RowKey) -> Edit:
    life, is_placeholder = limp_row.guess or (limp_row.life, limp_row.is_placeholder)
    cells = _key_cells(key) | _life_cells(life) | {"placeholder": is_placeholder}
    return Edit(key=key, life=life, cells=cells, row=None)


def _key_cells(key: RowKey) -> Cells:
    return {"code": key.code, "limp_speed_kmh": key.limp_speed_kmh}


def _life_cells(life: RemainingLife) -> Cells:
    parameters: Cells = {name: getattr(life, name, None) for name in _PARAMETER_COLUMNS}
    if life.distribution == "samples":
        parameters["values"] = " ".join(life_text(life).split()[1:-1])
    return {"distribution": life.distribution, **parameters, "unit": life.unit}


def _inherited_cells(family_row: PresentRow, key: RowKey) -> Cells:
    """A lamp's row has a name that fits no one fault."""
    names = ["name"] if family_row.key.code == without_fmi(key.code) else []
    return _kept_cells(family_row, (*_FIGURES, "action", *names))


def _kept_cells(row: PresentRow, columns: Sequence[str]) -> Cells:
    return {
        column: row.cells.text(column) if column in _TEXTS else row.cells.number(column)
        for column in columns
        if not row.cells.is_blank(column)
    }
