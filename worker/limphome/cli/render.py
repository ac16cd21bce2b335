"""A recommendation as a table for the terminal."""

import re
import sys
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from limphome.messages.recommendation import Decision, Recommendation, Route
from limphome.stages.wording import duration, percent, vehicle_hours

PIPED_WIDTH = 110

_CONTROL_CHARACTER = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_RED_STOP_LAMP = "red_stop_lamp"
_MAX_NODES_SHOWN = 8
_MAX_NODE_CHARS = 3

# The only place where the table names a strategy. One that is missing here is shown by its summary.
_SHORT_FORM_BY_STRATEGY = {
    "workshop_first": "{workshop}, then deliver",
    "deliver_first": "deliver, then {workshop}",
    "workshop_only": "{workshop}",
    "stop_and_tow": "stop{at_lay_by}, tow to {workshop}",
}


def plain(text: str) -> str:
    """Users' text, with escapes for control characters and for those that the terminal's encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = text.encode(encoding, "backslashreplace").decode(encoding)
    return _CONTROL_CHARACTER.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def print_recommendation(answer: Recommendation) -> None:
    width = None if sys.stdout.isatty() else PIPED_WIDTH
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    console.print(plain(_heading(answer)), style="bold")
    for notice in answer.warnings:
        if notice.code == _RED_STOP_LAMP:
            console.print(notice.message, style="bold red")
    if answer.revision_reason:
        console.print(plain(answer.revision_reason))
    console.print(plain(" ".join(answer.reasons)))
    console.print(_table(answer))
    shown = f"{len(answer.decisions)} of {answer.decisions_evaluated} decisions, {answer.search} search"
    console.print(f"* on the Pareto front. Public loss is in vehicle-hours. {shown}.", style="dim")
    if answer.site.attribution:
        console.print(plain(answer.site.attribution), style="dim")
    for notice in answer.warnings:
        if notice.code != _RED_STOP_LAMP:
            console.print(plain(f"Warning: {notice.message}"), style="yellow")
    console.print()


def _heading(answer: Recommendation) -> str:
    def local(time: datetime) -> str:
        return f"{time.astimezone(ZoneInfo(answer.site.time_zone)):%Y-%m-%d %H:%M}"

    parts = [f"Alarm {answer.alarm_id}", f"vehicle {answer.vehicle_id}", local(answer.planned_from)]
    if answer.deadline:
        parts.append(f"deadline {local(answer.deadline)}")
    if answer.fault:
        parts.append(f"fault {answer.fault.code}")
    if answer.revision > 1:
        parts.append(f"revision {answer.revision}")
    return ", ".join(parts)


class _Column(NamedTuple):
    header: str
    cell: Callable[[Decision], str]
    justify: Literal["left", "right"] = "right"
    wraps: bool = False


def _columns(answer: Recommendation) -> list[_Column]:
    delay_header = "Delay" if answer.deadline else "Repaired in"
    return [
        _Column("", partial(_role_cell, answer), justify="left"),
        _Column("Decision", partial(_decision_cell, answer), justify="left", wraps=True),
        _Column("Route", lambda decision: _route_cell(decision.first_route), justify="left", wraps=True),
        _Column("km", lambda decision: _km_cell(decision.first_route.km)),
        _Column("Public loss", lambda decision: vehicle_hours(decision.public_time_loss_h)),
        _Column(delay_header, lambda decision: duration(decision.mission_delay_h)),
        _Column("Breakdown", lambda decision: percent(decision.breakdown_probability)),
        _Column("Late", lambda decision: percent(decision.late_probability) if answer.deadline else ""),
    ]


def _table(answer: Recommendation) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, padding=(0, 1, 0, 0))
    columns = _columns(answer)
    for column in columns:
        if column.wraps:
            table.add_column(column.header, justify=column.justify, overflow="fold")
        else:
            table.add_column(column.header, justify=column.justify, no_wrap=True)
    for decision in answer.decisions:
        cells = [Text(plain(column.cell(decision))) for column in columns]
        table.add_row(*cells, style=_row_style(answer, decision))
    return table


def _row_style(answer: Recommendation, decision: Decision) -> str:
    if decision.id == answer.recommended:
        return "bold green"
    return "" if decision.pareto else "dim"


def _role_cell(answer: Recommendation, decision: Decision) -> str:
    if decision.id == answer.recommended:
        role = "PICK"
    elif decision.id == answer.baseline:
        role = "baseline"
    elif decision.ruled_out:
        role = "ruled out"
    else:
        role = ""
    star = "*" if decision.pareto else " "
    return f"{star} {role}"


def _decision_cell(answer: Recommendation, decision: Decision) -> str:
    short_form = _SHORT_FORM_BY_STRATEGY.get(decision.strategy)
    if short_form is None:
        return decision.summary
    lay_by = next((stop for stop in answer.places.stops if stop.id == decision.stop_id), None)
    at_lay_by = f" at {lay_by.name or lay_by.id}" if lay_by else ""
    text = short_form.format(workshop=decision.workshop_id, at_lay_by=at_lay_by)
    if decision.speed_kmh:
        text += f" at {decision.speed_kmh:g} km/h"
    return text


def _route_cell(route: Route) -> str:
    """A small network is known by its nodes, a real one by its road names."""
    has_few_nodes = len(route.nodes) <= _MAX_NODES_SHOWN
    has_short_ids = all(len(node) <= _MAX_NODE_CHARS for node in route.nodes)
    return " ".join(route.nodes) if has_few_nodes and has_short_ids else route.description


def _km_cell(km: float) -> str:
    return f"{km:.0f}" if km >= 10 else f"{km:.1f}"
