"""A recommendation for the terminal: the advice first, and then what it rests on."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

from rich.console import Console
from rich.table import Table
from rich.text import Text

from limphome.cli.render.costs import cost_table, is_priced
from limphome.cli.render.decisions import decision_tables, legend
from limphome.cli.render.terminal import plain, plain_console
from limphome.cli.render.timeline import timeline_table
from limphome.cli.render.traffic import traffic_lines
from limphome.messages.recommendation import OPERATOR, Choice, Notice, Recommendation
from limphome.stages.wording import Words, duration

__all__ = ["plain", "print_recommendation", "print_warnings"]

_RED_STOP_LAMP = "red_stop_lamp"


def print_recommendation(answer: Recommendation, console: Console | None = None) -> None:
    console = console or plain_console()
    words = Words(
        zone=ZoneInfo(answer.site.time_zone),
        today=answer.planned_from,
        currency=answer.site.currency,
        units=answer.site.units,
    )
    console.print(plain(_heading(answer, words)), style="bold")
    _print_advice(console, answer, words)
    _print_plan(console, answer, words)
    for table in decision_tables(answer, words, console.width):
        console.print(table)
    for line in legend(answer):
        console.print(plain(line), style="dim")
    if answer.site.attribution:
        console.print(plain(answer.site.attribution), style="dim")
    print_warnings(console, [notice for notice in answer.warnings if notice.audience == OPERATOR])
    console.print()


def print_warnings(console: Console, notices: Iterable[Notice]) -> None:
    """The dispatcher's come first."""
    for notice in sorted(notices, key=lambda notice: notice.audience == OPERATOR):
        if notice.audience == OPERATOR:
            console.print(plain(f"For the operator: {notice.message}"), style="dim yellow")
        else:
            console.print(plain(f"Warning: {notice.message}"), style="yellow")


def _heading(answer: Recommendation, words: Words) -> str:
    def local(time: datetime) -> str:
        return f"{time.astimezone(words.zone):%Y-%m-%d %H:%M}"

    parts = [f"Alarm {answer.alarm_id}", f"vehicle {answer.vehicle_id}", local(answer.planned_from)]
    stop_count = len(answer.places.customers)
    if stop_count > 1:
        parts.append(f"{stop_count} stops to serve")
    elif answer.deadline:
        parts.append(f"deadline {local(answer.deadline)}")
    if answer.fault:
        parts.append(f"fault {answer.fault.code}")
    if answer.broken_down:
        parts.append("broken down")
    if answer.revision > 1:
        parts.append(f"revision {answer.revision}")
    return ", ".join(parts)


def _print_advice(console: Console, answer: Recommendation, words: Words) -> None:
    for_dispatcher = [notice for notice in answer.warnings if notice.audience != OPERATOR]
    for notice in for_dispatcher:
        if notice.code == _RED_STOP_LAMP:
            console.print(plain(notice.message), style="bold red")
    if answer.revision_reason:
        console.print(plain(f"Revised: {answer.revision_reason}"))
    console.print()
    reasons = answer.reasons
    if choice := answer.choice:
        console.print(plain(_who_chose(choice, words)), style="bold")
        reasons = [*choice.reasons, *_booked_bay(choice, words)]
    for advice in reasons[:1]:
        console.print(plain(advice), style="bold green")
    console.print(_bullets(reasons[1:]))
    print_warnings(console, [notice for notice in for_dispatcher if notice.code != _RED_STOP_LAMP])


def _who_chose(choice: Choice, words: Words) -> str:
    text = f"Chosen by {choice.by or choice.sender or 'a dispatcher'} at {words.clock(choice.time)}."
    return f"{text} Note: {choice.note}" if choice.note else text


def _booked_bay(choice: Choice, words: Words) -> list[str]:
    if (bay := choice.bay) is None:
        return []
    return [f"A bay is booked at {bay.workshop_id} from {words.clock(bay.start)} to {words.clock(bay.end)}."]


def _bullets(lines: Iterable[str]) -> Table:
    grid = Table.grid()
    grid.add_column(no_wrap=True, min_width=2)
    grid.add_column(overflow="fold")
    for line in lines:
        grid.add_row("- ", Text(plain(line)))
    return grid


def _print_plan(console: Console, answer: Recommendation, words: Words) -> None:
    followed = answer.decision(answer.chosen or answer.recommended)
    if followed.timeline:  # an answer that version 1.0 stored has none
        is_at_risk = followed.breakdown_probability > 0 and not answer.broken_down
        console.print()
        hopes = ["the truck holds out"] if is_at_risk else []
        if followed.van_success_probability not in (None, 1):
            hopes.append("the van succeeds")
        console.print(f"Timeline, if {' and '.join(hopes)}" if hopes else "Timeline", style="bold")
        console.print(timeline_table(followed.timeline, words))
    if driver := answer.inputs.driver:
        console.print(
            f"Driver's hours left ({driver.rules.upper()} rules): "
            f"{duration(driver.until_break_h)} until the break, "
            f"{duration(driver.driving_left_h)} of driving, {duration(driver.duty_left_h)} of duty."
        )
    if answer.inputs.traffic:
        for line in traffic_lines(answer.inputs.traffic, words):
            console.print(plain(line))
    if is_priced(answer):
        caveat = ", at placeholder prices" if answer.prices.placeholder else ""
        console.print()
        console.print(f"Expected cost{caveat}", style="bold")
        console.print(cost_table(followed, words, answer.broken_down))
