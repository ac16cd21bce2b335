"""Warnings about updates that were accepted, and that this answer does not use."""

from collections.abc import Iterable, Iterator
from functools import partial

from limphome.messages.recommendation import Notice
from limphome.site.site import Site
from limphome.stages.clock import at_second
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.live import LiveSite
from limphome.stages.state import Reading
from limphome.stages.traffic.readings import subject_of
from limphome.stages.wording import some_of

_NAMED = 5


def unused_update_notices(site: Site, completed: CompletedAlarm, live: LiveSite) -> Iterator[Notice]:
    if far_ahead := [*completed.far_ahead, *live.updates.far_ahead]:
        names = some_of(far_ahead, _NAMED, partial(_name_and_date, site))
        text = f"Updates dated long after this advice were not used: {names}. Check the dates."
        yield Notice(code="later_update", message=text)
    if completed.reported_served == 0:
        text = "A `served` update was not used, because the truck's mission has no such stop."
        yield Notice(code="unknown_stop_served", message=text)
    if unmatched := lasting_names(live.updates.unmatched):
        text = (
            f"Updates name links, workshops or spares that the site no longer has: "
            f"{some_of(unmatched, _NAMED)}. If those were renamed, this advice does not know their state."
        )
        yield Notice(code="unmatched_update", message=text)


def lasting_names(readings: Iterable[Reading]) -> list[str]:
    """Such as `available of W3`. A flow fades by itself, so it is left out."""
    return list(dict.fromkeys(_name(reading) for reading in readings if reading.field != "flow"))


def _name_and_date(site: Site, reading: Reading) -> str:
    return f"{_name(reading)} ({at_second(reading.time_s, site.settings.zone):%Y-%m-%d %H:%M})"


def _name(reading: Reading) -> str:
    return f"{reading.field} of {subject_of(reading)}"
