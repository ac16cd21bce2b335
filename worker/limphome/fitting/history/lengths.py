"""How far, or how long, each row's truck drove."""

import re
from functools import partial

import numpy as np

from limphome.fitting.history.headings import UNIT_BY_WORD, Measure, heading_of
from limphome.model.arrays import Floats
from limphome.site.tables.blocks import Block
from limphome.site.tables.cells import ExactNumber, NumberStyle
from limphome.site.tables.table import TableRow
from limphome.stages.wording import KM_PER_MILE

MAX_LENGTH = 1e8
_WITH_UNIT = re.compile(rf"(?P<number>.*\d)\s*(?P<unit>{'|'.join(UNIT_BY_WORD)})\.?", re.IGNORECASE)
_HOURS_AND_MINUTES = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?")
_ONE_GROUP_MARK = re.compile(r"[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_FACTORS = {("km", "mi"): 1 / KM_PER_MILE, ("mi", "km"): KM_PER_MILE}


def read_lengths(block: Block, measure: Measure | None) -> Floats:
    """In the measure's unit. NaN where it is not known."""
    if measure is None:
        return np.full(len(block), np.nan)
    lengths = _read_column(block, measure, measure.column)
    if measure.start_column is None:
        return lengths
    lengths -= _read_column(block, measure, measure.start_column)
    for index in np.flatnonzero(lengths < 0).tolist():
        start, end = (heading_of(block.table, column) for column in measure.columns)
        block.row(index).error(f"{end} is less than {start}")
    return lengths.round(6)


def _read_column(block: Block, measure: Measure, column: str) -> Floats:
    parse = partial(_parse_length, measure=measure, style=block.table.style)

    def read(row: TableRow) -> float | None:
        return row.parsed(column, parse)

    return block.mapped(column, read, float)


def _parse_length(text: str, measure: Measure, style: NumberStyle) -> float:
    factor = 1.0
    if with_unit := _WITH_UNIT.fullmatch(text):
        text = with_unit["number"]
        units = (UNIT_BY_WORD[with_unit["unit"].lower()], measure.unit)
        if units[0] != units[1] and units not in _FACTORS:
            raise ValueError(f"must be in {measure.unit}")
        factor = _FACTORS.get(units, 1.0)
    if measure.unit == "h" and (clock := _HOURS_AND_MINUTES.fullmatch(text)):
        return int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
    length = _parse_number(text, style, is_reading=measure.start_column is not None) * factor
    if not 0 <= length <= MAX_LENGTH:
        raise ValueError(f"must be between 0 and {MAX_LENGTH:,.0f}")
    return length


def _parse_number(text: str, style: NumberStyle, *, is_reading: bool) -> float:
    """Nobody notes a meter to three decimals, so `412,350` is whole unless other numbers say no."""
    grouped = None if isinstance(text, ExactNumber) else _ONE_GROUP_MARK.fullmatch(text)
    if grouped is None or grouped["mark"] in style.decimal_marks:
        return style.parse(text)
    if is_reading and (grouped["mark"], style.delimiter) != (".", ","):
        return float(text.replace(grouped["mark"], ""))
    # With no delimiter to go by, the style refuses what could be either.
    return NumberStyle(style.decimal_marks, delimiter="" if is_reading else style.delimiter).parse(text)
