"""The state of each traffic feed, as data."""

from pydantic import BaseModel

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.feeds.headers import (
    FeedHeader,
    FeedReport,
    MatchCounts,
    read_header,
    read_report,
    stored_headers,
)
from limphome.stages.dates import is_feed_silent


class FeedStatus(BaseModel):
    name: str
    age_seconds: float | None
    """Since it last answered. None if this release cannot read what is stored."""
    is_silent: bool
    """A server that keeps answering with old measurements is silent too."""
    measurement_age_seconds: float | None
    """Of its newest measurement on the site. None if it has none."""
    matched_share: float | None
    """Of its detectors and events within the site's area. None if it has none there."""
    detectors: MatchCounts
    events: MatchCounts
    skipped: dict[str, int]
    """Records and values that were not used, by cause."""


def read_feed_statuses(store: Store, now_s: float) -> list[FeedStatus]:
    return [_status(store, name, text, now_s) for name, text in stored_headers(store).items()]


def _status(store: Store, name: str, header_text: bytes, now_s: float) -> FeedStatus:
    def age_s(since_s: float) -> float:
        return round(max(0, now_s - since_s), 3)

    header = read_header(header_text)
    report = read_report(store, name)
    matched = report.detectors.matched + report.events.matched
    unmatched = sum(report.detectors.unmatched.values()) + sum(report.events.unmatched.values())
    return FeedStatus(
        name=name,
        age_seconds=age_s(header.heard_s) if header else None,
        is_silent=header is None or _is_silent(header, report, now_s),
        measurement_age_seconds=age_s(report.measured_s) if report.measured_s else None,
        matched_share=matched / (matched + unmatched) if matched + unmatched else None,
        detectors=report.detectors,
        events=report.events,
        skipped=report.skipped,
    )


def _is_silent(header: FeedHeader, report: FeedReport, now_s: float) -> bool:
    silence_s = now_s - min(header.heard_s, report.measured_s or header.heard_s)
    return is_feed_silent(silence_s, header.interval_s)
