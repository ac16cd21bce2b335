"""The prices for one alarm: the site's, and those of its load and its fault."""

from limphome.messages.mission import Mission
from limphome.model.amounts import DELAY, PriceList
from limphome.site.settings import SiteSettings
from limphome.stages.enrich.complete import CompletedAlarm


def prices_for(settings: SiteSettings, completed: CompletedAlarm, has_stops: bool) -> PriceList:
    mission = completed.mission
    fleet = dict(settings.costs.prices) if settings.costs else {}
    # Without [costs], the delay price is all that makes a truck with no mission hurry to its repair.
    if has_stops or settings.costs is None:
        fleet[DELAY] = delay_hour_cost(settings, mission)
    if has_stops and mission and mission.late_stop is not None:
        fleet["late_stop"] = mission.late_stop
    if completed.fault_row and completed.fault_row.breakdown_cost is not None:
        fleet["breakdown"] = completed.fault_row.breakdown_cost
    return PriceList(public_hour=settings.public_hour_cost, fleet=fleet)


def delay_hour_cost(settings: SiteSettings, mission: Mission | None) -> float:
    if mission and mission.delay_hour_cost is not None:
        return mission.delay_hour_cost
    return settings.delay_hour_cost
