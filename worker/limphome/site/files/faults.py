"""faults.csv."""

import re
from collections import defaultdict
from dataclasses import replace

from pydantic import TypeAdapter, ValidationError

from limphome.messages.alarm import MAX_LIMP_SPEEDS, Limp
from limphome.messages.fields import MAX_HOURS
from limphome.messages.life import RemainingLife
from limphome.site.faults import FaultRow, table_code
from limphome.site.files.folder import SiteFolder
from limphome.site.problems import quoted, suggestion
from limphome.site.site import Workshop
from limphome.site.tables.cells import BLANKS, parse_words
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import TableRow

_PARAMETERS = {
    "normal": ("mean", "std"),
    "lognormal": ("mean", "std"),
    "weibull": ("shape", "scale"),
    "exponential": ("mean",),
    "samples": ("values",),
}
_UNITS = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), "km"),
    **dict.fromkeys(("mi", "mile", "miles"), "mi"),
    **dict.fromkeys(("h", "hr", "hour", "hours"), "h"),
}
_COLUMNS = Columns(
    required=("code", "distribution", "unit"),
    optional=(
        *("mean", "std", "shape", "scale", "values"),
        *("repair_h", "breakdown_repair_h", "skill", "limp_speed_kmh", "placeholder"),
    ),
    aliases={"fault_code": "code", "skills": "skill", "units": "unit", "sd": "std", "stdev": "std"},
)


def read_faults(files: SiteFolder, workshops: tuple[Workshop, ...]) -> tuple[FaultRow, ...]:
    table = files.table("faults.csv", _COLUMNS)
    if table is None:
        return ()
    lives: TypeAdapter[RemainingLife] = TypeAdapter(RemainingLife)
    by_code: dict[str, dict[float | None, tuple[TableRow, FaultRow | None]]] = defaultdict(dict)
    for row in table.rows():
        row.require("code")
        # As a number, `110.0` would lose its FMI, so a code is not read as an id.
        code, speed = table_code(row.text("code")), row.number("limp_speed_kmh", 1, 300)
        if row.ok and speed in by_code[code]:
            row.error(f"code {quoted(code)} is a duplicate of row {by_code[code][speed][0].line}")
        usable = row.ok
        fault = _fault(row, code, _life(row, lives), workshops)
        if usable:
            by_code[code][speed] = row, fault
    return tuple(filter(None, map(_with_limping, by_code.values())))


def _fault(
    row: TableRow, code: str, life: RemainingLife | None, workshops: tuple[Workshop, ...]
) -> FaultRow | None:
    repair_h, breakdown_repair_h = (
        row.number(name, high=MAX_HOURS) for name in ("repair_h", "breakdown_repair_h")
    )
    skill, placeholder = row.parsed("skill", _one_skill), row.flag("placeholder", default=False)
    if skill and workshops and all(shop.skills and skill not in shop.skills for shop in workshops):
        meant = suggestion(skill, {known for shop in workshops for known in shop.skills})
        row.table.problems.warn(
            row.table.name, f"no workshop has the skill {quoted(skill)}{meant}", [row.line]
        )
    return FaultRow(code, life, (), repair_h, breakdown_repair_h, skill, placeholder) if life else None


def _one_skill(text: str) -> str:
    skills = parse_words(text)
    if len(skills) != 1:
        raise ValueError("must be one skill")
    return min(skills)


def _life(row: TableRow, lives: TypeAdapter[RemainingLife]) -> RemainingLife | None:
    def one_of(column: str, choices: dict[str, str]) -> str | None:
        def choose(text: str) -> str:
            if (key := re.sub("[ _-]", "", text.casefold())) not in choices:
                raise ValueError(f"must be one of {', '.join(dict.fromkeys(choices.values()))}")
            return choices[key]

        row.require(column)
        return row.parsed(column, choose)

    distribution, unit = one_of("distribution", {name: name for name in _PARAMETERS}), one_of("unit", _UNITS)
    values: dict[str, object] = {}
    for name in _PARAMETERS.get(distribution or "", ()):
        if row.is_blank(name):
            row.error(f"{name} is blank, and the {distribution} distribution needs it")
        values[name] = (
            row.parsed(name, lambda text: _samples(row, text)) if name == "values" else row.number(name)
        )
    if not distribution or not unit or None in values.values():
        return None
    try:
        return lives.validate_python({"distribution": distribution, "unit": unit, **values})
    except ValidationError as error:
        for problem in error.errors()[:3]:
            rule = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
            row.error(f"{problem['loc'][1]} {rule}")
        return None


def _samples(row: TableRow, text: str) -> list[float | None]:
    """`120 150 null`, or the same as a JSON list. A comma with no space after it could be a decimal."""
    is_list = text.startswith("[") or (text.count(",") > 1 and not re.search(r"[\s;|]", text))
    words = re.split(r"[\s;|,]+" if is_list else r",?[\s;|]+", text.strip("[] ;|"))
    if len(words) == 1 and "," in text:
        raise ValueError("could be one value or two: put spaces between values, and use a decimal point")
    try:
        return [None if word.lower() in BLANKS else row.table.style.parse(word) for word in words]
    except ValueError:
        raise ValueError("must be numbers or null, with spaces between them") from None


def _with_limping(by_speed: dict[float | None, tuple[TableRow, FaultRow | None]]) -> FaultRow | None:
    ordinary = by_speed.get(None)
    slower = {speed: entry for speed, entry in by_speed.items() if speed is not None}
    for count, (row, _) in enumerate(slower.values(), 1):
        if ordinary is None:
            row.error(
                "has a limp_speed_kmh, so its code also needs a row without one, for the ordinary speed"
            )
        elif count > MAX_LIMP_SPEEDS:
            row.error(f"a code may have at most {MAX_LIMP_SPEEDS} rows with a limp_speed_kmh")
    if ordinary is None or ordinary[1] is None:
        return None
    faults = {speed: fault for speed, (_, fault) in slower.items() if fault}
    limp = tuple(
        Limp(speed_kmh=speed, remaining_life=fault.remaining_life) for speed, fault in faults.items()
    )
    placeholder = any(fault.placeholder for fault in (ordinary[1], *faults.values()))
    return replace(ordinary[1], limp=limp, placeholder=placeholder)
