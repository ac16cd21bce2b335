"""How two alarms with one id are compared."""

import hashlib
import json
from typing import NamedTuple

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError, Reason
from limphome.site.site import Site
from limphome.stages.clock import in_zone


class Version(NamedTuple):
    """What is remembered of an answered alarm. One that could not be answered leaves no trace."""

    time_s: float  # since 1970
    digest: str
    revision: int


def next_version(site: Site, alarm: Alarm, answered: Version | None) -> Version | None:
    """None if the alarm repeats its id's last answered one, or is older. Raises if the two conflict."""
    time_s = in_zone(alarm.time, site.settings.zone).timestamp()
    digest = _digest(alarm)
    if answered is None or time_s > answered.time_s:
        return Version(time_s=time_s, digest=digest, revision=answered.revision + 1 if answered else 1)
    if time_s == answered.time_s and digest != answered.digest:
        text = "an alarm with this id and time, but other content, has been answered: give it a later time"
        raise MessageError(Reason.CONFLICTING_ALARM, text, field="alarm_id", alarm_id=alarm.alarm_id)
    return None


def _digest(alarm: Alarm) -> str:
    """It ignores layout and the order of fields."""
    content = alarm.model_dump(
        mode="json", exclude_unset=True, exclude={"time", "schema_version"}, fallback=str
    )
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
