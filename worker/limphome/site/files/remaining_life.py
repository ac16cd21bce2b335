"""The remaining life in one row of faults.csv: a distribution, its parameters and a unit."""

import math
import re
from collections.abc import Mapping
from functools import cache, partial

from pydantic import TypeAdapter, ValidationError

from limphome.messages.life import RemainingLife
from limphome.site.tables.cells import BLANKS, NumberStyle
from limphome.site.tables.table import TableRow

PARAMETERS = {
    "normal": ("mean", "std"),
    "lognormal": ("mean", "std"),
    "weibull": ("shape", "scale"),
    "exponential": ("mean",),
    "samples": ("values",),
}
_DISTRIBUTIONS = {name: name for name in PARAMETERS}
_UNITS = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), "km"),
    **dict.fromkeys(("mi", "mile", "miles"), "mi"),
    **dict.fromkeys(("h", "hr", "hour", "hours"), "h"),
}
_MAX_ERRORS_PER_ROW = 3
_ROUNDING = 0.01  # a spreadsheet may save a number as it shows it


def read_remaining_life(row: TableRow) -> RemainingLife | None:
    """None if the row has an error, which is then reported."""
    distribution = _read_choice(row, "distribution", _DISTRIBUTIONS)
    unit = _read_choice(row, "unit", _UNITS)
    if distribution is None:
        return None
    parameters = {name: _read_parameter(row, name, distribution) for name in PARAMETERS[distribution]}
    if unit is None or None in parameters.values():
        return None
    try:
        return _validator().validate_python({"distribution": distribution, "unit": unit, **parameters})
    except ValidationError as error:
        for detail in error.errors()[:_MAX_ERRORS_PER_ROW]:
            column = detail["loc"][1]  # the first part is the distribution
            rule = detail["msg"].removeprefix("Value error, ").replace("Input should", "must")
            row.error(f"{column} {rule}")
        return None


def life_text(life: RemainingLife) -> str:
    """A whole life for one cell, such as `weibull 2.5 180 km`."""
    numbers = ("null" if number is None else f"{number:.15g}" for number in _numbers_of(life))
    return " ".join([life.distribution, *numbers, life.unit])


def parse_life_text(text: str) -> RemainingLife:
    try:
        distribution, *words, unit = text.casefold().split()
        numbers = [None if word == "null" else float(word) for word in words]
        values: list[object] = [numbers] if distribution == "samples" else [*numbers]
        parameters = dict(zip(PARAMETERS[distribution], values, strict=True))
        return _validator().validate_python({"distribution": distribution, "unit": unit, **parameters})
    except (KeyError, ValueError):
        raise ValueError("must be blank, or as `fit` wrote it, such as weibull 2.5 180 km") from None


def is_nearly(life: RemainingLife, other: RemainingLife) -> bool:
    return (life.distribution, life.unit) == (other.distribution, other.unit) and all(
        math.isclose(number or 0, other_number or 0, rel_tol=_ROUNDING)
        for number, other_number in zip(_numbers_of(life), _numbers_of(other), strict=False)
    )


def _numbers_of(life: RemainingLife) -> list[float | None]:
    if life.distribution == "samples":
        return life.values
    return [getattr(life, name) for name in PARAMETERS[life.distribution]]


@cache
def _validator() -> TypeAdapter[RemainingLife]:
    return TypeAdapter(RemainingLife)


def _read_choice(row: TableRow, column: str, choice_by_spelling: Mapping[str, str]) -> str | None:
    def parse(text: str) -> str:
        spelling = re.sub("[ _-]", "", text.casefold())
        if spelling not in choice_by_spelling:
            choices = dict.fromkeys(choice_by_spelling.values())
            raise ValueError(f"must be one of {', '.join(choices)}")
        return choice_by_spelling[spelling]

    row.require(column)
    return row.parsed(column, parse)


def _read_parameter(row: TableRow, column: str, distribution: str) -> float | list[float | None] | None:
    if row.is_blank(column):
        row.error(f"{column} is blank, and the {distribution} distribution needs it")
        return None
    if column == "values":
        return row.parsed(column, partial(_parse_samples, style=row.table.style))
    return row.number(column)


def _parse_samples(text: str, style: NumberStyle) -> list[float | None]:
    """`120 150 null`, or the same as a JSON list. A comma with no space after it could be a decimal."""
    is_json = text.startswith("[")
    has_only_commas = text.count(",") > 1 and not re.search(r"[\s;|]", text)
    separator = r"[\s;|,]+" if is_json or has_only_commas else r",?[\s;|]+"
    words = re.split(separator, text.strip("[] ;|"))
    if len(words) == 1 and "," in text:
        raise ValueError("could be one value or two: put spaces between values, and use a decimal point")
    try:
        return [None if word.lower() in BLANKS else style.parse(word) for word in words]
    except ValueError:
        raise ValueError("must be numbers or null, with spaces between them") from None
