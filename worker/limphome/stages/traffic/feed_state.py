"""What one feed says at one moment. It keeps its places as the feed told them, so it outlives the map."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from limphome.messages.road_event import Event
from limphome.messages.road_place import RoadPlace
from limphome.model.arrays import Ints, Records
from limphome.site.matching import Match, Mismatch, match_places, stretch_of
from limphome.site.site import Site

# One for each detector. NaN stands for a value that it does not give, and `time_s` is the period's end.
MEASUREMENT = np.dtype([("time_s", "<f8"), ("flow_vph", "<f4"), ("speed_kmh", "<f4")])


class FoundLinks(NamedTuple):
    """Item `i` lies on `links[starts[i]:starts[i + 1]]`, which is empty if it did not match."""

    roads_key: str  # of the map that it was matched on
    links: Ints
    starts: Ints

    @classmethod
    def of(cls, site: Site, groups: Iterable[Sequence[int]]) -> "FoundLinks":
        groups = list(groups)
        return cls(
            roads_key=site.cache_keys.roads,
            links=np.array([link for group in groups for link in group], np.int32),
            starts=np.cumsum([0, *map(len, groups)]).astype(np.int32),
        )

    def at(self, index: int) -> Ints:
        return self.links[self.starts[index] : self.starts[index + 1]]


@dataclass(frozen=True, eq=False)
class Detectors:
    """Work is cached by this object, so reuse it for as long as the feed's table stays the same."""

    ids: tuple[str, ...]
    places: tuple[RoadPlace, ...]
    found: FoundLinks  # as `detector_links` gives them

    def found_on(self, site: Site) -> FoundLinks:
        return self.found if self.found.roads_key == site.cache_keys.roads else _detectors_again(site, self)


@dataclass(frozen=True, eq=False)
class Events:
    """Likewise."""

    events: tuple[Event, ...]
    found: FoundLinks  # as `event_links` gives them

    def found_on(self, site: Site) -> FoundLinks:
        return self.found if self.found.roads_key == site.cache_keys.roads else _events_again(site, self)


@dataclass(frozen=True, eq=False)
class FeedState:
    name: str
    heard_s: float  # when it last answered, even if with nothing new. 0 if what is stored cannot be read
    interval_s: float  # between two requests
    detectors: Detectors
    measurements: Records  # of MEASUREMENT
    events: Events


def detector_links(site: Site, result: Match | Mismatch) -> list[int]:
    """The links that it was matched to, and then the others on which its reading holds."""
    if isinstance(result, Mismatch):
        return []
    ends = [end for direction in result.directions for end in {direction[0], direction[-1]}]
    return list(dict.fromkeys([*result.links, *(link for end in ends for link in stretch_of(site, end))]))


def event_links(results: Iterable[Match | Mismatch]) -> list[int]:
    """From the results of its places."""
    return list(dict.fromkeys(link for each in results if isinstance(each, Match) for link in each.links))


@lru_cache(maxsize=16)
def _detectors_again(site: Site, detectors: Detectors) -> FoundLinks:
    """Needed only between a new import and the poller's next round."""
    return FoundLinks.of(site, (detector_links(site, each) for each in match_places(site, detectors.places)))


@lru_cache(maxsize=16)
def _events_again(site: Site, events: Events) -> FoundLinks:
    return FoundLinks.of(site, (event_links(match_places(site, event.places)) for event in events.events))
