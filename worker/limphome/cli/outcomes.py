"""`limphome outcomes`."""

import csv
import io
from collections import Counter
from datetime import UTC, datetime

import click

from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.outcomes import stored_outcomes
from limphome.site.faults import fault_table_code
from limphome.site.tables.writing import escape_formula
from limphome.stages.outcomes.record import EndedBy, FaultOutcome

COLUMNS = (
    *("code", "km", "hours", "outcome", "ended_by", "lamp", "limp_speed_kmh", "open_alarms"),
    *("advised_chance", "chance_by_end", "alarm_id", "vehicle_id", "alarm_time"),
)
_OUTCOME_WORDS = {EndedBy.BREAKDOWN: "breakdown", EndedBy.ALREADY_BROKEN_DOWN: "already broken down"}


@click.command("outcomes")
def command() -> None:
    """Print, as CSV for `limphome fit`, how far each alarm's truck got and whether it broke down."""
    with open_store() as store:
        outcomes = list(stored_outcomes(store))
    alarms_by_breakdown = Counter((each.vehicle_id, each.broke_down_s) for each in outcomes)
    _echo_row(dict(zip(COLUMNS, COLUMNS, strict=True)))
    for outcome in outcomes:
        open_alarms = alarms_by_breakdown[outcome.vehicle_id, outcome.broke_down_s]
        _echo_row(_row(outcome) | {"open_alarms": None if outcome.broke_down_s is None else open_alarms})
    if not outcomes:
        click.echo("No outcomes yet: an alarm gets one when its truck breaks down or it closes", err=True)


def _row(outcome: FaultOutcome) -> dict[str, object]:
    return outcome.model_dump() | {
        "code": _spelt_for_a_spreadsheet(outcome.code) if outcome.code else None,
        "outcome": _OUTCOME_WORDS.get(outcome.ended_by, "repaired"),
        "alarm_time": datetime.fromtimestamp(outcome.alarm_s, UTC).isoformat(),
    }


def _spelt_for_a_spreadsheet(code: str) -> str:
    """Which would make a date of `12-3`, but not of `SPN 12 FMI 3`."""
    spelt = fault_table_code(code)
    return spelt if fault_table_code(spelt) == spelt else code


def _echo_row(row: dict[str, object]) -> None:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(_as_cell(row[column]) for column in COLUMNS)
    # As bytes, so that it is UTF-8 whatever the terminal's encoding.
    click.echo(line.getvalue().encode())


def _as_cell(value: object) -> object:
    """A text keeps to one line, and no spreadsheet runs it."""
    if not isinstance(value, str):
        return value
    text = "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in value)
    # The table reader takes off one apostrophe, and a spreadsheet may skip the spaces before a formula.
    needs_mark = text.startswith("'") or (
        text.startswith(" ") and escape_formula(text.lstrip()) != text.lstrip()
    )
    return f"'{text}" if needs_mark else escape_formula(text)
