"""How two alarms with one id are compared."""

import hashlib
import json

from limphome.messages.alarm import Alarm
from limphome.site.site import Site
from limphome.steps.clock import in_zone


def fingerprint(site: Site, alarm: Alarm) -> tuple[float, str]:
    """The alarm's time in seconds since 1970, and a digest that ignores layout and the order of fields."""
    content = alarm.model_dump(mode="json", exclude_unset=True, exclude={"time", "schema_version"})
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
    return in_zone(alarm.time, site.settings.zone).timestamp(), digest
