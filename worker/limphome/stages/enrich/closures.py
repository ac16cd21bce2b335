"""Say which closures stand in a truck's way."""

import numpy as np

from limphome.messages.road_event import Period
from limphome.model.areas.roads import AreaRoads
from limphome.model.arrays import Bools, Ints
from limphome.stages.enrich.events import EventChoice
from limphome.stages.enrich.obstacles import findable_road_label
from limphome.stages.traffic.readings import subject_of
from limphome.stages.traffic.wording import event_text
from limphome.stages.wording import Words, some_of

_FEW_CLOSURES = 20  # of more, only those in the alarm's area are named


def describe_event(choice: EventChoice, words: Words, number: int, link: int, period: Period) -> str:
    """Such as `A13 is closed until 14:00`."""
    road = findable_road_label(choice.traffic.site, link)
    return f"{road} {event_text(choice.traffic.events.events[number].event, period, words)}"


def closure_note(choice: EventChoice, roads: AreaRoads, words: Words) -> str:
    """The end of a sentence that says why something cannot be reached."""
    told, events = choice.traffic.told, choice.traffic.events.events
    numbers = np.flatnonzero(choice.closed_before | choice.closed_after).tolist()
    are_few = len(told.closed) + len(numbers) <= _FEW_CLOSURES

    def may_matter(links: Ints) -> Bools:
        return (roads.graph.rows_of(links) >= 0) | are_few

    texts = []
    for number in numbers:
        period = events[number].period_during(choice.start_s, np.inf)
        if period and may_matter(events[number].links).any():
            texts.append(describe_event(choice, words, number, int(events[number].links[0]), period))
    notes = [some_of(list(dict.fromkeys(texts)))] if texts else []
    closed = np.array(told.closed, np.int32)
    if names := [subject_of(told.by_field["closed"][link]) for link in closed[may_matter(closed)].tolist()]:
        notes.append(f"these links are closed: {some_of(list(dict.fromkeys(names)))}")
    return f" while {', and '.join(notes)}" if notes else ""
