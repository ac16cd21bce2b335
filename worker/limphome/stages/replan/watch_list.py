"""The roads, workshops and spares whose updates call for a new evaluation of an open alarm."""

import base64
import json
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.plan import driven_links
from limphome.site.site import Site
from limphome.stages.enrich import Case
from limphome.stages.enrich.live import LiveSite
from limphome.stages.select import Ranking
from limphome.stages.state import Reading

_STORED_LINK = "<i4"


class WatchList(NamedTuple):
    site_version: str
    packed_links: str
    workshop_ids: list[str]
    advised_workshop_id: str | None = None  # a booking elsewhere cannot make the advice worse
    advised_spare_id: str | None = None
    has_load: bool = False  # so any spare may come to matter

    def to_json(self) -> str:
        return json.dumps(self)

    @classmethod
    def from_json(cls, text: str | bytes) -> "WatchList":
        return cls(*json.loads(text))

    def links_on(self, site: Site) -> Ints:
        if site.version != self.site_version:
            return NO_LINKS
        return np.frombuffer(base64.b64decode(self.packed_links), _STORED_LINK)

    def readings_in(self, site: Site, live: LiveSite) -> Iterator[Reading]:
        for workshop, readings in live.updates.of_workshop.items():
            if site.workshops[workshop].workshop_id in self.workshop_ids:
                yield from readings
        if self.has_load:
            yield from chain(*live.updates.of_spare.values())
        yield from live.readings_on(self.links_on(site))


def watch_list_of(case: Case, ranking: Ranking, workshop_ids: set[str], links: Ints = NO_LINKS) -> WatchList:
    """The routes and workshops of every decision, added to those given."""
    site = case.site
    plans = [entry.plan for entry in ranking.entries]
    routes = [case.situation.from_truck(links), *(driven_links(plan.steps) for plan in plans)]
    routes += [helper.links for plan in plans if (helper := plan.van or plan.hand_over)]
    if case.unplanned:  # a road that reopens may bring the stop within reach
        routes.append(case.situation.roads.state.closed_links)
    packed = np.unique(np.concatenate(routes)).astype(_STORED_LINK).tobytes()
    return WatchList(
        site_version=site.version,
        packed_links=base64.b64encode(packed).decode(),
        workshop_ids=sorted(workshop_ids | {site.workshops[plan.workshop].workshop_id for plan in plans}),
        has_load=bool(case.stops),
    )
