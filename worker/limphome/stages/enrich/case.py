"""What enriching makes of an alarm."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from limphome.messages.alarm import Alarm
from limphome.messages.recommendation import Notice
from limphome.model.situation import Situation
from limphome.site.site import Site
from limphome.stages.enrich.complete import Completed
from limphome.stages.enrich.live import Live


class Moved(NamedTuple):
    """How far GPS points lay from the network."""

    truck_m: float | None
    customer_m: float | None


@dataclass(frozen=True, eq=False)
class Case:
    site: Site
    alarm: Alarm
    completed: Completed
    live: Live
    situation: Situation
    start: datetime  # the model's hour 0
    deadline: datetime | None
    moved: Moved
    workshop_status: list[str]
    notices: list[Notice]
