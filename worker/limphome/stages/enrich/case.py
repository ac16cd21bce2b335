"""What enriching makes of an alarm."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache

from limphome.messages.alarm import Alarm
from limphome.messages.recommendation import Notice
from limphome.messages.road_event import Period
from limphome.model.plan import Plan
from limphome.model.situation import Situation
from limphome.site.site import Site, SpareTruck
from limphome.stages.clock import at_second
from limphome.stages.enrich.closures import closure_note, describe_event
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.events import EventChoice
from limphome.stages.enrich.hours import HoursLeft
from limphome.stages.enrich.limits import Exceeded, TimedLimits
from limphome.stages.enrich.live import LiveSite
from limphome.stages.enrich.obstacles import limit_note
from limphome.stages.enrich.stops import PlacedStop, Unplanned
from limphome.stages.enrich.workshops import WorkshopStatus
from limphome.stages.wording import Words


@dataclass(frozen=True, eq=False)
class Case:
    site: Site
    alarm: Alarm
    completed: CompletedAlarm
    live: LiveSite
    situation: Situation
    stops: tuple[PlacedStop, ...]  # those of `situation.tour`
    unplanned: Unplanned | None
    truck_moved_m: float | None  # how far its GPS point lay from the network
    workshop_status: list[WorkshopStatus]
    words: Words
    notices: list[Notice]
    exceeded: Exceeded
    timed: TimedLimits
    events: EventChoice
    barring: tuple[int, ...]  # the numbers of the limits that no route passes
    hours: HoursLeft | None  # the driver's, at the start

    @property
    def start(self) -> datetime:
        """The model's hour 0."""
        return self.completed.start

    @property
    def has_tour(self) -> bool:
        """Whether the mission has several stops, be they planned or not."""
        return self.completed.mission is not None and len(self.completed.mission.all_stops) > 1

    def why_no_workshop(self) -> str:
        """The end of a sentence that says that the truck has no way to any."""
        situation = self.situation
        here = situation.roads.graph.node_at(situation.start)
        workshops = list(situation.usable_workshops.values())
        return limit_note(self.site, situation.roads, self.barring, [here], workshops) or self.closure_note()

    def closure_note(self) -> str:
        return closure_note(self.events, self.situation.roads, self.words)

    def describe_event(self, number: int, link: int, period: Period) -> str:
        return describe_event(self.events, self.words, number, link, period)

    def closure_met_by(self, plan: Plan) -> str | None:
        """The first that holds when the plan gets there, in words."""
        met = self.events.closure_met(self.situation, plan)
        return self.describe_event(met.event, met.link, met.period) if met and met.period else None

    def clock_after(self, hours: float) -> str:
        return self.words.clock(self.time_after(hours))

    def workshop_label(self, workshop: int) -> str:
        shop = self.site.workshops[workshop]
        return _workshop_label(shop.workshop_id, shop.name)

    def sender_of_tow_truck(self, place: int | None) -> int | None:
        """For a truck at a stopping place, or where it is. None if no workshop that can repair it tows."""
        workshop = self.situation.rescuers_workshop(place)
        return workshop if workshop is not None and self.live.updates.workshops[workshop].can_tow else None

    def spare_of(self, plan: Plan) -> SpareTruck | None:
        """As the updates have it."""
        spares = self.situation.spares
        if plan.spare is None or spares is None:
            return None
        return self.live.updates.spares[spares.trucks[plan.spare].number]

    def spare_label(self, plan: Plan) -> str:
        spare = self.spare_of(plan)
        assert spare
        return f"spare truck {spare.spare_id}" + (f" ({spare.name})" if spare.name else "")

    def place_label(self, place: int) -> str:
        stopping_place = self.site.stopping_places[place]
        return stopping_place.name or f"lay-by {stopping_place.stop_id}"

    def time_after(self, hours: float) -> datetime:
        """A time of the model on the site's clock, to the second."""
        times = self._times  # one step of a plan ends when the next begins
        if hours not in times:
            times[hours] = at_second(round(self._start_s + hours * 3600), self.words.zone)
        return times[hours]

    @cached_property
    def _times(self) -> dict[float, datetime]:
        return {}

    @cached_property
    def _start_s(self) -> float:
        return self.start.timestamp()


@lru_cache(maxsize=1024)  # an answer names each workshop many times
def _workshop_label(workshop_id: str, name: str) -> str:
    if workshop_id.casefold() in name.casefold().split():
        return name
    return f"workshop {workshop_id}" + (f" ({name})" if name else "")
