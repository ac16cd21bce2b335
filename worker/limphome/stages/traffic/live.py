"""Updates and feeds together, as the traffic of one moment."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from limphome.model.arrays import Floats, Ints, Records
from limphome.model.roads import RoadState, live_roads
from limphome.model.traffic import NARROWING, LiveFlows, Narrowings, live_flows, narrowings_by_link
from limphome.site.routing import usual_roads_of
from limphome.site.site import Site
from limphome.stages.clock import week_clock
from limphome.stages.traffic.events import EventTable, LiveEvent
from limphome.stages.traffic.feed_state import Events, FeedState
from limphome.stages.traffic.lanes import narrowings_of
from limphome.stages.traffic.measured import (
    SPEED_HOLDS_S,
    latest_of_each_link,
    measured_by,
    slowed_links,
)
from limphome.stages.traffic.told import ToldTraffic

_FADE_STEP_S = 300  # so that the alarms of some minutes share their work


@dataclass(frozen=True, eq=False)
class LiveTraffic:
    site: Site
    told: ToldTraffic
    feeds: tuple[FeedState, ...]
    flows: LiveFlows
    flow_rows: Records  # of MEASURED, from both sources
    feed_speeds: Records  # likewise, as they were measured
    slowed: tuple[Ints, Floats]  # the links that those slow down, and their speeds
    events: EventTable
    narrowings: Narrowings
    # From the numbers of some closures and some speed limits, whatever their times. Its cache goes with it.
    roads_under: Callable[[tuple[int, ...], tuple[int, ...]], RoadState]


def live_traffic(site: Site, told: ToldTraffic, feeds: tuple[FeedState, ...], now_s: float) -> LiveTraffic:
    oldest_s, newest_s = _time_span_s(feeds)
    step_s = now_s // _FADE_STEP_S * _FADE_STEP_S
    # Before the first has begun to fade, and after the last has gone, the time makes no difference.
    gone_s = newest_s + 3600 * site.settings.traffic_fade_h
    return _live_traffic(site, told, feeds, min(max(step_s, oldest_s + SPEED_HOLDS_S), gone_s))


@lru_cache(maxsize=4)
def _time_span_s(feeds: tuple[FeedState, ...]) -> tuple[float, float]:
    times_s = np.concatenate([np.empty(0), *(feed.measurements["time_s"] for feed in feeds)])
    times_s = times_s[np.isfinite(times_s)]
    return (float(times_s.min()), float(times_s.max())) if len(times_s) else (0.0, 0.0)


@lru_cache(maxsize=1)  # on a country, each holds over 100 MB
def _live_traffic(site: Site, told: ToldTraffic, feeds: tuple[FeedState, ...], now_s: float) -> LiveTraffic:
    flow_rows = latest_of_each_link([told.flows, measured_by(site, feeds, "flow_vph", now_s)])
    times_s, time_of_row = np.unique(flow_rows["time_s"], return_inverse=True)
    week_h = np.array([week_clock(time_s, site.settings.zone).week_h for time_s in times_s.tolist()])
    flows = live_flows(
        site.network,
        links=flow_rows["link"],
        flows_vph=flow_rows["value"],
        taken_h=flow_rows["time_s"] / 3600,
        taken_week_h=week_h[time_of_row],
        until_h=flow_rows["until_s"] / 3600,
        fade_h=site.settings.traffic_fade_h,
    )
    feed_speeds = measured_by(site, feeds, "speed_kmh", now_s)
    of_feeds = [_events_of_feed(site, feed.name, feed.events) for feed in feeds]
    events, narrowings = _tables(site, (_told_events(site, told), *of_feeds))
    slowed = slowed_links(site, feed_speeds, now_s)
    return LiveTraffic(
        site=site,
        told=told,
        feeds=feeds,
        flows=flows,
        flow_rows=flow_rows,
        feed_speeds=feed_speeds,
        slowed=slowed,
        events=events,
        narrowings=narrowings,
        roads_under=lru_cache(maxsize=4)(partial(_roads_under, site, told, slowed, events.events)),
    )


@dataclass(frozen=True, eq=False)
class _SourceEvents:
    events: tuple[LiveEvent, ...]
    narrowings: Records


_NO_EVENTS = _SourceEvents((), np.empty(0, NARROWING))


@lru_cache(maxsize=1)
def _told_events(site: Site, told: ToldTraffic) -> _SourceEvents:
    if not told.events and not told.closed_lanes:
        return _NO_EVENTS
    return _SourceEvents(told.events, narrowings_of(site, (*told.events, *told.closed_lanes)))


@lru_cache(maxsize=16)
def _events_of_feed(site: Site, feed: str, events: Events) -> _SourceEvents:
    found = events.found_on(site)
    placed = (LiveEvent(event, found.at(index), feed) for index, event in enumerate(events.events))
    matched = tuple(each for each in placed if len(each.links))
    return _SourceEvents(matched, narrowings_of(site, matched))


@lru_cache(maxsize=1)
def _tables(site: Site, sources: tuple[_SourceEvents, ...]) -> tuple[EventTable, Narrowings]:
    """The events of updates come first, in the order of their readings."""
    rows = [source.narrowings for source in sources]
    events = EventTable.of(event for source in sources for event in source.events)
    return events, narrowings_by_link(site.network, rows)


def _roads_under(
    site: Site,
    told: ToldTraffic,
    slowed: tuple[Ints, Floats],
    events: tuple[LiveEvent, ...],
    closures: tuple[int, ...],
    speed_limits: tuple[int, ...],
) -> RoadState:
    closed = {*told.closed, *(link for number in closures for link in events[number].links.tolist())}
    lower = told.speeds[told.speeds["value"] < site.network.links["speed_kmh"][told.speeds["link"]]]
    speeds = [
        *zip(lower["link"].tolist(), lower["value"].tolist(), strict=True),
        *zip(*(column.tolist() for column in slowed), strict=True),
        *(
            (link, events[number].event.effect.speed_limit_kmh)
            for number in speed_limits
            for link in events[number].links.tolist()
        ),
    ]
    return live_roads(usual_roads_of(site), tuple(sorted(closed)), tuple(speeds))
