"""The reader for formats whose every file is whole: DATEX II and WZDx."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import IO

from limphome.feeds.traffic.content import FeedContent, Measurement, Skipped
from limphome.feeds.traffic.events import ScheduledEvent, write_out
from limphome.feeds.traffic.saving import SavedForm
from limphome.feeds.traffic.sites import Site, SiteValues, directions_for, measure, versions_differ
from limphome.feeds.traffic.skipping import noting_skips


@dataclass
class Snapshot:
    """One file. It is filled while the file is read, and never changed afterwards."""

    sites: dict[str, Site] = field(default_factory=dict)
    values: dict[str, SiteValues] = field(default_factory=dict)  # by site
    events: list[ScheduledEvent] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    table_versions: dict[str, str] = field(default_factory=dict)  # of the site tables in it, by id
    named_table_versions: dict[str, str] = field(default_factory=dict)  # that its values refer to
    has_values: bool = False
    has_events: bool = False  # it is a list of events, if perhaps an empty one
    published_s: float | None = None
    interval_s: float | None = None

    def add_values(self, site_id: str, values: SiteValues) -> None:
        """A file may hold several periods of one site, of which the latest counts."""
        if site_id not in self.values or values.time_s >= self.values[site_id].time_s:
            self.values[site_id] = values


_SAVED = SavedForm(dict[str, Snapshot], kind="snapshot reader", version=1)


class SnapshotReader:
    """A shallow copy keeps its content when the original reads on."""

    def __init__(self, parse: Callable[[IO[bytes], str], Snapshot]) -> None:
        self._parse = parse
        self._snapshots: dict[str, Snapshot] = {}  # by name, the one read last at the end

    def read(self, stream: IO[bytes], name: str) -> None:
        snapshot = self._parse(stream, name)
        others = {other: kept for other, kept in self._snapshots.items() if other != name}
        self._snapshots = others | {name: snapshot}

    def content(self, now_s: float | None = None) -> FeedContent:
        snapshots = self._snapshots.values()
        published_s = max((each.published_s for each in snapshots if each.published_s), default=None)
        if now_s is None:
            now_s = published_s or time.time()
        sites = {site_id: site for each in snapshots for site_id, site in each.sites.items()}
        skipped = [record for each in snapshots for record in each.skipped]
        measurements = self._measurements(sites, skipped)
        # By name, so that the order of fetching does not change which event keeps a shared id.
        scheduled = [event for name in sorted(self._snapshots) for event in self._snapshots[name].events]
        events = write_out(scheduled, now_s, skipped)
        detectors = (direction.detector for site in sites.values() for direction in site.directions)
        return FeedContent(
            detectors={detector.id: detector for detector in detectors},
            measurements=measurements,
            events=events,
            skipped=tuple(skipped),
            published_s=published_s,
            interval_s=self.interval_s,
        )

    @property
    def interval_s(self) -> float | None:
        return min((each.interval_s for each in self._snapshots.values() if each.interval_s), default=None)

    def has_values(self, name: str) -> bool:
        return name in self._snapshots and self._snapshots[name].has_values

    def is_only_a_site_table(self, name: str) -> bool:
        snapshot = self._snapshots.get(name, Snapshot())
        return bool(snapshot.sites) and not snapshot.has_values and not snapshot.has_events

    def lacking_table_versions(self, name: str) -> frozenset[str]:
        """The versions of this file's tables that values refer to, and that it does not have."""
        held = self._snapshots.get(name, Snapshot()).table_versions
        return frozenset(
            version
            for snapshot in self._snapshots.values()
            for table_id, version in snapshot.named_table_versions.items()
            if table_id in held and versions_differ(held[table_id], version)
        )

    def save(self) -> bytes:
        """Without the values: they are large, and old by the time of a restart."""
        kept = {
            name: replace(each, values={}, skipped=[], published_s=None) if each.has_values else each
            for name, each in sorted(self._snapshots.items())
        }
        return _SAVED.dump(kept)

    def restore(self, saved: bytes) -> None:
        self._snapshots = _SAVED.load(saved)

    def _measurements(self, sites: dict[str, Site], skipped: list[Skipped]) -> tuple[Measurement, ...]:
        latest: dict[str, Measurement] = {}
        for name, snapshot in self._snapshots.items():
            for site_id, values in snapshot.values.items():
                where = f"{name}: site {site_id}"
                with noting_skips(skipped, where):
                    for direction in directions_for(values, sites.get(site_id)):
                        with noting_skips(skipped, where):
                            new = measure(direction, values)
                            if new.end_s >= latest.get(new.detector_id, new).end_s:
                                latest[new.detector_id] = new
        return tuple(latest.values())
