"""What the feeds' detectors say of each link."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints, Records
from limphome.site.site import Site
from limphome.stages.traffic.feed_state import Detectors, FeedState

MEASURED = np.dtype([("link", "i4"), ("value", "f8"), ("time_s", "f8"), ("until_s", "f8")], align=True)
SPEED_HOLDS_S = 600  # and then it fades like a flow
# A truck that is slowed by less takes the same roads, and all that was worked out for them still holds.
_SLOWED_SHARE = 0.9
_LEAST_SPEED_KMH = 1.0


class _Coverage(NamedTuple):
    """Pairs of a link and a detector whose reading holds on it: by link, and the nearest detector first."""

    links: Ints
    detectors: Ints


def measured_by(site: Site, feeds: tuple[FeedState, ...], field: str, now_s: float) -> Records:
    """Of MEASURED, one for each link in order, without those that have faded. `field` is of MEASUREMENT."""
    faded_before_s = now_s - 3600 * site.settings.traffic_fade_h
    parts = []
    for feed in feeds:
        values, times_s = feed.measurements[field], feed.measurements["time_s"]
        is_usable = np.isfinite(values) & (times_s > faded_before_s)
        links, detectors = nearest_detectors(site, feed.detectors, is_usable)
        part = np.empty(len(links), MEASURED)
        part["link"] = links
        part["value"] = values[detectors]
        part["time_s"] = times_s[detectors]
        part["until_s"] = np.inf
        parts.append(part)
    return latest_of_each_link(parts)


def nearest_detectors(site: Site, table: Detectors, is_usable: Bools) -> tuple[Ints, Ints]:
    """The links on which a usable detector's reading holds, in order, and the nearest such one for each."""
    links, detectors = _coverage(site, table)
    links, detectors = links[is_usable[detectors]], detectors[is_usable[detectors]]
    nearest = np.flatnonzero(np.diff(links, prepend=-1))
    return links[nearest], detectors[nearest]


def latest_of_each_link(parts: list[Records]) -> Records:
    """Each part has its links in order, and each of them once."""
    parts = [part for part in parts if len(part)]
    if len(parts) <= 1:
        return parts[0] if parts else np.empty(0, MEASURED)
    joined = np.concatenate(parts)
    joined = joined[np.lexsort((-joined["time_s"], joined["link"]))]
    return joined[np.flatnonzero(np.diff(joined["link"], prepend=-1))]


def slowed_links(site: Site, speeds: Records, now_s: float) -> tuple[Ints, Floats]:
    """Those whose measured speeds matter, with those speeds as they have faded by now."""
    usual_kmh = site.network.links["speed_kmh"][speeds["link"]]
    fade_s = 3600 * site.settings.traffic_fade_h
    weight = np.clip(1 - (now_s - speeds["time_s"] - SPEED_HOLDS_S) / fade_s, 0, 1)
    speed_kmh = np.maximum(usual_kmh + weight * (speeds["value"] - usual_kmh), _LEAST_SPEED_KMH).round()
    is_slowed = speed_kmh < _SLOWED_SHARE * usual_kmh
    return speeds["link"][is_slowed], speed_kmh[is_slowed]


def rows_for(table: Records, links: Ints) -> Records:
    """Those of the links that have one, in the order of `links`."""
    return table[table["link"].searchsorted(links[has_row(table, links)])]


def has_row(table: Records, links: Ints) -> Bools:
    listed = np.ascontiguousarray(table["link"])
    return np.asarray(listed.searchsorted(links, "left") < listed.searchsorted(links, "right"))


@lru_cache(maxsize=16)
def _coverage(site: Site, detectors: Detectors) -> _Coverage:
    found = detectors.found_on(site)
    counts = np.diff(found.starts)
    owners = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    own_points = site.roads.geometry.nodes[site.network.links["from_node"][found.links[found.starts[owners]]]]
    points = site.roads.geometry.nodes[site.network.links["from_node"][found.links]]
    apart = np.hypot(*(points.astype(np.float64) - own_points).T)
    order = np.lexsort((apart, found.links))
    return _Coverage(links=found.links[order], detectors=owners[order])
