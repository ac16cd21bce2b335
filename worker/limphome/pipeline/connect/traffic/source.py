"""A traffic feed as the poller's source. The store gets nothing but what a whole round has read."""

import re

import structlog

from limphome.feeds.polling.client import Account
from limphome.feeds.polling.traffic_client import BoundingBox, TrafficFeed, identity_of
from limphome.feeds.polling.traffic_feeds import open_traffic_feed
from limphome.feeds.traffic.content import FeedContent, FeedError
from limphome.messages.errors import LimphomeError
from limphome.pipeline.connect.repeated_warnings import RepeatedWarnings
from limphome.pipeline.connect.traffic.matching import box_around
from limphome.pipeline.connect.traffic.rounds import Rounds
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.feeds.parts import empty_feed
from limphome.pipeline.store.feeds.writer import FeedReplacedError, FeedWriter, Round
from limphome.pipeline.store.sites import Sites
from limphome.site.site import Site

# Schedules are written out for some days ahead, so a file that never changes must still be looked at again.
_CONTENT_LASTS_S = 3600
_FORMATS_ASKED_BY_AREA = ("trafikverket",)

log = structlog.get_logger()


def feed_name(format_name: str, name: str, account: Account) -> str:
    """Without a name, the addresses stand in. They may hold a key, so only their hash is shown."""
    if not re.fullmatch(r"[\w.-]{0,60}", name):
        raise LimphomeError("--name of a traffic feed may hold up to 60 letters, digits, dots and hyphens")
    return f"{format_name}:{name or identity_of(sorted(account.url.split()))[:8]}"


class TrafficSource:
    def __init__(self, store: Store, format_name: str, name: str, account: Account, monitor: Monitor) -> None:
        self.cursor_name = feed_name(format_name, name, account)
        self._store = store
        self._format_name = format_name
        self._account = account
        self._monitor = monitor
        self._warnings = RepeatedWarnings()
        self._sites = Sites(store, while_loading=monitor.loading)
        self._writer = FeedWriter(store, self.cursor_name)
        self._rounds = Rounds(empty_feed(self.cursor_name))
        self._box: BoundingBox | None = None
        self._feed: TrafficFeed = open_traffic_feed(format_name, account)  # so bad settings show at once
        self._is_in_step_with_store = False
        self._content: FeedContent | None = None  # None until it is known what the feed says
        self._cursor: bytes | None = None
        self._content_read_s = 0.0
        self._has_news = True
        self._unstored: Round | None = None

    @property
    def interval_s(self) -> float:
        return self._store.settings.poll_interval_s or self._feed.interval_s

    def take(self) -> bool:
        """True if the round must be made again at once."""
        # A round waits here while the store cannot take it.
        if self._unstored is None:
            site = self._prepare()
            with self._monitor.loading():
                self._has_news |= self._feed.fetch()
                self._unstored = self._round_after_fetch(site)
        return not self._store_round(self._unstored)

    def between_rounds(self) -> None:
        """A new map is matched at once, even while the feed is down. That is no word from the feed."""
        if self._unstored is None:
            site = self._prepare()
            state = self._rounds.state
            if self._content is None or state.detectors.found.roads_key == site.cache_keys.roads:
                return
            with self._monitor.loading():
                self._unstored = self._round(site, self._content, self._store.now_s(), heard_s=state.heard_s)
        self._store_round(self._unstored)

    def _prepare(self) -> Site:
        site = self._sites.current()
        box = box_around(site) if self._format_name in _FORMATS_ASKED_BY_AREA else None
        if box != self._box or not self._is_in_step_with_store:
            self._box = box
            self._feed = open_traffic_feed(self._format_name, self._account, box)
            self._has_news = True
        if not self._is_in_step_with_store:
            with self._monitor.loading():
                self._go_on_from_store()
        return site

    def _go_on_from_store(self) -> None:
        stored = self._writer.read()
        self._rounds.go_on_from(stored.state)
        self._content = self._cursor = None
        if stored.cursor:
            try:
                self._feed.restore(stored.cursor)
            except FeedError as error:
                log.info("the feed is read from its start", cause=str(error))
            else:
                self._content = self._feed.content(self._store.now_s())
        self._is_in_step_with_store = True

    def _round_after_fetch(self, site: Site) -> Round:
        now_s = self._store.now_s()
        is_same_map = self._rounds.state.detectors.found.roads_key == site.cache_keys.roads
        if is_same_map and not self._has_news and now_s - self._content_read_s < _CONTENT_LASTS_S:
            return self._rounds.with_nothing_new(heard_s=now_s)
        self._content = self._feed.content(now_s)
        self._cursor = self._feed.save()
        self._content_read_s = now_s
        self._has_news = False
        return self._round(site, self._content, now_s, heard_s=now_s)

    def _round(self, site: Site, content: FeedContent, now_s: float, heard_s: float) -> Round:
        new = self._rounds.with_content(
            site, content, now_s=now_s, heard_s=heard_s, interval_s=self.interval_s
        )
        report = new.report
        if (content.detectors or content.events) and not (report.detectors.matched or report.events.matched):
            self._warnings.log("nothing in the feed lies on the site's roads", kind="", feed=self.cursor_name)
        return new

    def _store_round(self, new: Round) -> bool:
        try:
            self._writer.write(new, self._cursor)
        except FeedReplacedError:
            event = "the feed was removed, or another poller stores it under the same name"
            self._warnings.log(event, kind="", feed=self.cursor_name)
            self._is_in_step_with_store = False
        else:
            log.debug(
                "round stored", detectors=new.report.detectors.matched, events=new.report.events.matched
            )
        self._unstored = None
        return self._is_in_step_with_store
