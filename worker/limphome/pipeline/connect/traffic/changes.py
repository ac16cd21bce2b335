"""Which links a round has changed by enough to plan the open alarms on them again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limphome.messages.road_event import Effect, Period, Vehicles
from limphome.model.arrays import NO_LINKS, Ints, Records, spans
from limphome.pipeline.store.marked_changes import (
    FADED_AFTER_S,
    MARKED_FLOW_SHARE,
    MARKED_FLOW_VPH,
    MARKED_SPEED_SHARE,
)
from limphome.site.site import Site
from limphome.stages.traffic.feed_state import Events, FoundLinks

# A closure that was to begin later than this can hardly have bent an open alarm's route.
_CLOSURES_MATTER_FOR_S = 24 * 3600


class _Restriction(NamedTuple):
    """All of an event that a plan depends on."""

    links: tuple[int, ...]
    periods: tuple[Period, ...]
    effect: Effect
    vehicles: Vehicles


class EventChanges(NamedTuple):
    links: Ints
    reopens_a_road: bool


class MeasurementChanges(NamedTuple):
    links: Ints
    marks: Records


def event_changes(site: Site, old: Events, new: Events, *, published_s: float, now_s: float) -> EventChanges:
    """A closure that had run out when the feed dropped it opens no road."""
    if old is new:
        return EventChanges(links=NO_LINKS, reopens_a_road=False)
    before, after = set(_restrictions(site, old)), set(_restrictions(site, new))
    links = np.unique(np.array([link for each in before ^ after for link in each.links], np.int32))
    window = Period(start_s=min(published_s, now_s), end_s=now_s + _CLOSURES_MATTER_FOR_S)
    closures = [each for each in after if each.effect.closed]
    reopens_a_road = any(
        not any(_still_closes(closure, gone, period) for closure in closures)
        for gone in before - after
        if gone.effect.closed
        for period in _within(gone.periods, window)
    )
    return EventChanges(links=links, reopens_a_road=reopens_a_road)


def measurement_changes(site: Site, found: FoundLinks, marks: Records, new: Records) -> MeasurementChanges:
    """`marks` has each detector's latest time, and its values at its last marked change, so drift adds up."""
    if not len(new):
        return MeasurementChanges(links=NO_LINKS, marks=new)
    # A live speed can only lower a link's own.
    usual_kmh = np.maximum.reduceat(site.network.links["speed_kmh"][found.links], found.starts[:-1])
    old_kmh, new_kmh = (np.fmin(values["speed_kmh"], usual_kmh) for values in (marks, new))
    old_vph, new_vph = marks["flow_vph"], new["flow_vph"]
    has_faded = new["time_s"] - marks["time_s"] > FADED_AFTER_S
    is_marked = (
        (np.abs(new_kmh - old_kmh) > MARKED_SPEED_SHARE * old_kmh)
        | (np.abs(new_vph - old_vph) > np.maximum(MARKED_FLOW_SHARE * old_vph, MARKED_FLOW_VPH))
        | (~np.isnan(new_vph) & (np.isnan(old_vph) | has_faded))
        | ((new_kmh < usual_kmh) & has_faded)
    )
    new_marks = np.where(is_marked, new, marks)
    new_marks["time_s"] = new["time_s"]
    rows = np.flatnonzero(is_marked)
    links = found.links[spans(found.starts[rows], np.diff(found.starts)[rows])]
    return MeasurementChanges(links=np.unique(links), marks=new_marks)


def links_of_removed(site: Site, old: FoundLinks, new: FoundLinks) -> Ints:
    """The links that have lost their detector. After a new site, every alarm is planned again anyway."""
    if old is new or old.roads_key != site.cache_keys.roads:
        return NO_LINKS
    return np.setdiff1d(old.links, new.links)


def _restrictions(site: Site, events: Events) -> Iterator[_Restriction]:
    found = events.found_on(site)
    for index, event in enumerate(events.events):
        if links := tuple(found.at(index).tolist()):
            yield _Restriction(links, periods=event.periods, effect=event.effect, vehicles=event.vehicles)


def _within(periods: tuple[Period, ...], window: Period) -> Iterator[Period]:
    first_s, last_s = window.span_s
    for start_s, end_s in (each.span_s for each in periods):
        if max(start_s, first_s) < min(end_s, last_s):
            yield Period(start_s=max(start_s, first_s), end_s=min(end_s, last_s))


def _still_closes(closure: _Restriction, gone: _Restriction, period: Period) -> bool:
    first_s, last_s = period.span_s
    return (
        closure.vehicles == gone.vehicles
        and gone.links[0] in closure.links
        and set(gone.links) <= set(closure.links)
        and any(
            start_s <= first_s and last_s <= end_s
            for start_s, end_s in (each.span_s for each in closure.periods)
        )
    )
