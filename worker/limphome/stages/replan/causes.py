"""What has changed since the earlier advice, in a dispatcher's words."""

from collections.abc import Iterator
from typing import Any

from limphome.messages.road_event import Effect
from limphome.model.arrays import Ints
from limphome.model.plan import Plan
from limphome.site.site import Site
from limphome.stages.enrich import Case
from limphome.stages.enrich.obstacles import findable_road_label, road_label
from limphome.stages.replan.advice import advised_stop
from limphome.stages.replan.known import (
    DRIVER,
    OFFERED_SPARES,
    driver_value,
    link_values,
    road_news,
    spare_values,
    workshop_values,
)
from limphome.stages.replan.watch import Watch
from limphome.stages.traffic.readings import BY_PLACE
from limphome.stages.traffic.wording import effect_text
from limphome.stages.wording import duration, upper_first

_CAUSES_NAMED = 3
_SWITCHES = {
    "available": {False: "is no longer available", True: "is available again"},
    "can_tow": {False: "no longer tows", True: "tows again"},
    "closed": {False: "is open again", True: "is closed"},
}
_HOURS = {
    "wait_h": "has a wait of",
    "repair_h": "repairs in",
    "breakdown_repair_h": "repairs a breakdown in",
    "tow_dispatch_h": "sends its tow truck after",
    "ready_h": "sets out after",
}


def causes(case: Case, watch: Watch, pick: Plan, links: Ints, departure: str | None) -> str:
    """`links` are the routes of the earlier pick and the new one."""
    advice, trip = watch.advice, watch.trip
    found = [departure] if departure else []
    found += _mission_changes(case, watch)
    if case.site.version != advice.site_version:
        found.append("The site's files have changed")
    if driver_value(case) != advice.known.get(DRIVER):
        found.append(
            "The driver's hours have been reported"
            if case.hours
            else "The driver's hours are no longer known"
        )
    found += dict.fromkeys(_spare_changes(case, watch, pick))
    found += dict.fromkeys(_updates(case, watch, pick.workshop, links))
    if not found:
        driven = f"The truck has driven {case.words.distance(trip.km)} since its alarm without breaking down"
        found.append(driven if trip.km >= 1 else "Time has passed, or conditions on other roads have changed")
    if (unnamed_count := len(found) - _CAUSES_NAMED) > 1:
        found[_CAUSES_NAMED:] = [f"There are {unnamed_count:,} more changes"]
    return " ".join(f"{cause}." for cause in found)


def _mission_changes(case: Case, watch: Watch) -> Iterator[str]:
    advice, trip = watch.advice, watch.trip
    ahead = trip.stops_ahead(advice)
    if advice.stops and not case.stops:
        yield "The mission has ended" if ahead else "The truck has delivered"
    for before, stop in zip(ahead, case.stops, strict=False):
        now = advised_stop(case.site, stop)
        where = f" at {stop.label}" if len(advice.stops) > 1 else ""
        if stop.deadline and now.deadline_s != before.deadline_s:
            yield f"The deadline{where} is now {stop.deadline:%Y-%m-%d %H:%M}"
        elif now != before:
            yield f"The times at {stop.label} have changed"


def _spare_changes(case: Case, watch: Watch, pick: Plan) -> Iterator[str]:
    """Of the two picks' spares."""
    known = watch.advice.known
    spare = case.spare_of(pick)
    for spare_id in filter(None, (watch.advice.spare_id, spare.spare_id if spare else None)):
        subject = f"Spare truck {spare_id}"
        if spare_id in known.get(OFFERED_SPARES, ()):
            yield from _changes(case, subject, "spare", spare_id, known, spare_values(case, [spare_id]))
        else:
            yield f"{subject} can now take the load"


def road_name(site: Site, link: int) -> str:
    roads = site.roads
    name = roads.names[roads.road_name[roads.link_road[link]]]
    return f"link {site.link_id(link)}" + (f" ({name})" if name else "")


def _updates(case: Case, watch: Watch, workshop: int, links: Ints) -> Iterator[str]:
    """Those at the two picks' workshops, then those on their routes, then those at other workshops."""
    site = case.site
    known = watch.advice.known
    picked = [watch.advice.workshop_id, site.workshops[workshop].workshop_id]
    watched = set(watch.watch_list.links_on(site).tolist())
    values = workshop_values(case, [*picked, *watch.watch_list.workshop_ids]) | link_values(case, links)
    for workshop_id in picked:
        yield from _changes(case, f"Workshop {workshop_id}", "workshop", workshop_id, known, values)
    for link in links.tolist():
        # Nothing is remembered of a road that no decision used, so only its reopening can be news.
        if link in watched or values.get(f"traffic closed {site.link_id(link)}") is False:
            is_by_place = any(each.type == BY_PLACE for each in case.live.traffic.told.on_link(link))
            name = road_label(site, link) if is_by_place else road_name(site, link)
            yield from _changes(case, upper_first(name), "traffic", site.link_id(link), known, values)
    yield from _road_changes(case, watch, links)
    for workshop_id in watch.watch_list.workshop_ids:
        # The readings of one that a new site lacks are gone, which does not mean that it is back to normal.
        if site.find_workshop(workshop_id) is not None:
            yield from _changes(case, f"Workshop {workshop_id}", "workshop", workshop_id, known, values)


def _road_changes(case: Case, watch: Watch, links: Ints) -> Iterator[str]:
    """The events and jams that are new on the two picks' routes, and those that have gone from any."""
    known = watch.advice.known
    for name, news in road_news(case, links).items():
        if name not in known or known[name]["stands"] != news["stands"]:
            yield upper_first(news["text"])
    standing = road_news(case, watch.watch_list.links_on(case.site))
    on_routes = {findable_road_label(case.site, link) for link in links.tolist()}
    for name, news in known.items():
        if name.startswith(("event ", "jam ")) and name not in standing and news["road"] in on_routes:
            yield f"{upper_first(news['road'])} is back to normal"


def _changes(
    case: Case, subject: str, kind: str, key: str, known: dict[str, Any], values: dict[str, Any]
) -> Iterator[str]:
    for field in (*_SWITCHES, *_HOURS, "speed_kmh", "flow", "lanes_closed", "capacity_share", "location"):
        slot = f"{kind} {field} {key}"
        if (value := values.get(slot)) == known.get(slot):
            continue
        if value is None:
            yield f"{subject} is back to normal"
        elif field in _SWITCHES:
            yield f"{subject} {_SWITCHES[field][value]}"
        elif field in _HOURS:
            yield f"{subject} now {_HOURS[field]} {duration(value)}"
        elif field == "location":
            yield f"{subject} has moved"
        elif field == "flow":
            yield f"{subject} now carries {value:,.0f} vehicles an hour"
        elif field == "speed_kmh":
            yield f"{subject} now runs at {case.words.speed(round(value))}"
        else:
            yield f"{subject} {effect_text(Effect(**{field: value}), case.words)}"
