"""How two alarms with one id are compared. Only a true repeat is dropped without a word."""

import hashlib
import json
from typing import NamedTuple

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError, Reason
from limphome.site.site import Site
from limphome.stages.clock import at_second, in_zone

_EARLIER_VERSIONS_KEPT = 49


class Version(NamedTuple):
    """What is remembered of an answered alarm. One that could not be answered leaves no trace."""

    time_s: float  # since 1970
    digest: str
    revision: int
    vehicle_id: str | None = None
    earlier: str = ""  # the marks of this id's earlier alarms, with spaces between
    is_answer_gone: bool = False

    @property
    def mark(self) -> str:
        return f"{self.time_s!r}/{self.digest[:12]}"


def next_version(site: Site, alarm: Alarm, answered: Version | None) -> Version | None:
    """None if the alarm repeats one that was answered. Raises if it cannot follow its id's last one."""
    zone = site.settings.zone
    version = Version(in_zone(alarm.time, zone).timestamp(), _digest(alarm), 1, alarm.vehicle_id)
    if answered is None:
        return version
    if answered.is_answer_gone:
        return version._replace(revision=answered.revision + 1)
    if answered.vehicle_id not in (None, alarm.vehicle_id):
        text = f"vehicle {answered.vehicle_id!r} has an alarm with this id: give each vehicle its own ids"
        raise MessageError(Reason.CONFLICTING_ALARM, text, field="alarm_id", alarm_id=alarm.alarm_id)

    marks = [*answered.earlier.split(), answered.mark]
    if version.time_s > answered.time_s:
        earlier = " ".join(marks[-_EARLIER_VERSIONS_KEPT:])
        return version._replace(revision=answered.revision + 1, earlier=earlier)
    if version.mark in marks:
        return None
    if version.time_s == answered.time_s:
        text = "an alarm with this id and time, but other content, has been answered: give it a later time"
        raise MessageError(Reason.CONFLICTING_ALARM, text, field="alarm_id", alarm_id=alarm.alarm_id)
    text = (
        f"is before {at_second(answered.time_s, zone).isoformat()}, the time of an alarm with this id that "
        "has been answered. That advice stands. If this one is right, give it a new id"
    )
    raise MessageError(Reason.OUTDATED_ALARM, text, field="time", alarm_id=alarm.alarm_id)


def _digest(alarm: Alarm) -> str:
    """It ignores layout and the order of fields."""
    content = alarm.model_dump(
        mode="json", exclude_unset=True, exclude={"time", "schema_version"}, fallback=str
    )
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
