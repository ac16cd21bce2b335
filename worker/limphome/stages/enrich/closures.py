"""Say which closures stand in a truck's way."""

import numpy as np

from limphome.messages.road_event import Period
from limphome.model.areas.roads import AreaRoads
from limphome.stages.enrich.events import EventChoice
from limphome.stages.enrich.obstacles import findable_road_label
from limphome.stages.traffic.readings import subject_of
from limphome.stages.traffic.wording import event_text
from limphome.stages.wording import Words, some_of


def describe_event(choice: EventChoice, words: Words, number: int, link: int, period: Period) -> str:
    """Such as `A13 is closed until 14:00`."""
    road = findable_road_label(choice.traffic.site, link)
    return f"{road} {event_text(choice.traffic.events.events[number].event, period, words)}"


def closure_note(choice: EventChoice, roads: AreaRoads, words: Words) -> str:
    """The end of a sentence that says why something cannot be reached. It names those in the area."""
    events = choice.traffic.events
    told = choice.traffic.told
    closed = np.array(told.closed, np.int32)
    in_area = closed[roads.graph.rows_of(closed) >= 0].tolist()
    names = list(dict.fromkeys(subject_of(told.by_field["closed"][link]) for link in in_area))
    notes = [f"these links are closed: {some_of(names)}"] if names else []
    texts = []
    for number in np.flatnonzero(choice.closed_before | choice.closed_after).tolist():
        live_event = events.events[number]
        period = live_event.period_during(choice.start_s, np.inf)
        if period and (roads.graph.rows_of(live_event.links) >= 0).any():
            texts.append(describe_event(choice, words, number, int(live_event.links[0]), period))
    if texts:
        notes.insert(0, some_of(list(dict.fromkeys(texts))))
    return f" while {', and '.join(notes)}" if notes else ""
