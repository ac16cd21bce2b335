"""From a feed's content to its next state. It knows no store and no clock."""

from dataclasses import replace

import numpy as np

from limphome.feeds.traffic.content import FeedContent
from limphome.feeds.traffic.smoothing import Smoother
from limphome.pipeline.connect.traffic.changes import event_changes, links_of_removed, measurement_changes
from limphome.pipeline.connect.traffic.matching import FeedMatcher
from limphome.pipeline.connect.traffic.measurements import carried_over, measure
from limphome.pipeline.store.feeds.headers import FeedReport
from limphome.pipeline.store.feeds.writer import FeedChanges, Round
from limphome.site.site import Site
from limphome.stages.traffic.feed_state import FeedState


class Rounds:
    """Each round goes on from the one before, so every one must be stored."""

    def __init__(self, stored: FeedState) -> None:
        self.state = stored
        self._report = FeedReport()
        self._marks = stored.measurements
        self._smoother = Smoother()
        self._matcher: FeedMatcher | None = None

    def go_on_from(self, stored: FeedState) -> None:
        """When the store holds another state than the last round's."""
        self.state = stored
        self._marks = stored.measurements

    def with_nothing_new(self, *, heard_s: float) -> Round:
        self.state = replace(self.state, heard_s=heard_s)
        return Round(state=self.state, report=self._report, changes=FeedChanges())

    def with_content(
        self, site: Site, content: FeedContent, *, now_s: float, heard_s: float, interval_s: float
    ) -> Round:
        if self._matcher is None or self._matcher.site.cache_keys.roads != site.cache_keys.roads:
            self._matcher = FeedMatcher(site)
        old = self.state
        detectors = self._matcher.detectors(content.detectors)
        events = self._matcher.events(content.events)
        table = detectors.table
        earlier = carried_over(old.measurements, old.detectors, table)
        measurements, unused = measure(content.measurements, detectors, earlier, self._smoother, now_s)

        marks = carried_over(self._marks, old.detectors, table)
        measured_links, self._marks = measurement_changes(site, table.found, marks, measurements)
        published_s = content.published_s or now_s
        of_events = event_changes(site, old.events, events.table, published_s=published_s, now_s=now_s)
        changes = FeedChanges(
            urgent_links=of_events.links,
            throttled_links=np.union1d(
                measured_links, links_of_removed(site, old.detectors.found, table.found)
            ),
            reopens_a_road=of_events.reopens_a_road,
        )
        self._report = FeedReport(
            detectors=detectors.counts,
            events=events.counts,
            skipped={reason.value: count for reason, count in content.skipped_counts().most_common()}
            | unused,
            measured_s=float(np.nanmax(measurements["time_s"], initial=0)) or None,
        )
        self.state = FeedState(
            name=old.name,
            heard_s=heard_s,
            interval_s=interval_s,
            detectors=table,
            measurements=measurements,
            events=events.table,
        )
        return Round(state=self.state, report=self._report, changes=changes)
