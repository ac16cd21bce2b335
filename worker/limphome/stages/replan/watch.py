"""What is remembered of an open alarm between two evaluations. Ids, not indices, so it outlasts the site."""

import base64
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from limphome.messages.recommendation import Recommendation
from limphome.model.arrays import Ints
from limphome.model.situation import NO_LINKS, Strategy
from limphome.site.site import Site
from limphome.stages.enrich import Case
from limphome.stages.enrich.live import Live
from limphome.stages.select.ranking import Ranking
from limphome.stages.select.routes import second_links
from limphome.stages.state import Reading


class Advice(NamedTuple):
    """The published pick, and what it was made for."""

    strategy: str
    summary: str
    workshop_id: str
    repair_h: float
    stop_id: str | None
    limp_kmh: float | None
    start_node: str
    link_ids: list[str]  # the truck's own link, the first route and the second
    first_links: int  # how many of them end with the first route
    customer: str | None
    deadline_s: float | None
    site_version: str
    known: dict[str, Any]  # the live values that it rested on, by `Reading.slot_name`

    @property
    def stops_here(self) -> bool:
        return self.strategy == Strategy.STOP_AND_TOW and self.stop_id is None

    def route_on(self, site: Site) -> Ints:
        """Empty if this version of the site lacks one of its links."""
        node, route, links = site.find_node(self.start_node), [], site.network.links
        for index, link_id in enumerate(self.link_ids):
            found = site.find_links(link_id)
            # A tow carries the truck from its stop to the start of the second route.
            towed = index == self.first_links and self.strategy == Strategy.STOP_AND_TOW
            if towed and (workshop := site.find_workshop(self.workshop_id)) is not None:
                node = site.workshops[workshop].node
            link = next((link for link in found if links["from_node"][link] == node), None)
            if link is None:
                return NO_LINKS
            route.append(link)
            node = links["to_node"][link]
        return np.array(route, np.int32)


class Trip(NamedTuple):
    """What the truck has done since its alarm. Times are in seconds since 1970."""

    location: dict[str, Any]
    arrived_s: float  # when it was first seen there
    seen_s: float  # and last
    now_s: float  # the latest update that has borne on the alarm
    km: float = 0.0
    hours: float = 0.0
    reached: int = 0  # the last of the advice's links on which it was seen
    delivered_to: str | None = None


class WatchList(NamedTuple):
    """The roads and workshops whose updates call for a new evaluation."""

    site_version: str
    packed_links: str
    workshop_ids: list[str]

    def to_json(self) -> str:
        return json.dumps(self)

    @classmethod
    def from_json(cls, text: str | bytes) -> "WatchList":
        return cls(*json.loads(text))

    def links_on(self, site: Site) -> Ints:
        if site.version != self.site_version:
            return NO_LINKS
        return np.frombuffer(base64.b64decode(self.packed_links), "<i4")


class Watch(NamedTuple):
    """It is plain JSON, which `from_json` restores."""

    advice: Advice
    trip: Trip
    watch_list: WatchList

    def memory_json(self) -> str:
        """All but the watch list, which is stored apart because it is read for every update."""
        return json.dumps([self.advice, self.trip])

    @classmethod
    def from_json(cls, memory_json: str, watch_list_json: str) -> "Watch":
        advice, trip = json.loads(memory_json)
        return cls(Advice(*advice), Trip(*trip), WatchList.from_json(watch_list_json))


def start_watch(case: Case, ranking: Ranking, answer: Recommendation) -> Watch:
    """For the answer to an alarm itself."""
    job = case.completed
    seen_s = max(job.now_s, job.location_source.time.timestamp() if job.location_source.time else 0.0)
    trip = Trip(job.location.model_dump(mode="json", exclude_none=True), seen_s, seen_s, job.now_s)
    interest = interest_of(case, ranking, {place.id for place in answer.places.workshops})
    return Watch(advice_of(case, ranking, answer, interest), trip, interest)


def advice_of(case: Case, ranking: Ranking, answer: Recommendation, interest: WatchList) -> Advice:
    site, situation, pick = case.site, case.situation, answer.decisions[0]
    option, score = ranking.options[ranking.pick], ranking.scores[ranking.pick]
    second = second_links(case, option, score)
    links = [situation.link, *option.links.tolist(), *([] if second is None else second.tolist())]
    return Advice(
        strategy=pick.strategy,
        summary=pick.summary,
        workshop_id=pick.workshop_id,
        repair_h=float(situation.workshops.table["repair_h"][score.workshop]),
        stop_id=pick.stop_id,
        limp_kmh=pick.speed_kmh,
        start_node=site.node_id(int(site.network.links["from_node"][situation.link])),
        link_ids=[site.link_id(link) for link in links],
        first_links=1 + len(option.links),
        customer=answer.places.customer.node if answer.places.customer else None,
        deadline_s=case.deadline.timestamp() if case.deadline else None,
        site_version=site.version,
        known={each.slot_name: each.value for each in readings_of_interest(site, case.live, interest)},
    )


def interest_of(case: Case, ranking: Ranking, workshop_ids: set[str], links: Ints = NO_LINKS) -> WatchList:
    """The routes and workshops of every decision, added to those given."""
    site = case.site
    ends = {
        (score.workshop, option.pace, score.leg, bool(option.onward)): (option, score)
        for option, score in zip(ranking.options, ranking.scores, strict=True)
    }
    seconds = (second_links(case, *pair) for pair in ends.values())
    firsts = (option.links for option in ranking.options)
    routes = case.situation.driven(links, *firsts, *(each for each in seconds if each is not None))
    packed = np.array(sorted(set(routes.tolist())), "<i4").tobytes()
    named = workshop_ids | {site.workshops[workshop].workshop_id for workshop, *_ in ends}
    return WatchList(site.version, base64.b64encode(packed).decode(), sorted(named))


def readings_of_interest(site: Site, live: Live, interest: WatchList) -> Iterator[Reading]:
    for workshop, readings in live.of_workshop.items():
        if site.workshops[workshop].workshop_id in interest.workshop_ids:
            yield from readings
    for link in interest.links_on(site).tolist() if live.of_link else ():
        yield from live.of_link.get(link, ())
