"""The text to send to each driver, in short lines. It holds no costs, and not the dispatcher's note."""

import textwrap
from collections.abc import Iterable, Iterator

from limphome.messages.recommendation import Place, TimelineEntry
from limphome.stages.hand_over.briefing import SPARE, TRUCK, VAN, Briefing, coordinates, one_line
from limphome.stages.wording import percent, truck_label

LINE_CHARS = 72

Paragraph = Iterable[str | None]


def text_for(briefing: Briefing, party: str = TRUCK) -> str:
    """A plan that must not be followed is not spelt out."""
    paragraphs: list[Paragraph] = [briefing.cautions(party), _about_the_truck(briefing, party)]
    if briefing.objection:
        paragraphs.append(["There is no plan to follow. Call the dispatcher."])
    else:
        paragraphs += [
            _plan(briefing, party),
            _roads(briefing, party),
            _where_the_truck_stands(briefing, party),
            _workshop(briefing, party),
        ]
    paragraphs.append([briefing.reference, briefing.answer.site.attribution])
    return "\n\n".join(filter(None, map(_wrapped, paragraphs))) + "\n"


def _about_the_truck(briefing: Briefing, party: str) -> Iterator[str | None]:
    answer = briefing.answer
    truck = truck_label(answer.vehicle_id)
    heading = {
        TRUCK: f"For {truck}",
        SPARE: f"{briefing.spare_name}: take over the load of {truck}",
        VAN: f"Van from {briefing.workshop_name}: mend {truck}",
    }
    yield heading.get(party, f"For the {party}, about {truck}")
    if party != SPARE and briefing.fault_in_words:
        yield f"Fault: {briefing.fault_in_words}"
    if party == TRUCK:
        yield answer.fault.action if answer.fault else None
    elif briefing.size_in_words:
        yield f"That truck: {briefing.size_in_words}"


def _plan(briefing: Briefing, party: str) -> Iterator[str | None]:
    decision = briefing.decision
    if party == TRUCK:
        yield f"{decision.summary}."
    # An answer of an earlier release has no timeline.
    if steps := briefing.steps_of(party):
        yield f"Estimated times, from {briefing.words.date_and_time(briefing.answer.planned_from)}:"
        yield from (_step(briefing, entry) for entry in steps)
    chance = decision.van_success_probability
    if chance is not None and chance < 1:
        yield f"If the van cannot mend it ({percent(1 - chance)} of cases), the truck is towed."


def _step(briefing: Briefing, entry: TimelineEntry) -> str:
    start, end = briefing.words.clock(entry.start), briefing.words.clock(entry.end)
    return f"{start} {entry.text}" if start == end else f"{start}-{end} {entry.text}"


def _roads(briefing: Briefing, party: str) -> Iterator[str]:
    routes = briefing.routes_of(party)
    if described := [each for each in routes if each.route.description]:
        yield "Main roads:"
        yield from (f"{name}: {route.description}" for name, route in described)
    vehicle = briefing.answer.vehicle
    sizes = {"height": vehicle and vehicle.height_m, "weight": vehicle and vehicle.weight_t}
    unknown = [name for name, value in sizes.items() if not value]
    if routes and unknown and party != VAN:
        yield f"The route is not checked for {' or '.join(unknown)}. Obey the signs."


def _where_the_truck_stands(briefing: Briefing, party: str) -> Iterator[str | None]:
    place = briefing.standing_place
    if place and briefing.lay_by and party != SPARE:
        yield f"The truck stops at: {briefing.lay_by_name}"
        yield _position(place)
    elif place and party == VAN:
        yield "The truck stops on the road, where it was last seen."
        yield _position(place)


def _workshop(briefing: Briefing, party: str) -> Iterator[str | None]:
    if party == VAN:
        return
    workshop = briefing.workshop
    if briefing.decision.van_route:
        yield f"The van comes from: {briefing.workshop_name}"
    else:
        yield briefing.workshop_name
        yield workshop.address
        yield _position(workshop)
    yield f"Phone: {workshop.phone}" if workshop.phone else None


def _position(place: Place) -> str | None:
    return f"Position: {coordinates(place)}" if coordinates(place) else None


def _wrapped(paragraph: Paragraph) -> str:
    lines = (one_line(line) for line in paragraph if line)
    return "\n".join(
        textwrap.fill(line, LINE_CHARS, subsequent_indent="  ", break_on_hyphens=False)
        for line in lines
        if line
    )
