"""An alarm's exposure begins with its first answer, and goes on when the alarm is sent again."""

from collections.abc import Sequence

import numpy as np

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError
from limphome.messages.life import RemainingLife, SampledLife
from limphome.messages.recommendation import Recommendation
from limphome.site.site import Site
from limphome.stages.dates import epoch_s
from limphome.stages.enrich.notices import RECENT_BREAKDOWN
from limphome.stages.enrich.prognosis import prognosis_of
from limphome.stages.outcomes.exposure import Exposure, Milestone, TripEnd
from limphome.stages.outcomes.following import EndReport, Sightings, follow_exposure
from limphome.stages.outcomes.record import EndedBy
from limphome.stages.replan.trip import Trip
from limphome.stages.replan.watch import Watch
from limphome.stages.state import Reading

_MAX_START_DELAY_S = 120.0  # a position that much after the alarm still serves as its place
_MAX_SAMPLES = 200


def start_exposure(
    site: Site, alarm: Alarm, answer: Recommendation, watch: Watch, sightings: Sightings
) -> Exposure:
    start = Milestone(time_s=epoch_s(alarm.time, site.settings.zone))
    watch = _from_the_alarm(alarm, watch, start.time_s)
    exposure = Exposure(
        alarm_id=alarm.alarm_id,
        vehicle_id=alarm.vehicle_id,
        code=alarm.fault.code if alarm.fault else None,
        lamp=alarm.fault.lamp if alarm.fault else None,
        lives=_lives(site, alarm),
        advised_chance=None
        if answer.broken_down
        else answer.decision(answer.recommended).breakdown_probability,
        milestones=[start],
        trip_start=start,
        has_gap=watch.trip.seen_s > start.time_s + _MAX_START_DELAY_S,
    )
    if alarm.broken_down or _was_broken_down(sightings.end_reports, start.time_s):
        exposure.reported = TripEnd(by=EndedBy.ALREADY_BROKEN_DOWN, time_s=start.time_s)
    follow_exposure(site, exposure, watch, sightings)
    return exposure


def restart_trip(
    site: Site, exposure: Exposure, alarm: Alarm, before: Watch, watch: Watch, sightings: Sightings
) -> None:
    """For an alarm that is sent again with a later time. `before` is the watch that it replaces."""
    alarm_s = epoch_s(alarm.time, site.settings.zone)
    # The fault is still there, so the truck was not repaired after all.
    if exposure.seen_leaving and exposure.seen_leaving.by == EndedBy.WORKSHOP:
        exposure.seen_leaving = None
    watch = _from_the_alarm(alarm, watch, alarm_s)
    said = Reading(
        type="position",
        key=alarm.vehicle_id,
        field="location",
        time_s=alarm_s,
        until_s=None,
        value=watch.trip.location,
        zone_assumed=False,
    )
    until_alarm = sightings._replace(own_position=said if alarm.location else None)
    follow_exposure(site, exposure, before, until_alarm, until_s=watch.trip.seen_s, is_still_faulty=True)
    exposure.trip_start = exposure.milestones[-1]._replace(time_s=alarm_s)
    follow_exposure(site, exposure, watch, sightings)


def next_cleared_s(sightings: Sightings, after_s: float) -> float:
    """An alarm with the same id is a new case from then on. inf if the vehicle has not been cleared since."""
    cleared_s = (report.update.time_s for report in sightings.end_reports if report.update.type == "cleared")
    return min((time_s for time_s in cleared_s if time_s > after_s), default=np.inf)


def _from_the_alarm(alarm: Alarm, watch: Watch, alarm_s: float) -> Watch:
    """The answer to a replayed alarm may start where the truck broke down, long after."""
    if not watch.advice.broken_down or alarm.location is None:
        return watch
    location = alarm.location.model_dump(mode="json", exclude_none=True)
    return watch._replace(
        trip=Trip(location=location, arrived_s=alarm_s, seen_s=alarm_s, now_s=watch.trip.now_s)
    )


def _was_broken_down(reports: Sequence[EndReport], alarm_s: float) -> bool:
    """A code that appears at the roadside or on the hook starts no life."""
    earlier = [report.update for report in reports if report.update.time_s <= alarm_s]
    last = max(earlier, key=lambda update: (update.time_s, update.type == "breakdown"), default=None)
    return bool(
        last and last.type == "breakdown" and alarm_s - last.time_s < RECENT_BREAKDOWN.total_seconds()
    )


def _lives(site: Site, alarm: Alarm) -> list[tuple[float | None, RemainingLife]]:
    row = site.faults.find(alarm.fault.code, alarm.fault.lamp) if alarm.fault else None
    try:
        prognosis = prognosis_of(site, alarm, row, lamps=())
    except MessageError:  # a truck that has broken down is answered without one
        return []
    limping = [(limp.speed_kmh, _thinned(limp.remaining_life)) for limp in prognosis.limp]
    return [(None, _thinned(prognosis.life)), *limping]


def _thinned(life: RemainingLife) -> RemainingLife:
    if not isinstance(life, SampledLife) or len(life.values) <= _MAX_SAMPLES:
        return life
    values = sorted(np.inf if value is None else value for value in life.values if value is None or value > 0)
    middles = ((np.arange(_MAX_SAMPLES) + 0.5) * len(values) / _MAX_SAMPLES).astype(int)
    return life.model_copy(
        update={"values": [None if values[at] == np.inf else values[at] for at in middles]}
    )
