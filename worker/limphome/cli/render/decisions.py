"""The listed decisions, one to a row."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Literal, NamedTuple

from rich import box
from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from limphome.cli.render.costs import is_priced
from limphome.cli.render.terminal import plain
from limphome.messages.recommendation import CustomerPlace, Decision, Recommendation, Route
from limphome.stages.wording import KM_PER_MILE, Words, duration, percent, vehicle_hours

_MAX_NODES_SHOWN = 8
_MAX_NODE_CHARS = 3
_GAP_CHARS = 2  # between two columns
_AMPLE_TEXT_CHARS = 44  # for a decision and its route, which can wrap

# The only place where the table names a strategy. One that is missing here is shown by its summary.
_SHORT_FORM_BY_STRATEGY = {
    "workshop_first": "{workshop}, then {after}",
    "workshop_between": "{before}, {workshop}, {after}",
    "deliver_first": "{before}, then {workshop}",
    "workshop_only": "{workshop}",
    "stop_and_tow": "{halt}tow to {workshop}",
    "stop_and_repair": "{halt}van from {workshop}",
}


class _Column(NamedTuple):
    header: str
    cell: Callable[[Decision], str]
    justify: Literal["left", "right"] = "right"
    wraps: bool = False


def decision_tables(answer: Recommendation, words: Words, width: int) -> list[Table]:
    """One table, or on a narrow terminal one of the plans and one of their figures."""
    role = _Column("", partial(_role_cell, answer), justify="left")
    plans = _plan_columns(answer, words)
    figures = list(_figure_columns(answer))
    columns = [role, *plans, *figures]
    if _fits(answer, columns, width):
        return [_table(answer, columns)]
    key = _Column("", lambda decision: decision.id, justify="left")
    return [_table(answer, [role, key, *plans]), _table(answer, [role, key, *figures])]


def legend(answer: Recommendation) -> list[str]:
    shown = f"{len(answer.decisions)} of {answer.decisions_evaluated} decisions, {answer.search} search."
    if not is_priced(answer):
        return [f"* on the Pareto front. Public loss is in vehicle-hours. {shown}"]
    money = f", and costs are in {answer.site.currency}" if answer.site.currency else ""
    return [
        "* on the Pareto front of public loss and fleet cost.",
        "+ on the Pareto front of public loss and delay.",
        f"Public loss is in vehicle-hours{money}.",
        shown,
    ]


def _plan_columns(answer: Recommendation, words: Words) -> list[_Column]:
    return [
        _Column("Decision", partial(_decision_cell, answer, words), justify="left", wraps=True),
        _Column("Route", lambda decision: _route_cell(_shown_route(decision)), justify="left", wraps=True),
        _Column(plain(words.units), lambda decision: _length_cell(_shown_route(decision).km, words)),
    ]


def _figure_columns(answer: Recommendation) -> Iterator[_Column]:
    stops = answer.places.customers
    priced = is_priced(answer)
    public_header = "Public\nloss" if priced else "Public loss"
    yield _Column(public_header, lambda decision: vehicle_hours(decision.public_time_loss_h))
    yield _Column("Delay" if stops else "Repaired in", lambda decision: duration(decision.mission_delay_h))
    if not answer.broken_down:
        yield _Column("Breakdown", lambda decision: percent(decision.breakdown_probability))
    if any(stop.deadline for stop in stops):
        yield _Column("Late", lambda decision: percent(decision.late_probability))
    if priced:
        yield _Column("Fleet\ncost", lambda decision: f"{decision.fleet_cost:,.0f}")
        yield _Column("Total\ncost", lambda decision: f"{decision.cost:,.0f}")


def _fits(answer: Recommendation, columns: Sequence[_Column], width: int) -> bool:
    def chars_needed(column: _Column) -> int:
        cells = [plain(column.cell(decision)) for decision in answer.decisions]
        return max(map(cell_len, [*column.header.split("\n"), *cells]))

    fixed_chars = sum(chars_needed(column) for column in columns if not column.wraps)
    text_chars = sum(chars_needed(column) for column in columns if column.wraps)
    room_chars = width - fixed_chars - _GAP_CHARS * len(columns)
    return room_chars >= min(_AMPLE_TEXT_CHARS, text_chars)


def _table(answer: Recommendation, columns: Sequence[_Column]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, padding=(0, 1, 0, 0))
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
    if decision.id == (answer.chosen or answer.recommended):
        return "bold green"
    return "" if decision.pareto else "dim"


def _role_cell(answer: Recommendation, decision: Decision) -> str:
    if decision.id == answer.chosen:
        role = "CHOSEN"
    elif decision.id == answer.recommended:
        role = "PICK"
    elif decision.id == answer.baseline:
        role = "baseline"
    elif decision.ruled_out:
        role = "ruled out"
    else:
        role = ""
    marks = "*" if decision.pareto else " "
    if is_priced(answer):
        marks += "+" if decision.risk_pareto else " "
    return f"{marks} {role}"


def _decision_cell(answer: Recommendation, words: Words, decision: Decision) -> str:
    short_form = _SHORT_FORM_BY_STRATEGY.get(decision.strategy)
    if short_form is None:
        return decision.summary
    stops = answer.places.customers
    is_tour = _is_tour(answer)
    text = short_form.format(
        workshop=decision.workshop_id,
        before=_stop_numbers(stops[: decision.after_stops]) if is_tour else "deliver",
        after=_stop_numbers(stops[decision.after_stops :]) if is_tour else "deliver",
        halt=_halt(answer, decision),
    )
    if decision.speed_kmh:
        text += f" at {words.speed(decision.speed_kmh)}"
    return f"{text} with spare {decision.spare_id}" if decision.spare_id else text


def _is_tour(answer: Recommendation) -> bool:
    """Also when only one of its stops is planned, since the others are served or out of reach."""
    is_cut_short = any(notice.code == "delivery_not_planned" for notice in answer.warnings)
    return is_cut_short or any(stop.number > 1 for stop in answer.places.customers)


def _stop_numbers(stops: Sequence[CustomerPlace]) -> str:
    if len(stops) > 1:
        return f"stops {stops[0].number}-{stops[-1].number}"
    return f"stop {stops[0].number}" if stops else ""


def _halt(answer: Recommendation, decision: Decision) -> str:
    """What comes before a tow or a van."""
    if answer.broken_down:
        return ""
    lay_by = next((stop for stop in answer.places.stops if stop.id == decision.stop_id), None)
    return f"stop at {lay_by.name or lay_by.id}, " if lay_by else "stop, "


def _shown_route(decision: Decision) -> Route:
    """A truck that stops where it is drives nowhere first, so its row shows the tow or the van's way."""
    if (helpers_route := decision.tow_route or decision.van_route) and decision.stop_id is None:
        return helpers_route
    return decision.first_route


def _route_cell(route: Route) -> str:
    """A small network is known by its nodes, a real one by its road names."""
    has_few_nodes = len(route.nodes) <= _MAX_NODES_SHOWN
    has_short_ids = all(len(node) <= _MAX_NODE_CHARS for node in route.nodes)
    return " ".join(route.nodes) if has_few_nodes and has_short_ids else route.description


def _length_cell(km: float, words: Words) -> str:
    length = km / KM_PER_MILE if words.units == "mi" else km
    return f"{length:,.0f}" if length >= 9.95 else f"{length:.1f}"
