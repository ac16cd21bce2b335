"""An ingress's search for the open alarms that changes to roads and workshops affect."""

import time
from typing import NamedTuple, TypedDict

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import Urgency
from limphome.pipeline.store.sites import Sites
from limphome.site.site import Site
from limphome.stages.replan.watch import WatchList

_ALARMS_PER_PAGE = 100
# With this many changes, every alarm counts as affected, which is quicker than reading them all.
_MAX_CHANGES = 2000
_PAUSE_WHEN_DONE_S = 0.1
_IDLE_PER_BUSY = 3  # so the search takes at most a quarter of an ingress's time


class _UncheckedAlarm(TypedDict):
    alarm_id: str
    checked_up_to: str
    last_job_id: str | None
    watch_list: str | None
    is_withdrawn: bool


class _Change(TypedDict):
    subject: str
    """`traffic <link id>`, `workshop <id>`, or `EVERYTHING`."""
    number: str


class _ChangeNumbers(NamedTuple):
    """For one urgency, the number of the last change to each of these. 0 stands for none."""

    anything: int
    everything: int
    links: dict[int, int]
    workshops: dict[str, int]

    @classmethod
    def of(cls, site: Site, latest_first: list[_Change]) -> "_ChangeNumbers":
        anything = int(latest_first[0]["number"]) if latest_first else 0
        # A full list may have been cut, and what was cut could be any road or workshop.
        everything = int(latest_first[-1]["number"]) if len(latest_first) == _MAX_CHANGES else 0
        links: dict[int, int] = {}
        workshops: dict[str, int] = {}
        for change in latest_first:
            number = int(change["number"])
            kind, _, name = change["subject"].partition(" ")
            if kind == "traffic":
                links.update(dict.fromkeys(site.find_links(name), number))
            elif kind == "workshop":
                workshops[name] = number
            else:
                everything = max(everything, number)
        return cls(anything=anything, everything=everything, links=links, workshops=workshops)

    def affect(self, site: Site, watch_list: WatchList | None, checked_up_to: int) -> bool:
        """An alarm with no watch list has no advice, and any change may make some possible."""
        if self.anything <= checked_up_to:
            return False
        if watch_list is None or watch_list.site_version != site.version:
            return True
        if self.everything > checked_up_to:
            return True
        if any(self.workshops.get(name, 0) > checked_up_to for name in watch_list.workshop_ids):
            return True
        if not self.links:
            return False
        changed_links = self.links.keys() & watch_list.links_on(site).tolist()
        return any(self.links[link] > checked_up_to for link in changed_links)


class AffectedAlarmSearch:
    """Works a page at a time, so that an update which affects every open alarm holds up nothing."""

    def __init__(self, store: Store, sites: Sites) -> None:
        self.is_behind = False
        self._store = store
        self._sites = sites
        self._resumes_at = 0.0

    def check_next_page(self) -> int:
        """Makes the affected alarms due. Returns how many `answer` tasks to send."""
        started_at = time.monotonic()
        self.is_behind = started_at < self._resumes_at
        if self.is_behind:
            return 0
        page = self._store.script("unchecked_alarms", max_alarms=_ALARMS_PER_PAGE, max_changes=_MAX_CHANGES)
        if not page["alarms"]:
            return int(page["answer_tasks_needed"])

        site = self._sites.current()
        changes = {urgency: _ChangeNumbers.of(site, page["changes"][urgency]) for urgency in Urgency}
        checks = [
            {
                "alarm_id": alarm["alarm_id"],
                "last_job_id": alarm["last_job_id"],
                "urgency": _urgency_for(alarm, site, changes),
            }
            for alarm in page["alarms"]
        ]
        reply = self._store.script("record_checks", change_number=page["change_number"], checks=checks)

        self.is_behind = len(checks) == _ALARMS_PER_PAGE
        self._pause_after(busy_s=time.monotonic() - started_at)
        return int(reply["answer_tasks_needed"])

    def _pause_after(self, busy_s: float) -> None:
        shortest_pause_s = 0 if self.is_behind else _PAUSE_WHEN_DONE_S
        self._resumes_at = time.monotonic() + max(_IDLE_PER_BUSY * busy_s, shortest_pause_s)


def _urgency_for(
    alarm: _UncheckedAlarm, site: Site, changes: dict[Urgency, _ChangeNumbers]
) -> Urgency | None:
    """None if no change affects the alarm."""
    watch_list = None
    if alarm["watch_list"] and not alarm["is_withdrawn"]:
        watch_list = WatchList.from_json(alarm["watch_list"])
    for urgency in (Urgency.URGENT, Urgency.THROTTLED):
        if changes[urgency].affect(site, watch_list, int(alarm["checked_up_to"])):
            return urgency
    return None
