"""The closures that the pick goes round, so that a dispatcher sees why it leaves the obvious road."""

from dataclasses import replace

import numpy as np

from limphome.messages.recommendation import RouteEvent
from limphome.messages.road_event import Period
from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.plan import Drive, Plan
from limphome.model.score import ScoredPlan
from limphome.site.geometry.globe import UNITS_PER_DEGREE, distance_m
from limphome.stages.enrich import Case
from limphome.stages.wording import upper_first

# A faster way may be longer than the pick's own, but hardly by more.
_LONGER_BY = 1.3


def avoided_closures(case: Case, pick: ScoredPlan) -> list[RouteEvent]:
    """Those on the way that each drive would take if all roads were open."""
    if not case.events.closures.any():
        return []
    events = case.live.traffic.events
    found: dict[int, RouteEvent] = {}
    for at, step in enumerate(pick.plan.steps):
        if not isinstance(step, Drive) or not len(step.links):
            continue
        from_s, until_s = (case.start.timestamp() + 3600 * pick.start_h(each) for each in (at, at + 1))
        holding = case.events.closures & events.holding_during(from_s, until_s)
        if not _is_any_in_reach(case, step.links, events.links_of(holding)):
            continue
        route = _open_way(case, pick.plan, at, step.links)
        for position, number in np.column_stack(events.on_route(route)).tolist():
            link = int(route[position])
            period = events.events[number].period_during(from_s, until_s)
            if period and holding[number] and link not in step.links and number not in found:
                found[number] = route_event(case, number, link, period)
    return list(found.values())


def route_event(case: Case, number: int, link: int, period: Period) -> RouteEvent:
    live_event = case.live.traffic.events.events[number]
    return RouteEvent(
        event_id=live_event.event.id or None,
        feed=live_event.feed,
        link_id=case.site.link_id(link),
        text=f"{upper_first(case.describe_event(number, link, period))}.",
        description=live_event.event.description or None,
    )


def _open_way(case: Case, plan: Plan, at: int, drive: Ints) -> Ints:
    """For the drive at this position in the plan. Empty if there is none."""
    situation, links = case.situation, case.site.network.links
    driving = situation.tour.driving if at > plan.repair_at else situation.modes[plan.mode].driving
    state = driving.roads.state
    all_open = replace(state, closed=state.map.never_closed, closed_links=NO_LINKS)
    start = int(links["from_node"][drive[0]])
    if at == plan.own_link_at:
        start = state.map.graph.vertex_after(situation.link, situation.leaves_by_any_road)
    end = int(links["to_node"][drive[-1]])
    route = all_open.fastest_route(all_open.driving_costs(driving.top_speed_kmh), start, end)
    return NO_LINKS if route is None else route


def _is_any_in_reach(case: Case, drive: Ints, closed: Ints) -> bool:
    geometry, links = case.site.roads.geometry, case.site.network.links
    if not geometry.usable or not len(closed):
        return len(closed) > 0
    points = geometry.nodes[links["from_node"][closed]] / UNITS_PER_DEGREE
    ends = geometry.nodes[[links["from_node"][drive[0]], links["to_node"][drive[-1]]]] / UNITS_PER_DEGREE
    by_way_of_km = (distance_m(points, ends[0]) + distance_m(points, ends[1])) / 1000
    return bool((by_way_of_km <= _LONGER_BY * links["length_km"][drive].sum()).any())
