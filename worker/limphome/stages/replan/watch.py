"""What is remembered of an open alarm between two evaluations."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from limphome.messages.recommendation import Recommendation
from limphome.stages.bookings import Booking
from limphome.stages.dates import FAR_AHEAD_S
from limphome.stages.enrich import Case
from limphome.stages.replan.advice import Advice, advice_of
from limphome.stages.replan.format_1 import upgraded_from_format_1
from limphome.stages.replan.known import known_values
from limphome.stages.replan.trip import Trip
from limphome.stages.replan.watch_list import WatchList, watch_list_of
from limphome.stages.select import Ranking

__all__ = ["StandingChoice", "Watch", "WatchList", "first_trip", "start_watch", "watch_over"]

FORMAT = 2


class StandingChoice(NamedTuple):
    """A dispatcher has chosen the watch's advice."""

    decision_id: str
    revision: int  # in which it was read
    time_s: float
    by: str | None
    sender: str | None
    note: str | None
    accepted_cost: float = 0.0  # what it cost more than the pick when it was chosen
    beaten_by: float | None = None  # what it cost more when a revision last said that it is beaten
    reservation: Booking | None = None

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "StandingChoice":
        reservation = fields["reservation"]
        return cls(**fields)._replace(reservation=Booking(**reservation) if reservation else None)

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"reservation": self.reservation._asdict() if self.reservation else None}


class Watch(NamedTuple):
    advice: Advice  # the plan that the truck is taken to follow
    trip: Trip
    watch_list: WatchList
    choice: StandingChoice | None = None
    offers: Mapping[str, Advice | None] | None = None
    """The decisions by id, with None for those that are ruled out. Only a new answer brings them."""

    def memory_json(self) -> str:
        """The watch list and the offers are stored apart: one is read for every update, the others seldom."""
        choice = self.choice.to_json() if self.choice else None
        return json.dumps(
            {"format": FORMAT, "advice": self.advice.to_json(), "trip": self.trip._asdict(), "choice": choice}
        )

    def watch_list_json(self) -> str:
        return self.watch_list._replace(
            advised_workshop_id=self.advice.workshop_id, advised_spare_id=self.advice.spare_id
        ).to_json()

    def offers_json(self) -> str | None:
        if self.offers is None:
            return None
        return json.dumps(
            {decision_id: advice and advice.to_json() for decision_id, advice in self.offers.items()}
        )

    @classmethod
    def from_json(cls, memory_json: str, watch_list_json: str) -> "Watch":
        memory = json.loads(memory_json)
        if isinstance(memory, list):
            memory = upgraded_from_format_1(memory)
        return cls(
            advice=Advice.from_json(memory["advice"]),
            trip=Trip(**memory["trip"])._replace(served=tuple(memory["trip"]["served"])),
            watch_list=WatchList.from_json(watch_list_json),
            choice=StandingChoice.from_json(memory["choice"]) if memory.get("choice") else None,
        )


def offers_from_json(offers_json: str) -> dict[str, Advice | None]:
    offers = json.loads(offers_json)
    return {decision_id: advice and Advice.from_json(advice) for decision_id, advice in offers.items()}


def start_watch(case: Case, ranking: Ranking, ids: dict[int, str], answer: Recommendation) -> Watch:
    """For the answer to an alarm itself."""
    watch_list = watch_list_of(case, ranking, {place.id for place in answer.places.workshops})
    return watch_over(case, ranking, ids, ranking.pick, first_trip(case), watch_list)


def first_trip(case: Case) -> Trip:
    completed = case.completed
    seen_s = completed.start.timestamp()
    # A position that is dated far ahead would hide those that follow.
    if seen_s < completed.position_s < seen_s + FAR_AHEAD_S:
        seen_s = completed.position_s
    return Trip(
        location=completed.location.model_dump(mode="json", exclude_none=True),
        arrived_s=seen_s,
        seen_s=seen_s,
        now_s=completed.now_s,
        km_at_lamp=0.0 if completed.is_under_red_lamp else None,
    )


def watch_over(
    case: Case, ranking: Ranking, ids: dict[int, str], followed: int, trip: Trip, watch_list: WatchList
) -> Watch:
    """For an answer that lists `ids`. Its advice is the plan at `followed`."""
    allowed = {
        index: advice_of(case, ranking[index], known={}, served_before=len(trip.served))
        for index in ids
        if ranking.allowed[index]
    }
    offers = {decision_id: allowed.get(index) for index, decision_id in ids.items()}
    spare_ids = sorted({offer.spare_id for offer in allowed.values() if offer.spare_id})
    advice = allowed[followed]._replace(known=known_values(case, watch_list, spare_ids))
    return Watch(advice=advice, trip=trip, watch_list=watch_list, offers=offers)
