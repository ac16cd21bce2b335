"""What the answer says about the inputs that it rests on."""

from itertools import chain, islice

from limphome.messages.recommendation import Inputs, UsedUpdate
from limphome.model.plan import Plan, driven_links
from limphome.stages.clock import at_second
from limphome.stages.enrich import Case
from limphome.stages.state import Reading

MAX_LISTED_UPDATES = 100


def readings_touching(case: Case, plans: list[Plan]) -> list[Reading]:
    """Those of the workshops, and those on the routes of these plans."""
    live = case.live
    links = {case.situation.link}
    if live.of_link:
        for plan in plans:
            links.update(driven_links(plan.steps).tolist())
    on_routes = (live.of_link[link] for link in sorted(links) if link in live.of_link)
    return list(dict.fromkeys(chain(*live.of_workshop.values(), *on_routes)))


def inputs_of(case: Case, touching: list[Reading]) -> Inputs:
    completed = case.completed
    touching_first = dict.fromkeys(chain(touching, islice(case.live.readings, MAX_LISTED_UPDATES)))
    return Inputs(
        site_version=case.site.version,
        location=completed.location_source,
        mission=completed.mission_source,
        remaining_life=completed.life_source,
        survived_km=round(completed.survived_km, 3),
        stops_served=completed.stops_served,
        updates=[
            UsedUpdate(
                type=reading.type,
                id=reading.key,
                field=reading.field,
                value=reading.value,
                time=at_second(reading.time_s, case.site.settings.zone),
            )
            for reading in islice(touching_first, MAX_LISTED_UPDATES)
        ],
        updates_in_force=len(case.live.readings),
    )
