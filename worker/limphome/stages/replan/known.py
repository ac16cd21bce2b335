"""The live values that advice rests on, which are kept so that a revision can say what has changed."""

from typing import Any

import numpy as np

from limphome.model.arrays import Ints
from limphome.stages.enrich import Case
from limphome.stages.enrich.obstacles import findable_road_label, road_label
from limphome.stages.replan.watch_list import WatchList

DRIVER = "driver"
OFFERED_SPARES = "offered spares"
_JAMMED_SHARE = 0.6  # of the usual speed


def known_values(case: Case, watch_list: WatchList, spare_ids: list[str]) -> dict[str, Any]:
    """`spare_ids` are those of the answer's decisions."""
    links = watch_list.links_on(case.site)
    known = workshop_values(case, watch_list.workshop_ids) | link_values(case, links) | road_news(case, links)
    if spare_ids:
        known |= {OFFERED_SPARES: spare_ids, **spare_values(case, spare_ids)}
    if case.hours:
        known[DRIVER] = driver_value(case)
    return known


def driver_value(case: Case) -> str | None:
    return case.hours.report if case.hours else None


def spare_values(case: Case, spare_ids: list[str]) -> dict[str, Any]:
    return {
        reading.slot_name: reading.value
        for spare, readings in case.live.updates.of_spare.items()
        if case.site.spares[spare].spare_id in spare_ids
        for reading in readings
    }


def workshop_values(case: Case, workshop_ids: list[str]) -> dict[str, Any]:
    return {
        reading.slot_name: reading.value
        for workshop, readings in case.live.updates.of_workshop.items()
        if case.site.workshops[workshop].workshop_id in workshop_ids
        for reading in readings
    }


def link_values(case: Case, links: Ints) -> dict[str, Any]:
    """Of updates, however those named the links."""
    told = case.live.traffic.told
    return {
        f"traffic {reading.field} {case.site.link_id(link)}": reading.value
        for link in (links.tolist() if told.by_field else [])
        for reading in told.on_link(link)
    }


def road_news(case: Case, links: Ints) -> dict[str, Any]:
    """For each event and jam on these links: its road, its words, and how it stands, to tell a change."""
    site, traffic = case.site, case.live.traffic
    news: dict[str, Any] = {}
    for position, number in np.column_stack(traffic.events.on_route(links)).tolist():
        live_event = traffic.events.events[number]
        period = live_event.period_during(case.completed.now_s, np.inf)
        if period and f"event {live_event.name}" not in news:
            link = int(links[position])
            news[f"event {live_event.name}"] = {
                "road": findable_road_label(site, link),
                "stands": [*live_event.event.effect, *period],
                "text": case.describe_event(number, link, period),
            }
    slowed, speeds_kmh = traffic.slowed
    is_jammed = np.isin(slowed, links) & (
        speeds_kmh < _JAMMED_SHARE * case.site.network.links["speed_kmh"][slowed]
    )
    for speed_kmh, link in sorted(
        zip(speeds_kmh[is_jammed].tolist(), slowed[is_jammed].tolist(), strict=True)
    ):
        road = findable_road_label(site, link)
        text = f"traffic on {road} has slowed to {case.words.speed(speed_kmh)}"
        news.setdefault(f"jam {road_label(site, link)}", {"road": road, "stands": "jammed", "text": text})
    return news
