"""The roads that are closed now, for the map."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import polyline
from pydantic import BaseModel

from limphome.messages.road_event import Effect, Event, Period
from limphome.site.geometry.shapes import link_shape
from limphome.site.site import Site
from limphome.stages.traffic.events import LiveEvent
from limphome.stages.traffic.feed_state import FeedState
from limphome.stages.traffic.told import ToldTraffic
from limphome.stages.traffic.wording import event_text
from limphome.stages.wording import Words

_MAX_CLOSURES = 2000
_MAX_LINKS_DRAWN = 200  # of one closure
_MAX_DESCRIPTION_CHARS = 300


class Closure(BaseModel):
    road: str
    text: str
    """Such as `is closed until 18:00`."""
    description: str
    """In the feed's own words."""
    polylines: list[str]


class Closures(NamedTuple):
    listed: list[Closure]
    left_out: int


def closures_at(site: Site, told: ToldTraffic, feeds: tuple[FeedState, ...], words: Words) -> Closures:
    """Those that hold at `words.today`. Updates come before feeds."""
    now_s = words.today.timestamp()
    holding = (
        (each, period)
        for each in _closing_events(site, told, feeds)
        if (period := each.period_during(now_s, now_s))
    )
    listed = [_closure(site, each, period, words) for each, period in islice(holding, _MAX_CLOSURES)]
    return Closures(listed=listed, left_out=sum(1 for _ in holding))


def _closing_events(site: Site, told: ToldTraffic, feeds: tuple[FeedState, ...]) -> Iterator[LiveEvent]:
    links_by_reading: dict[tuple[str, float | None], list[int]] = {}
    for link in told.closed:
        reading = told.by_field["closed"][link]
        links_by_reading.setdefault((reading.slot_name, reading.until_s), []).append(link)
    for (_, until_s), links in links_by_reading.items():
        event = Event(id="", places=(), periods=(Period(end_s=until_s),), effect=Effect(closed=True))
        yield LiveEvent(event=event, links=np.array(links, np.int32), feed=None)
    yield from (each for each in told.events if each.event.effect.closed)
    for feed in feeds:
        found = feed.events.found_on(site)
        for index, event in enumerate(feed.events.events):
            if event.effect.closed and len(found.at(index)):
                yield LiveEvent(event=event, links=found.at(index), feed=feed.name)


def _closure(site: Site, closed: LiveEvent, period: Period, words: Words) -> Closure:
    links = tuple(closed.links[:_MAX_LINKS_DRAWN].tolist())
    roads = site.roads
    names = (roads.names[roads.road_name[roads.link_road[link]]] for link in links)
    shapes = (link_shape(site, link) for link in links)
    return Closure(
        road=next(filter(None, names), f"Link {site.link_id(links[0])}"),
        text=event_text(closed.event, period, words),
        description=closed.event.description[:_MAX_DESCRIPTION_CHARS],
        polylines=[polyline.encode(shape.tolist()) for shape in shapes if len(shape)],
    )
