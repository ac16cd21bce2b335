"""What enriching makes of an alarm."""

from dataclasses import dataclass
from datetime import datetime

from limphome.messages.alarm import Alarm
from limphome.messages.recommendation import Notice
from limphome.model.situation import Situation
from limphome.site.site import Site
from limphome.stages.clock import at_second
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.live import LiveSite
from limphome.stages.enrich.workshops import WorkshopStatus


@dataclass(frozen=True, eq=False)
class Case:
    site: Site
    alarm: Alarm
    completed: CompletedAlarm
    live: LiveSite
    situation: Situation
    deadline: datetime | None
    truck_moved_m: float | None  # how far its GPS point lay from the network
    customer_moved_m: float | None
    workshop_status: list[WorkshopStatus]
    notices: list[Notice]

    @property
    def start(self) -> datetime:
        """The model's hour 0."""
        return self.completed.start

    def time_after(self, hours: float) -> datetime:
        """A time of the model on the site's clock, to the second."""
        return at_second(round(self.start.timestamp() + hours * 3600), self.site.settings.zone)
