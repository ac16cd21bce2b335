"""The workshop's sheet: one page of HTML to print, with no script. It names no customer and no cost."""

import base64
import hashlib
from collections.abc import Iterable, Iterator
from html import escape

from limphome.stages.hand_over.briefing import SPARE, Briefing, coordinates, one_line
from limphome.stages.wording import percent, truck_label

_STYLE = """
@page { margin: 18mm; }
body { font: 12pt/1.4 system-ui, sans-serif; color: #000; background: #fff; max-width: 44em; }
body { margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere; }
h1 { font-size: 1.6em; margin: 0 0 .5em; }
h2 { font-size: 1.1em; margin: 1.2em 0 .3em; border-bottom: 1px solid; }
table { border-collapse: collapse; width: 100%; break-inside: avoid; }
th, td { text-align: left; vertical-align: top; padding: .15em 0; }
th { width: 11em; padding-right: 1em; font-weight: normal; }
td { font-weight: 600; }
.caution { border: 3px solid #b00020; padding: .5em .8em; font-weight: 700; }
footer { margin-top: 2em; font-size: .85em; }
@media print { body { margin: 0; padding: 0; } }
"""
STYLE_SOURCE = f"'sha256-{base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()}'"
"""What a Content-Security-Policy must allow."""

Row = tuple[str, str | None]


def workshop_sheet(briefing: Briefing) -> str:
    answer = briefing.answer
    job = "Roadside repair" if briefing.decision.van_route else "Repair"
    title = _text(f"{job} of {truck_label(answer.vehicle_id)}")
    issued = f"{briefing.reference}, issued {briefing.words.date_and_time(answer.issued_at)}."
    zone = f"Times are estimates, in the time zone {answer.site.time_zone}."
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><main><h1>{title}</h1>",
        *(f'<p class="caution">{_text(caution)}</p>' for caution in briefing.cautions(party=None)),
        _section("Arrival", [] if briefing.objection else _arrival(briefing)),
        _section("Fault", _fault(briefing)),
        _section("Truck", _truck(briefing)),
        _section("Workshop", _workshop(briefing)),
        "</main><footer>",
        *(f"<p>{_text(line)}</p>" for line in (f"{issued} {zone}", answer.site.attribution) if line),
        "</footer></body></html>",
    ]
    return "\n".join(lines) + "\n"


def _arrival(briefing: Briefing) -> Iterator[Row]:
    decision, when = briefing.decision, briefing.words.date_and_time
    if decision.van_route:
        yield "Van at the truck", when(decision.workshop_arrival)
    else:
        how = "under tow" if decision.tow_route else "by itself"
        yield "Truck arrives", f"{when(decision.workshop_arrival)}, {how}"
    if place := briefing.standing_place:
        where = ", ".join(filter(None, (briefing.lay_by_name, coordinates(place))))
        yield "Truck waits at", where or f"The road to node {place.node}"
    if repairs := [entry for entry in decision.timeline if entry.kind == "repair"]:
        yield "Repair starts", when(repairs[0].start)
    yield "Repair ends", when(decision.repaired_at)
    yield "Bay", _bay(briefing)
    if hand_overs := [entry for entry in briefing.steps_of(SPARE) if entry.kind == "hand_over"]:
        yield "Load moves to", f"{briefing.spare_name}, from {when(hand_overs[0].start)}"
    if decision.van_success_probability is not None and decision.van_success_probability < 1:
        yield (
            "If the van fails",
            f"The truck is towed ({percent(1 - decision.van_success_probability)} of cases)",
        )
    yield "Status", _status(briefing)


def _bay(briefing: Briefing) -> str | None:
    if briefing.decision.van_route:
        return None
    choice = briefing.answer.choice
    if not (briefing.is_chosen and choice and choice.bay):
        return "None is booked"
    when = briefing.words.date_and_time
    return f"Booked from {when(choice.bay.start)} to {when(choice.bay.end)}"


def _status(briefing: Briefing) -> str:
    choice = briefing.answer.choice
    if not (briefing.is_chosen and choice):
        return "Not confirmed by a dispatcher"
    who = choice.by or choice.sender or "a dispatcher"
    return f"Chosen by {who}, {briefing.words.date_and_time(choice.time)}"


def _fault(briefing: Briefing) -> Iterator[Row]:
    answer = briefing.answer
    if fault := answer.fault:
        yield "Fault", fault.name
        yield "Code", fault.code
        yield "Lamp", fault.lamp
        yield "As reported", fault.description if fault.description != fault.name else None
        yield "Skill needed", fault.skill
    else:
        yield "Fault", "The alarm names none"
    yield "Reported", briefing.words.date_and_time(answer.alarm_time)


def _truck(briefing: Briefing) -> Iterator[Row]:
    yield "Vehicle", briefing.answer.vehicle_id
    yield "Size and load", briefing.size_in_words
    yield "State", "Broken down" if briefing.answer.broken_down else None


def _workshop(briefing: Briefing) -> Iterator[Row]:
    yield "Name", briefing.workshop_name
    yield "Address", briefing.workshop.address or "Not known"
    yield "Phone", briefing.workshop.phone or "Not known"


def _section(heading: str, rows: Iterable[Row]) -> str:
    cells = [f'<tr><th scope="row">{name}</th><td>{_text(value)}</td></tr>' for name, value in rows if value]
    return "\n".join([f"<h2>{heading}</h2><table>", *cells, "</table>"]) if cells else ""


def _text(text: str) -> str:
    return escape(one_line(text))
