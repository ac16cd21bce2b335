"""Every job of an open alarm also brings its outcome up to date, and one more job does so when it closes."""

from dataclasses import replace
from math import inf

import structlog

from limphome.messages.errors import MessageError
from limphome.messages.parse import parse_alarm
from limphome.pipeline.retry import as_message_error
from limphome.pipeline.store.snapshots import decode_readings
from limphome.pipeline.worker.jobs import Job
from limphome.pipeline.worker.settlements import Action, Settlement
from limphome.site.site import Site
from limphome.stages.outcomes.exposure import Exposure
from limphome.stages.outcomes.following import EndReport, Sightings, follow_exposure
from limphome.stages.outcomes.record import EndedBy
from limphome.stages.outcomes.start import next_cleared_s, restart_trip, start_exposure
from limphome.stages.replan import Watch

log = structlog.get_logger()


def with_exposure(settlement: Settlement, site: Site) -> Settlement:
    """Advice never fails for the sake of the history, so an error here is only logged."""
    try:
        with as_message_error():
            fields = (
                _after_answer(settlement, site)
                if settlement.opened
                else _after_other_job(settlement.job, site)
            )
    except MessageError as error:
        log.warning("the truck could not be followed for its outcome", cause=error.message)
        return settlement
    return replace(settlement, fields={**settlement.fields, **fields})


def last_look(job: Job, site: Site | None) -> Settlement:
    """After its alarm has closed. With no site, the truck is followed no farther."""
    assert job.exposure
    exposure = Exposure.model_validate_json(job.exposure)
    if site:
        follow_exposure(site, exposure, _watch_of(job), _sightings(job, exposure.alarm_s))
    outcome = _outcome_json(exposure, EndedBy(job.closed_by or EndedBy.EXPIRED))
    return Settlement(
        job=job, action=Action.RECORD, fields={"outcome": outcome}, log_event="outcome recorded"
    )


def _after_answer(settlement: Settlement, site: Site) -> dict[str, object]:
    assert settlement.opened
    job = settlement.job
    answer, watch = settlement.opened
    alarm = parse_alarm(job.payload)
    alarm_s = answer.alarm_time.timestamp()
    sightings = _sightings(job, alarm_s)
    if job.exposure:
        exposure = Exposure.model_validate_json(job.exposure)
        if next_cleared_s(sightings, after_s=exposure.alarm_s) > alarm_s:
            restart_trip(site, exposure, alarm, _watch_of(job), watch, sightings)
            return _fields_of(exposure) | {"continues_exposure": True}
    elif job.last_answer and alarm_s < next_cleared_s(sightings, after_s=job.last_answer.time_s) < inf:
        # In a replay, the earlier alarm with this id has closed at once, and was followed past this one.
        return {}
    return _fields_of(start_exposure(site, alarm, answer, watch, sightings))


def _after_other_job(job: Job, site: Site) -> dict[str, object]:
    if job.exposure is None or not job.is_replan:
        return {}
    exposure = Exposure.model_validate_json(job.exposure)
    follow_exposure(site, exposure, _watch_of(job), _sightings(job, exposure.trip_start.time_s))
    return _fields_of(exposure)


def _fields_of(exposure: Exposure) -> dict[str, object]:
    return {"exposure": exposure.model_dump_json().encode(), "outcome": _outcome_json(exposure)}


def _watch_of(job: Job) -> Watch:
    assert job.watch
    return Watch.from_json(job.watch.memory, job.watch.watch_list)


def _sightings(job: Job, alarm_s: float) -> Sightings:
    reports = []
    for stored in job.end_reports:
        update, *position = (decode_readings([text])[0] for text in stored.split("\n"))
        reports.append(EndReport(update=update, position=position[0] if position else None))
    return Sightings(
        readings=job.decoded_readings(), end_reports=reports, not_before_s=job.clock_at_least_s(alarm_s)
    )


def _outcome_json(exposure: Exposure, closed_by: EndedBy | None = None) -> bytes | None:
    outcome = exposure.outcome(closed_by)
    return outcome.model_dump_json().encode() if outcome else None
