"""The part of the map that an alarm is planned on."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from limphome.model.areas.choice import Journey, area_for
from limphome.model.areas.roads import AreaRoads, LiveArea, whole_map
from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.roads import RoadState
from limphome.model.rules import Bans
from limphome.model.tour import Stop
from limphome.site.routing import hierarchy_of
from limphome.site.site import Site
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.events import EventRoads
from limphome.stages.enrich.live import LiveSite
from limphome.stages.enrich.modes import top_speed_kmh
from limphome.stages.enrich.setting_off import SettingOff
from limphome.stages.enrich.workshops import WorkshopSurvey, tow_bases


class EarlierAdvice(NamedTuple):
    """What is left of it. The area holds this too, so that it can be judged."""

    links: Ints = NO_LINKS
    goals: tuple[int, ...] = ()  # the nodes of its workshop and its stopping place


class TruckBans(NamedTuple):
    before_repair: Bans
    after_repair: Bans
    shared_tows: Bans | None


class AlarmRoads(NamedTuple):
    before_repair: AreaRoads
    after_repair: AreaRoads


def roads_of_alarm(
    site: Site,
    live: LiveSite,
    states: EventRoads,
    completed: CompletedAlarm,
    survey: WorkshopSurvey,
    bans: TruckBans,
    ways_off: Sequence[SettingOff],
    stops: tuple[Stop, ...],
    earlier: EarlierAdvice,
) -> AlarmRoads:
    """`ways_off` has one entry for each direction that the truck may face."""
    hierarchy = hierarchy_of(site)
    if hierarchy is None:
        return _under(whole_map, states, bans)
    graph = states.before_repair.map.graph
    nodes = survey.workshops.table["node"]
    journey = Journey(
        own_links=tuple(link for way in ways_off for link in (way.facing.link, way.position.link)),
        starts=tuple(graph.vertex_after(way.position.link, way.by_any_road) for way in ways_off),
        stops=stops,
        top_speed_kmh=top_speed_kmh(completed),
        is_towed=completed.broken_down or completed.is_under_red_lamp,
        broken_down=completed.broken_down,
        workshops=survey.workshops,
        tow_bases=nodes[tow_bases(live.updates.columns, survey, np.ones(len(nodes), bool))],
        avoided_by_tows=states.for_tows.under(bans.shared_tows or Bans()).doubtful,
        may_close=states.may_close,
        kept_links=earlier.links,
        kept_goals=earlier.goals,
    )
    before_repair = states.before_repair.under(bans.before_repair)
    area = area_for(journey, before_repair, states.after_repair.under(bans.after_repair), hierarchy)
    return _under(cache(lambda state: LiveArea(state, area)), states, bans)


def _under(area_in: Callable[[RoadState], LiveArea], states: EventRoads, bans: TruckBans) -> AlarmRoads:
    towed_as = None
    if bans.shared_tows is not None or states.for_tows is not states.before_repair:
        towed_as = area_in(states.for_tows).under(bans.shared_tows or bans.before_repair)
    return AlarmRoads(
        before_repair=area_in(states.before_repair).under(bans.before_repair, towed_as),
        after_repair=area_in(states.after_repair).under(bans.after_repair, towed_as),
    )
