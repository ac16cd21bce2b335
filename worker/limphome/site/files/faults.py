"""Read faults.csv. A code has one row for the ordinary speed, and may have one for each limp speed."""

from collections import defaultdict
from dataclasses import replace
from math import inf
from typing import NamedTuple

from limphome.messages.alarm import MAX_LIMP_SPEEDS, Limp
from limphome.messages.fields import MAX_HOURS, MAX_PRICE
from limphome.messages.life import RemainingLife
from limphome.site.faults import CaseCount, FaultRow, fault_table_code
from limphome.site.files.folder import SiteFolder
from limphome.site.files.places import read_short_hours
from limphome.site.files.remaining_life import is_nearly, parse_life_text, read_remaining_life
from limphome.site.problems import quoted, suggestion
from limphome.site.site import Workshop
from limphome.site.tables.cells import parse_words
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import TableRow

FAULT_COLUMNS = Columns(
    required=("code", "distribution", "unit"),
    optional=(
        "mean",
        "std",
        "shape",
        "scale",
        "values",
        "repair_h",
        "breakdown_repair_h",
        "breakdown_cost",
        "skill",
        "limp_speed_kmh",
        "placeholder",
        "name",
        "action",
        "roadside_repair_h",
        "roadside_share",
    ),
    aliases={"fault_code": "code", "skills": "skill", "units": "unit", "sd": "std", "stdev": "std"},
    # `fit` writes these, so nobody misspells them, and a column of the user's with a like name is no typo.
    unused=("fitted_cases", "fitted_breakdowns", "fitted_basis", "fitted_life", "life_before_fit"),
)


class _ParsedFault(NamedTuple):
    row: TableRow
    fault: FaultRow | None  # None if its remaining life has an error


# The rows of one code, by their limp speed in km/h. The key of the ordinary speed is None.
_RowsBySpeed = dict[float | None, _ParsedFault]


def read_faults(files: SiteFolder, workshops: tuple[Workshop, ...]) -> tuple[FaultRow, ...]:
    table = files.table("faults.csv", FAULT_COLUMNS)
    if table is None:
        return ()
    rows_by_code: dict[str, _RowsBySpeed] = defaultdict(dict)
    for row in table.rows():
        row.require("code")
        # Not `row.id`, which would turn `110.0` into `110` and so lose the FMI.
        code = fault_table_code(row.text("code"))
        limp_speed_kmh = row.number("limp_speed_kmh", low=1, high=300)
        if row.ok and limp_speed_kmh in rows_by_code[code]:
            earlier = rows_by_code[code][limp_speed_kmh]
            row.error(f"code {quoted(code)} is a duplicate of row {earlier.row.line}")
        has_valid_key = row.ok
        fault = _read_fault(row, code, workshops)
        if has_valid_key:
            rows_by_code[code][limp_speed_kmh] = _ParsedFault(row=row, fault=fault)
    faults = [_merge_speeds(rows) for rows in rows_by_code.values()]
    return tuple(fault for fault in faults if fault)


def _read_fault(row: TableRow, code: str, workshops: tuple[Workshop, ...]) -> FaultRow | None:
    remaining_life = read_remaining_life(row)
    repair_h = row.number("repair_h", high=MAX_HOURS)
    breakdown_repair_h = row.number("breakdown_repair_h", high=MAX_HOURS)
    breakdown_cost = row.number("breakdown_cost", high=MAX_PRICE)
    skill = row.parsed("skill", _parse_one_skill)
    placeholder = row.flag("placeholder", default=False)
    roadside_repair_h = read_short_hours(row, "roadside_repair_h")
    roadside_share = row.number("roadside_share", high=1)
    if roadside_share is not None and row.is_blank("roadside_repair_h"):
        row.warn("roadside_share is not used without a roadside_repair_h")
    if skill and workshops:
        _warn_if_no_workshop_has(skill, workshops, row)
    if remaining_life is None:
        return None
    return FaultRow(
        code=code,
        remaining_life=remaining_life,
        limp=(),
        repair_h=repair_h,
        breakdown_repair_h=breakdown_repair_h,
        skill=skill,
        breakdown_cost=breakdown_cost,
        placeholder=placeholder,
        name=row.line_of_text("name"),
        action=row.line_of_text("action"),
        roadside_repair_h=roadside_repair_h,
        roadside_share=1.0 if roadside_share is None else roadside_share,
        fitted_from=read_case_count(row, remaining_life),
    )


def read_case_count(row: TableRow, life: RemainingLife) -> CaseCount | None:
    """None unless the row still has the life that `fit` gave it."""
    fitted_life = row.parsed("fitted_life", parse_life_text)
    if fitted_life is None:
        return None
    if not is_nearly(life, fitted_life):
        row.warn("its life has been changed since `fit`, so it counts as your own: clear fitted_life")
        return None
    cases = row.number("fitted_cases", low=1)
    breakdowns = row.number("fitted_breakdowns", high=cases or inf)
    if cases is None or breakdowns is None:
        return None
    return CaseCount(cases=round(cases), breakdowns=round(breakdowns))


def _parse_one_skill(text: str) -> str:
    skills = parse_words(text)
    if len(skills) != 1:
        raise ValueError("must be one skill")
    (skill,) = skills
    return skill


def _warn_if_no_workshop_has(skill: str, workshops: tuple[Workshop, ...], row: TableRow) -> None:
    # A workshop that lists no skills has them all.
    if any(not workshop.skills or skill in workshop.skills for workshop in workshops):
        return
    known_skills = {known for workshop in workshops for known in workshop.skills}
    row.warn(f"no workshop has the skill {quoted(skill)}{suggestion(skill, known_skills)}")


def _merge_speeds(rows: _RowsBySpeed) -> FaultRow | None:
    """One code's fault at the ordinary speed, with the remaining life at each limp speed added."""
    ordinary = rows.get(None)
    limp_rows = {speed_kmh: parsed for speed_kmh, parsed in rows.items() if speed_kmh is not None}
    if ordinary is None:
        text = "has a limp_speed_kmh, so its code also needs a row without one, for the ordinary speed"
        for parsed in limp_rows.values():
            parsed.row.error(text)
        return None
    for parsed in list(limp_rows.values())[MAX_LIMP_SPEEDS:]:
        parsed.row.error(f"a code may have at most {MAX_LIMP_SPEEDS} rows with a limp_speed_kmh")
    if ordinary.fault is None:
        return None

    limp = tuple(
        Limp(speed_kmh=speed_kmh, remaining_life=parsed.fault.remaining_life)
        for speed_kmh, parsed in limp_rows.items()
        if parsed.fault
    )
    placeholder = any(parsed.fault.placeholder for parsed in rows.values() if parsed.fault)
    return replace(ordinary.fault, limp=limp, placeholder=placeholder)
