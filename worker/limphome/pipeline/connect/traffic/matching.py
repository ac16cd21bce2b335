"""A feed's detectors and events on one map. Only places that the last round lacked are matched."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from limphome.feeds.polling.traffic_client import BoundingBox
from limphome.feeds.traffic.content import Detector
from limphome.messages.road_event import Event
from limphome.messages.road_place import RoadPlace
from limphome.model.arrays import Bools
from limphome.pipeline.store.feeds.headers import MatchCounts
from limphome.site.geometry.globe import M_PER_DEGREE
from limphome.site.matching import Cause, Match, Mismatch, match_places
from limphome.site.site import Site
from limphome.stages.traffic.feed_state import Detectors, Events, FoundLinks, detector_links, event_links

# An event this near is kept, since the next import of the map may reach it.
NEAR_THE_MAP_M = 10_000

Results = dict[RoadPlace, Match | Mismatch]


class MatchedDetectors(NamedTuple):
    table: Detectors
    counts_all_lanes: Bools  # for each in the table
    counts: MatchCounts


class MatchedEvents(NamedTuple):
    table: Events
    counts: MatchCounts


def box_around(site: Site) -> BoundingBox | None:
    """None if the site has no coordinates."""
    if not site.roads.geometry.usable:
        return None
    south, west, north, east = map(float, site.roads.geometry.index.bounds_deg())
    lat_margin = NEAR_THE_MAP_M / M_PER_DEGREE
    lon_margin = lat_margin / math.cos(math.radians(max(abs(south), abs(north))))
    return BoundingBox(
        south=south - lat_margin, west=west - lon_margin, north=north + lat_margin, east=east + lon_margin
    )


class FeedMatcher:
    """A table stays the same object for as long as the feed says the same of it."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._box = box_around(site)
        self._detector_results: Results = {}
        self._detector_links: dict[RoadPlace, list[int]] = {}
        self._event_results: Results = {}
        self._last_detectors: tuple[dict[str, Detector], MatchedDetectors] | None = None
        self._last_events: Events | None = None

    def detectors(self, by_id: dict[str, Detector]) -> MatchedDetectors:
        if self._last_detectors is None or self._last_detectors[0] != by_id:
            self._last_detectors = by_id, self._match_detectors([by_id[key] for key in sorted(by_id)])
        return self._last_detectors[1]

    def result_of(self, detector: Detector) -> Match | Mismatch:
        """For one of those that `detectors` was last given."""
        return self._detector_results[detector.place]

    def events(self, events: Iterable[Event]) -> MatchedEvents:
        events = sorted(events, key=lambda event: event.id)
        places = (place for event in events for place in event.places)
        results = self._event_results = self._results(places, known=self._event_results)
        outcomes = [_best_result([results[place] for place in event.places]) for event in events]
        kept = tuple(
            event
            for event, outcome in zip(events, outcomes, strict=True)
            if isinstance(outcome, Match) or self._is_near(event)
        )
        if self._last_events is None or self._last_events.events != kept:
            links = (event_links(results[place] for place in event.places) for event in kept)
            self._last_events = Events(events=kept, found=FoundLinks.of(self.site, links))
        return MatchedEvents(table=self._last_events, counts=_count(outcomes))

    def _match_detectors(self, detectors: list[Detector]) -> MatchedDetectors:
        places = [detector.place for detector in detectors]
        results = self._detector_results = self._results(places, known=self._detector_results)
        links = self._detector_links = {
            place: self._detector_links.get(place) or detector_links(self.site, result)
            for place, result in results.items()
        }
        kept = [detector for detector in detectors if links[detector.place]]
        table = Detectors(
            ids=tuple(detector.id for detector in kept),
            places=tuple(detector.place for detector in kept),
            found=FoundLinks.of(self.site, (links[detector.place] for detector in kept)),
        )
        roads = self.site.roads
        own_links = table.found.links[table.found.starts[:-1]]
        counted_lanes = np.array([detector.lanes or np.inf for detector in kept])
        return MatchedDetectors(
            table=table,
            counts_all_lanes=counted_lanes >= np.floor(roads.road_lanes[roads.link_road[own_links]]),
            counts=_count([results[place] for place in places]),
        )

    def _results(self, places: Iterable[RoadPlace], known: Results) -> Results:
        """Of these places alone, so that what has left the feed is forgotten."""
        wanted = dict.fromkeys(places)
        new_places = [place for place in wanted if place not in known]
        new = dict(zip(new_places, match_places(self.site, new_places), strict=True))
        return {place: known.get(place) or new[place] for place in wanted}

    def _is_near(self, event: Event) -> bool:
        box = self._box
        return box is not None and any(
            box.south <= lat <= box.north and box.west <= lon <= box.east
            for place in event.places
            for lat, lon in place.points
        )


def _best_result(results: Sequence[Match | Mismatch]) -> Match | Mismatch:
    """An event counts as matched if any of its places is, and as off the map only if all are."""
    no_place = Mismatch(Cause.INVALID_PLACE, "The event has no place.")
    matches = (each for each in results if isinstance(each, Match))
    on_the_map = (each for each in results if isinstance(each, Mismatch) and each.cause != Cause.OFF_THE_MAP)
    return [*matches, *on_the_map, *results, no_place][0]


def _count(results: Sequence[Match | Mismatch]) -> MatchCounts:
    causes = Counter(result.cause.value for result in results if isinstance(result, Mismatch))
    matched = len(results) - causes.total()
    off_the_map = causes.pop(Cause.OFF_THE_MAP, 0)
    return MatchCounts(matched=matched, unmatched=dict(causes.most_common()), off_the_map=off_the_map)
