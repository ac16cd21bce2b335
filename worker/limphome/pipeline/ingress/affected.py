"""The open alarms as readers see them, and an ingress's search for those that updates have touched."""

import time
from typing import NamedTuple

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.sites import Sites
from limphome.site.site import Site
from limphome.stages.replan.watch import WatchList

_PAGE = 100
# More changes than this between two looks count as touching everything, which is quicker than reading them.
_MOST_NAMES = 2000
_PAUSE_S = 0.1
_IDLE_PER_BUSY = 3  # so the search takes at most a quarter of an ingress's time


class _Changes(NamedTuple):
    """The tick of the last change to each of these, for one urgency."""

    everything: float
    links: dict[int, float]
    workshops: dict[str, float]
    latest: float

    @classmethod
    def read(cls, site: Site, latest_first: list[bytes]) -> "_Changes":
        names, ticks = latest_first[::2], [float(tick) for tick in latest_first[1::2]]
        everything = ticks[-1] if len(ticks) == _MOST_NAMES else 0.0
        links, workshops = {}, {}
        for name, tick in zip(names, ticks, strict=True):
            kind, _, key = name.decode().partition(" ")
            if kind == "traffic":
                links.update(dict.fromkeys(site.find_links(key), tick))
            elif kind == "workshop":
                workshops[key] = tick
            else:
                everything = max(everything, tick)
        return cls(everything, links, workshops, max(ticks, default=0.0))

    def touch(self, site: Site, interest: WatchList | None, since: float) -> bool:
        """An alarm with no interest has no advice, and any change may bring some."""
        if self.latest <= since:
            return False
        if interest is None or self.everything > since or interest.site_version != site.version:
            return True
        links = self.links.keys() & interest.links_on(site).tolist() if self.links else ()
        return any(self.workshops.get(name, 0) > since for name in interest.workshop_ids) or any(
            self.links[link] > since for link in links
        )


class Screen:
    """Works a page at a time, so that an update which touches every open alarm holds up nothing."""

    def __init__(self, store: Store, sites: Sites) -> None:
        self.is_behind = False
        self._store = store
        self._sites = sites
        self._resumes_at = 0.0

    def step(self) -> int:
        """Returns the calls to send to workers."""
        started = time.monotonic()
        self.is_behind = started < self._resumes_at
        if self.is_behind:
            return 0
        calls, tick, alarms, urgent, paced = self._store.script("watches", _PAGE, _MOST_NAMES)
        if alarms:
            calls = self._store.script("screen", tick, *self._verdicts(alarms, urgent, paced))
            self.is_behind = len(alarms) == _PAGE
            pause_s = _IDLE_PER_BUSY * (time.monotonic() - started)
            self._resumes_at = time.monotonic() + max(pause_s, 0 if self.is_behind else _PAUSE_S)
        return int(calls)

    def _verdicts(
        self, alarms: list[list[bytes]], urgent: list[bytes], paced: list[bytes]
    ) -> list[bytes | str]:
        site = self._sites.current()
        changes = {"urgent": _Changes.read(site, urgent), "paced": _Changes.read(site, paced)}
        verdicts: list[bytes | str] = []
        for alarm_id, since, stamp, stored, withdrawn in alarms:
            interest = WatchList.from_json(stored) if stored and not withdrawn else None
            touching = (name for name, each in changes.items() if each.touch(site, interest, float(since)))
            verdicts += [alarm_id, stamp or "", next(touching, "")]
        return verdicts
