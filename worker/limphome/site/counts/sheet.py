"""Read a file of counts: a row for each interval, with its time and its number of vehicles."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.counts.profile import Count, Series
from limphome.site.counts.times import Stamp, clock_text, day_comes_first, parse_stamp
from limphome.site.problems import Problems, quoted, some_of
from limphome.site.tables.cells import BLANKS, NumberStyle, canonical_id, clean
from limphome.site.tables.columns import Columns, name_key
from limphome.site.tables.table import Table, TableRow

MAX_ROWS = 2_000_000
_MAX_VEHICLES = 50_000
_NAMES = {
    "stamp": "date_time, timestamp, start, start_time, period_start, interval_start, date_and_time, "
    "end_time, period_end, interval_end",
    "date": "date, local_date, count_date, report_date, datum, data, fecha",
    "clock": "time, hour, local_time, hour_beginning, hour_ending, time_period_ending, stunde, uhrzeit",
    "count": "count, volume, traffic_volume, total_volume, vehicles, all_motor_vehicles, total_flow, "
    "total_carriageway_flow, flow, flow_vph, vph, veh/h, flow (veh/h), total, kfz",
}
_SUMMARY = re.compile(r"(grand )?(totals?|sum|average|mean):?", re.IGNORECASE)
_MISSING = {"nan", "#n/a", "missing", "?", "--", "."}


@dataclass(frozen=True)
class Layout:
    """What the user says about a file that does not explain itself."""

    time_columns: Sequence[str] = ()
    count_column: str | None = None
    day_first: bool | None = None
    where: Mapping[str, str] = field(default_factory=dict)


def read_counts(path: Path, layout: Layout, problems: Problems) -> Series:
    named = (*layout.time_columns, *filter(None, [layout.count_column]), *layout.where)
    known = tuple(name for names in _NAMES.values() for name in names.split(", "))
    table = Table(path, Columns(unused=(*known, *named)), problems)
    problems.raise_errors()
    time_at = [_position(table, name) for name in layout.time_columns] or _time_positions(table)
    count_at = _position(table, layout.count_column) if layout.count_column else _count_position(table)
    rows = _chosen_rows(table, layout.where)
    texts = [" ".join(map(clock_text, (clean(row.cells[at]) for at in time_at))) for row in rows]
    stamps = _stamps(rows, texts, layout.day_first)
    style = NumberStyle.of((row.cells[count_at] for row in rows), table.style.delimiter)
    vehicles = [_vehicles(row, count_at, style) for row in rows]
    problems.raise_errors()
    ends = any(re.search(r"end(ing|time)?$", name_key(table.headings[at])) for at in time_at)
    return Series(
        name=table.name,
        counts=[Count(row.line, at.time, n) for row, at, n in zip(rows, stamps, vehicles, strict=True) if at],
        stamped_at_end=ends or _look_like_ends(list(filter(None, stamps))),
        per_hour=bool(re.search("vph|vehh|vehhr|perhour", name_key(table.headings[count_at]))),
    )


def _look_like_ends(stamps: Sequence[Stamp]) -> bool:
    """Whether the day has a 24:00 and no 00:00, or its times run 07:14, 07:29 and so on."""
    if sum(stamp.minute_written % 5 == 4 for stamp in stamps) > len(stamps) / 2:
        return True
    on_the_hour = {stamp.hour_written for stamp in stamps if stamp.minute_written == 0}
    return 24 in on_the_hour and 0 not in on_the_hour


def _found(table: Table, role: str) -> list[int]:
    keys = list(map(name_key, table.headings))
    return [keys.index(key) for key in map(name_key, _NAMES[role].split(", ")) if key in keys]


def _time_positions(table: Table) -> list[int]:
    stamp, date, clock = (_found(table, role)[:1] for role in ("stamp", "date", "clock"))
    first = next(table.rows(), None)
    if stamp and first and len(clean(first.cells[stamp[0]])) <= len("12:00:00 AM") and date:
        return date + stamp  # a start time with no date in it
    if positions := stamp or date + clock:
        return positions
    raise _unclear(table, "which column has the time: name it with --time-column")


def _count_position(table: Table) -> int:
    if len(found := _found(table, "count")) != 1:
        raise _unclear(table, "which column has the counts: name it with --count-column")
    return found[0]


def _position(table: Table, name: str) -> int:
    keys = list(map(name_key, table.headings))
    if name_key(name) not in keys:
        raise _unclear(table, f"which column is {quoted(name)}")
    return keys.index(name_key(name))


def _unclear(table: Table, question: str) -> LimphomeError:
    headings = ", ".join(map(quoted, table.headings[:40]))
    return LimphomeError(f"{table.name}: cannot tell {question}. Row {table.header_row} has {headings}.")


def _chosen_rows(table: Table, where: Mapping[str, str]) -> list[TableRow]:
    wanted = {_position(table, name): canonical_id(value).casefold() for name, value in where.items()}
    rows = []
    for row in table.rows():
        if _SUMMARY.fullmatch(clean(row.cells[0])):
            table.problems.warn(table.name, "is a summary, so it is left out", [row.line])
        elif all(canonical_id(row.cells[at]).casefold() == value for at, value in wanted.items()):
            rows.append(row)
            if len(rows) > MAX_ROWS:
                raise LimphomeError(f"{table.name} has over {MAX_ROWS:,} rows: pick a station with --where.")
    if not rows:
        table.problems.raise_errors()
        seen = list(dict.fromkeys(quoted(row.cells[at]) for row in table.rows() for at in wanted))
        matching = f" that match --where. It has {some_of(seen)}" if seen else ""
        raise LimphomeError(f"{table.name} has no counts{matching}.")
    return rows


def _stamps(rows: Sequence[TableRow], texts: Sequence[str], day_first: bool | None) -> list[Stamp | None]:
    if day_first is None and (day_first := day_comes_first(texts)) is None:
        raise LimphomeError(
            f"{rows[0].table.name} row {rows[0].line}: dates such as {quoted(texts[0])} could have the day "
            "or the month first. Add --day-first or --month-first."
        )
    return [_stamp(row, text, day_first) for row, text in zip(rows, texts, strict=True)]


def _stamp(row: TableRow, text: str, day_first: bool) -> Stamp | None:
    try:
        return parse_stamp(text, day_first)
    except ValueError:
        row.error(f"{quoted(text)} is not a date with a time, such as 2026-03-10 07:00")
        return None


def _vehicles(row: TableRow, position: int, style: NumberStyle) -> float | None:
    """None for a blank, or for a negative code such as -1."""
    text = clean(row.cells[position])
    if text.lower() in BLANKS | _MISSING:
        return None
    try:
        vehicles = style.parse(text, vehicles=True)
        if vehicles > _MAX_VEHICLES:
            raise ValueError("is more than any road carries. If it is a code for missing, make it blank")
    except ValueError as error:
        row.error(f"the count {quoted(text)} {error}")
        return None
    return vehicles if vehicles >= 0 else None
