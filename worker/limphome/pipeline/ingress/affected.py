"""An ingress's search for the open alarms that changes to roads and workshops affect."""

import time
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import NO_LINKS, Ints
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.feeds.changed_links import read_changed_links
from limphome.pipeline.store.keys import SUBJECTS_KEPT, Urgency
from limphome.pipeline.store.sites import Sites
from limphome.site.site import Site
from limphome.stages.replan.watch import WatchList
from limphome.stages.state import Reading
from limphome.stages.traffic.readings import BY_LINK, BY_PLACE, links_of

_ALARMS_PER_PAGE = 100
_PAUSE_WHEN_DONE_S = 0.1
_IDLE_PER_BUSY = 3  # so the search takes at most a quarter of an ingress's time
_ANY_READING = Reading(type="", key="", field="", time_s=0, until_s=None, value=None, zone_assumed=False)
# A reading that holds on the same links as the subject. A detector's holds for a whole stretch.
_READING_BY_SUBJECT = {
    "traffic": _ANY_READING._replace(type=BY_LINK),
    "place": _ANY_READING._replace(type=BY_PLACE, field="closed"),
    "detector": _ANY_READING._replace(type=BY_PLACE, field="flow"),
}


class _UncheckedAlarm(TypedDict):
    alarm_id: str
    checked_up_to: str
    last_job_id: str | None
    watch_list: str | None
    is_withdrawn: bool


class _Change(TypedDict):
    subject: str
    """`workshop <id>` or `spare <id>`, either of them after `booked`, `links <change number>`, one of
    `_READING_BY_SUBJECT` and its key, or `EVERYTHING`."""
    number: str


class _ChangeNumbers(NamedTuple):
    """For one urgency, the number of the last change to each of these. 0 stands for none."""

    anything: int
    everything: int
    links: Ints  # ascending
    of_links: NDArray[np.int64]
    workshops: dict[str, int]
    booked: dict[str, int]
    any_spare: int

    @classmethod
    def of(cls, store: Store, site: Site, latest_first: list[_Change]) -> "_ChangeNumbers":
        anything = int(latest_first[0]["number"]) if latest_first else 0
        # A full list may have been cut, and what was cut could be any road or workshop.
        everything = int(latest_first[-1]["number"]) if len(latest_first) == SUBJECTS_KEPT else 0
        link_groups = [NO_LINKS]
        group_numbers = [0]
        workshops: dict[str, int] = {}
        booked: dict[str, int] = {}
        any_spare = 0
        for change in latest_first:
            number = int(change["number"])
            if number <= everything:
                break
            kind, _, name = change["subject"].partition(" ")
            if kind == "workshop":
                workshops[name] = number
            elif kind == "spare":
                any_spare = max(any_spare, number)
            elif kind == "booked":
                booked[name] = number
            elif (links := _links_of_subject(store, site, kind, name)) is not None:
                link_groups.append(links)
                group_numbers.append(number)
            else:
                everything = number
        links, latest = np.unique(np.concatenate(link_groups), return_index=True)
        of_links = np.repeat(group_numbers, [len(group) for group in link_groups])[latest]
        return cls(
            anything=anything,
            everything=everything,
            links=links,
            of_links=of_links,
            workshops=workshops,
            booked=booked,
            any_spare=any_spare,
        )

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
        advised = f"workshop {watch_list.advised_workshop_id}", f"spare {watch_list.advised_spare_id}"
        last_changes = [self.booked.get(subject, 0) for subject in advised]
        if max(*last_changes, self.any_spare if watch_list.has_load else 0) > checked_up_to:
            return True
        if not len(self.links):
            return False
        watched = watch_list.links_on(site)
        places = np.minimum(self.links.searchsorted(watched), len(self.links) - 1)
        return bool(((self.links[places] == watched) & (self.of_links[places] > checked_up_to)).any())


def _links_of_subject(store: Store, site: Site, kind: str, name: str) -> Ints | None:
    """None if it may be any link."""
    if kind == "links":
        return read_changed_links(store, site, change_number=name)
    if kind not in _READING_BY_SUBJECT:
        return None
    return np.array(links_of(site, _READING_BY_SUBJECT[kind]._replace(key=name)), np.int32)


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
        page = self._store.script("unchecked_alarms", max_alarms=_ALARMS_PER_PAGE, max_changes=SUBJECTS_KEPT)
        if not page["alarms"]:
            return int(page["answer_tasks_needed"])

        site = self._sites.current()
        changes = {
            urgency: _ChangeNumbers.of(self._store, site, page["changes"][urgency]) for urgency in Urgency
        }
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
