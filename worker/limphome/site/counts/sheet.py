"""Read a file of counts: the time and the number of vehicles of each interval."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from limphome.messages.errors import LimphomeError
from limphome.site.counts.layouts import KNOWN_HEADINGS, Layout, column_position, find_arrangement
from limphome.site.counts.profile import Count, CountSeries
from limphome.site.counts.times import DateOrder, Timestamp, date_orders, is_timestamp, parse_timestamp
from limphome.site.problems import Problems, quoted, some_of
from limphome.site.tables.cells import BLANKS, NumberStyle, canonical_id, clean
from limphome.site.tables.columns import Columns, name_key
from limphome.site.tables.table import Table, TableRow

MAX_COUNTS = 2_000_000
_MAX_VEHICLES = 50_000
_SUMMARY = re.compile(r"(grand )?(totals?|sum|average|mean):?", re.IGNORECASE)
_MISSING = {"nan", "#n/a", "missing", "?", "--", "."}
_FAILED_FLAGS = ("a", "d", "x")  # BASt's marks for an hour with no true count
_PLACE_HEADING = re.compile(
    r"(station|site|segment|detector|countpoint)(id|no|number)?|zst|dir(ection)?|richtung"
)


class _Cell(NamedTuple):
    row: TableRow
    position: int
    time_text: str


def read_counts(path: Path, layout: Layout, problems: Problems) -> CountSeries:
    named = (*layout.time_columns, *filter(None, [layout.count_column]), *layout.where)
    table = Table(path, Columns(unused=(*KNOWN_HEADINGS, *named)), problems)  # only to find the header
    problems.raise_errors()
    arrangement = find_arrangement(table, layout)
    positions = arrangement.count_positions

    rows = _chosen_rows(table, layout.where, max_rows=MAX_COUNTS // len(positions))
    _warn_of_several_places(table, rows)
    cells = [
        _Cell(row, position, arrangement.time_of(row, position)) for row in rows for position in positions
    ]
    order = arrangement.date_order or layout.date_order or _date_order(cells)
    timestamps = [_timestamp(cell, order) for cell in cells]
    style = NumberStyle.of((cell.row.cells[cell.position] for cell in cells), table.style.delimiter)
    vehicle_counts = [_vehicles(cell, style, arrangement.flag_position) for cell in cells]
    problems.raise_errors()

    counts = [
        Count(row=cell.row.line, time=timestamp.time, vehicles=vehicles)
        for cell, timestamp, vehicles in zip(cells, timestamps, vehicle_counts, strict=True)
        if timestamp
    ]
    return CountSeries(
        name=table.name,
        counts=counts,
        timed_at_end=arrangement.timed_at_end or _look_like_ends(list(filter(None, timestamps))),
        per_hour=arrangement.per_hour,
    )


def _look_like_ends(timestamps: Sequence[Timestamp]) -> bool:
    """Whether the day has a 24:00 and no 00:00, or its times run 07:14, 07:29 and so on."""
    if sum(timestamp.minute_written % 5 == 4 for timestamp in timestamps) > len(timestamps) / 2:
        return True
    on_the_hour = {timestamp.hour_written for timestamp in timestamps if timestamp.minute_written == 0}
    return 24 in on_the_hour and 0 not in on_the_hour


def _chosen_rows(table: Table, where: Mapping[str, str], *, max_rows: int) -> list[TableRow]:
    wanted = {column_position(table, name): canonical_id(value).casefold() for name, value in where.items()}
    rows = []
    for row in table.rows():
        if _SUMMARY.fullmatch(clean(row.cells[0])):
            row.warn("is a summary, so it is left out")
        elif all(canonical_id(row.cells[position]).casefold() == value for position, value in wanted.items()):
            rows.append(row)
            if len(rows) > max_rows:
                raise LimphomeError(f"{table.name} has over {max_rows:,} rows: pick a station with --where.")
    if not rows:
        table.problems.raise_errors()
        seen = list(dict.fromkeys(quoted(row.cells[position]) for row in table.rows() for position in wanted))
        matching = f" that match --where. It has {some_of(seen)}" if seen else ""
        raise LimphomeError(f"{table.name} has no counts{matching}.")
    return rows


def _warn_of_several_places(table: Table, rows: Sequence[TableRow]) -> None:
    """Stations that were counted on different days never clash, and would be averaged unnoticed."""
    for position, heading in enumerate(table.headings):
        if _PLACE_HEADING.fullmatch(name_key(heading)):
            values = list(dict.fromkeys(canonical_id(row.cells[position]).casefold() for row in rows))
            if len(values) > 1:
                mixed = f"the counts of {quoted(heading)} {some_of(list(map(quoted, values)))} are averaged"
                table.problems.warn(table.name, f"{mixed}: pick one with --where")


def _date_order(cells: Sequence[_Cell]) -> DateOrder:
    orders = date_orders(cell.time_text for cell in cells)
    if len(orders) == 1:
        return orders[0]
    parts = [order.name.removesuffix("_FIRST").lower() for order in orders]
    row, _, example = next((cell for cell in cells if is_timestamp(cell.time_text)), cells[0])
    raise LimphomeError(
        f"{row.table.name} row {row.line}: dates such as {quoted(example)} could have the "
        f"{' or the '.join(parts)} first. Add {' or '.join(f'--{part}-first' for part in parts)}."
    )


def _timestamp(cell: _Cell, order: DateOrder) -> Timestamp | None:
    try:
        return parse_timestamp(cell.time_text, order)
    except ValueError:
        if cell.row.ok:  # once for a row, though it may have a count for each hour
            cell.row.error(f"{quoted(cell.time_text)} is not a date with a time, such as 2026-03-10 07:00")
        return None


def _vehicles(cell: _Cell, style: NumberStyle, flag_position: int | None) -> float | None:
    """None for a blank, for a negative code such as -1, or for a count that is flagged as failed."""
    row = cell.row
    text = clean(row.cells[cell.position])
    has_failed = flag_position is not None and clean(row.cells[flag_position]).lower() in _FAILED_FLAGS
    if has_failed or text.lower() in BLANKS or text.lower() in _MISSING:
        return None
    try:
        vehicles = style.parse(text, vehicles=True)
        if vehicles > _MAX_VEHICLES:
            raise ValueError("is more than any road carries. If it is a code for missing, make it blank")
    except ValueError as error:
        row.error(f"the count {quoted(text)} {error}")
        return None
    return vehicles if vehicles >= 0 else None
