"""The list of traffic feeds, with what their pollers report. It loads no numpy, so `status` is quick."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from limphome.pipeline.store.connection import Store


class PartNames(BaseModel):
    model_config = ConfigDict(frozen=True)

    detectors: str
    measurements: str
    events: str


class FeedHeader(BaseModel):
    """One version of a feed."""

    format: Literal[1] = 1
    heard_s: float
    interval_s: float
    parts: PartNames


class MatchCounts(BaseModel):
    matched: int = 0
    unmatched: dict[str, int] = {}
    """By cause. Those outside the site's area are left out."""
    off_the_map: int = 0


class FeedReport(BaseModel):
    """What became of the feed's latest content."""

    detectors: MatchCounts = MatchCounts()
    events: MatchCounts = MatchCounts()
    skipped: dict[str, int] = {}
    """Records and values that were not used, by cause."""
    measured_s: float | None = None
    """The time of the newest measurement on the site."""


def read_header(text: bytes) -> FeedHeader | None:
    """None if it is damaged, or a later release wrote it."""
    try:
        return FeedHeader.model_validate_json(text)
    except ValidationError:
        return None


def stored_headers(store: Store) -> dict[str, bytes]:
    """By the feeds' names, in order."""
    return {name.decode(): text for name, text in sorted(store.redis.hgetall(store.keys.feeds).items())}


def read_report(store: Store, name: str) -> FeedReport:
    try:
        return FeedReport.model_validate_json(store.redis.hget(store.keys.feed_prefix + name, "report") or "")
    except ValidationError:
        return FeedReport()


def remove_feed(store: Store, name: str) -> bool:
    """False if there is no such feed."""
    return bool(store.script("remove_feed", name=name)["is_removed"])
