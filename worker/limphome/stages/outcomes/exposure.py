"""What is remembered of an open alarm for its outcome: how far the truck had driven by when."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from limphome.messages.life import RemainingLife
from limphome.stages.enrich.prognosis import life_table
from limphome.stages.outcomes.record import EndedBy, FaultOutcome

_MAX_MILESTONES = 64


class Milestone(NamedTuple):
    time_s: float
    km: float = 0.0  # since the first alarm with this id, like the hours
    hours: float = 0.0
    limp_kmh: float | None = None  # as advised for the stretch that ends here


class TripEnd(NamedTuple):
    by: EndedBy
    time_s: float


class Exposure(BaseModel):
    alarm_id: str
    vehicle_id: str
    code: str | None
    lamp: str | None
    lives: list[tuple[float | None, RemainingLife]]  # of the first answer, by limp speed
    advised_chance: float | None
    # The first is the alarm. The others are kept because a breakdown may be reported after the tow has begun.
    milestones: list[Milestone]
    trip_start: Milestone  # an alarm that is sent again starts a new trip, whose km count from here
    has_gap: bool = False  # it is not known where the truck began, or it drove off the site's map
    reported: TripEnd | None = None  # the first breakdown or `cleared`
    seen_leaving: TripEnd | None = None  # repaired or under tow, which is a guess from its positions

    @property
    def alarm_s(self) -> float:
        return self.milestones[0].time_s

    @property
    def end(self) -> TripEnd | None:
        return min(filter(None, (self.reported, self.seen_leaving)), key=lambda end: end.time_s, default=None)

    def add(self, milestone: Milestone) -> None:
        """It is left out unless it is later than the last."""
        if milestone.time_s > self.milestones[-1].time_s:
            self.milestones.append(milestone)
        if len(self.milestones) > _MAX_MILESTONES:
            del self.milestones[1 : _MAX_MILESTONES // 2 : 2]

    def outcome(self, closed_by: EndedBy | None = None) -> FaultOutcome | None:
        """None while the alarm is open and the truck's trip has not ended."""
        end = self.end or (TripEnd(by=closed_by, time_s=np.inf) if closed_by else None)
        if end is None:
            return None
        passed = self._milestones_until(end)
        last = passed[-1] if len(passed) > 1 and not self.has_gap else None
        limp_kmh = _speed_of_most(passed)
        return FaultOutcome(
            alarm_id=self.alarm_id,
            vehicle_id=self.vehicle_id,
            alarm_s=self.alarm_s,
            code=self.code,
            lamp=self.lamp,
            ended_by=end.by,
            broke_down_s=end.time_s if end.by == EndedBy.BREAKDOWN else None,
            km=round(last.km, 2) if last else None,
            hours=round(last.hours, 4) if last else None,
            limp_speed_kmh=limp_kmh,
            advised_chance=self.advised_chance,
            chance_by_end=self._chance_by(last, limp_kmh) if last else None,
        )

    def _milestones_until(self, end: TripEnd) -> list[Milestone]:
        passed = [each for each in self.milestones if each.time_s <= end.time_s] or self.milestones[:1]
        before = passed[-1]
        after = next(iter(self.milestones[len(passed) :]), None)
        if end.by != EndedBy.BREAKDOWN or after is None or after.hours <= before.hours:
            return passed
        # It was reported late. The truck drove on until then, and whatever came after was the tow.
        share = min((end.time_s - before.time_s) / 3600 / (after.hours - before.hours), 1.0)
        if share <= 0:
            return passed
        km = before.km + share * (after.km - before.km)
        hours = before.hours + share * (after.hours - before.hours)
        return [*passed, after._replace(time_s=end.time_s, km=km, hours=hours)]

    def _chance_by(self, milestone: Milestone, limp_kmh: float | None) -> float | None:
        life = dict(self.lives).get(limp_kmh)
        if life is None:
            return None
        table = life_table(life, survived=0.0)
        return round(
            float(table.failed_by(np.array([milestone.hours if table.in_hours else milestone.km]))[0]), 6
        )


def _speed_of_most(milestones: list[Milestone]) -> float | None:
    km_by_speed: dict[float | None, float] = defaultdict(float, {None: 0.0})
    for before, after in pairwise(milestones):
        km_by_speed[after.limp_kmh] += after.km - before.km
    return max(km_by_speed, key=km_by_speed.__getitem__)
