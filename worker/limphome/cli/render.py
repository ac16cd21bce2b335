"""A recommendation as a table for the terminal."""

import re
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from limphome.messages.recommendation import Decision, Recommendation, Route
from limphome.stages.wording import duration, percent, vehicle_hours

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_PIPED_WIDTH = 110
_MAX_NODES_SHOWN = 8
_ACTIONS = {
    "workshop_first": "{}, then deliver",
    "deliver_first": "deliver, then {}",
    "workshop_only": "{}",
    "stop_and_tow": "stop, tow to {}",
}


def plain(text: str) -> str:
    """Users' text, spelling out what could steer the terminal and what its encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = text.encode(encoding, "backslashreplace").decode(encoding)
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def print_recommendation(answer: Recommendation) -> None:
    console = Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH
    )
    console.print(plain(_heading(answer)), style="bold")
    for notice in answer.warnings:
        if notice.code == "red_stop_lamp":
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
        if notice.code != "red_stop_lamp":
            console.print(plain(f"Warning: {notice.message}"), style="yellow")
    console.print()


def _heading(answer: Recommendation) -> str:
    def local(time: datetime) -> str:
        return f"{time.astimezone(ZoneInfo(answer.site.time_zone)):%Y-%m-%d %H:%M}"

    parts = [f"Alarm {answer.alarm_id}", f"vehicle {answer.vehicle_id}", local(answer.planned_from)]
    parts += [f"deadline {local(answer.deadline)}"] if answer.deadline else []
    parts += [f"fault {answer.fault.code}"] if answer.fault else []
    parts += [f"revision {answer.revision}"] if answer.revision > 1 else []
    return ", ".join(parts)


def _table(answer: Recommendation) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, padding=(0, 1, 0, 0))
    table.add_column("", no_wrap=True)
    table.add_column("Decision", overflow="fold")
    table.add_column("Route", overflow="fold")
    for name in ("km", "Public loss", "Delay" if answer.deadline else "Repaired in", "Breakdown", "Late"):
        table.add_column(name, justify="right", no_wrap=True)
    for decision in answer.decisions:
        cells = (
            _marks(answer, decision),
            _action(answer, decision),
            _route(decision.first_route),
            f"{decision.first_route.km:.0f}"
            if decision.first_route.km >= 10
            else f"{decision.first_route.km:.1f}",
            vehicle_hours(decision.public_time_loss_h),
            duration(decision.mission_delay_h),
            percent(decision.breakdown_probability),
            percent(decision.late_probability) if answer.deadline else "",
        )
        style = "bold green" if decision.id == answer.recommended else "" if decision.pareto else "dim"
        table.add_row(*(Text(plain(cell)) for cell in cells), style=style)
    return table


def _marks(answer: Recommendation, decision: Decision) -> str:
    role = (
        "PICK" if decision.id == answer.recommended else "baseline" if decision.id == answer.baseline else ""
    )
    return f"{'*' if decision.pareto else ' '} {role or 'ruled out' * decision.ruled_out}"


def _action(answer: Recommendation, decision: Decision) -> str:
    action = _ACTIONS.get(decision.strategy, decision.strategy + " {}").format(decision.workshop_id)
    for stop in answer.places.stops:
        if stop.id == decision.stop_id:
            action = action.replace("stop", f"stop at {stop.name or stop.id}", 1)
    return f"{action} at {decision.speed_kmh:g} km/h" if decision.speed_kmh else action


def _route(route: Route) -> str:
    """A small network is known by its nodes, a real one by its road names."""
    nodes = " ".join(route.nodes)
    short = len(route.nodes) <= _MAX_NODES_SHOWN and all(len(node) <= 3 for node in route.nodes)
    return nodes if short else route.description
