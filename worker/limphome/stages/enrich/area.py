"""The part of the map that an alarm is planned on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from limphome.model.areas.choice import Journey, area_for
from limphome.model.areas.roads import LiveArea, whole_map
from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.rules import Bans
from limphome.model.tour import Stop
from limphome.site.routing import hierarchy_of
from limphome.site.site import Site
from limphome.stages.enrich.complete import CompletedAlarm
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


def area_of_alarm(
    site: Site,
    live: LiveSite,
    completed: CompletedAlarm,
    survey: WorkshopSurvey,
    bans: TruckBans,
    ways_off: Sequence[SettingOff],
    stops: tuple[Stop, ...],
    earlier: EarlierAdvice,
) -> LiveArea:
    """`ways_off` has one entry for each direction that the truck may face."""
    hierarchy = hierarchy_of(site)
    if hierarchy is None:
        return whole_map(live.roads)
    graph = live.roads.map.graph
    nodes = survey.workshops.table["node"]
    journey = Journey(
        own_links=tuple(link for way in ways_off for link in (way.facing.link, way.position.link)),
        starts=tuple(graph.vertex_after(way.position.link, way.by_any_road) for way in ways_off),
        stops=stops,
        top_speed_kmh=top_speed_kmh(completed),
        is_towed=completed.broken_down or completed.is_under_red_lamp,
        broken_down=completed.broken_down,
        workshops=survey.workshops,
        tow_bases=nodes[tow_bases(live.columns, survey, np.ones(len(nodes), bool))],
        avoided_by_tows=live.roads.under(bans.shared_tows or Bans()).doubtful,
        kept_links=earlier.links,
        kept_goals=earlier.goals,
    )
    before_repair, after_repair = live.roads.under(bans.before_repair), live.roads.under(bans.after_repair)
    return LiveArea(live.roads, area_for(journey, before_repair, after_repair, hierarchy))
