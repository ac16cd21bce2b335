"""Warnings about the roads that the listed decisions take."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limphome.messages.recommendation import Notice
from limphome.model.arrays import Ints, joined
from limphome.model.last_resorts import Rank
from limphome.model.plan import Drive, HandOver, Plan, Tow
from limphome.stages.enrich import Case
from limphome.stages.enrich.limits import SIZES
from limphome.stages.enrich.notices import OFF_ROAD_M
from limphome.stages.enrich.obstacles import SIZE_NAMES, limit_text, road_label, what_bars
from limphome.stages.select.followed import FollowedPlan
from limphome.stages.wording import upper_first


class _Move(NamedTuple):
    """A drive, a tow or a spare's way, from one halt to the next."""

    link_before: int | None  # the truck's own, if the move goes on from it
    links: Ints


def route_notices(case: Case, plans: dict[str, Plan], followed: FollowedPlan) -> Iterator[Notice]:
    """`plans` are by the ids of their decisions."""
    yield from _unchecked_sizes(case, followed)
    if not case.site.network.is_strict:
        return
    ids_by_turn = defaultdict(list)
    for decision_id, plan in plans.items():
        for turn in dict.fromkeys(turn for move in _moves(case, plan) for turn in _turns_round(case, move)):
            ids_by_turn[turn].append(decision_id)
    for turn, ids in ids_by_turn.items():
        names = [f"{each} ({followed.name})" if each == followed.decision_id else each for each in ids]
        who = f"decision {names[0]}" if len(ids) == 1 else f"decisions {', '.join(names)}"
        if len(ids) == len(plans):
            who = "every decision"
        text = f"In {who}, the truck has to turn round {turn}. It has no other way, and may need to reverse."
        yield Notice(code="dead_end_turn", message=text)
    yield from _passed_local_roads(case, followed)
    plan = followed.entry.plan
    moved_m = case.site.workshops[plan.workshop].moved_m or 0.0
    if moved_m > OFF_ROAD_M and not plan.van:
        shop = upper_first(case.workshop_label(plan.workshop))
        text = (
            f"{shop} is {case.words.short_distance(moved_m)} from the point on the road where the routes end."
        )
        yield Notice(code="far_from_road", message=text)


def _moves(case: Case, plan: Plan) -> Iterator[_Move]:
    situation = case.situation
    own_link = None if situation.leaves_by_any_road else situation.link
    for at, step in enumerate(plan.steps):
        if isinstance(step, Drive):
            yield _Move(own_link, step.links[1:]) if at == plan.own_link_at else _Move(None, step.links)
        elif isinstance(step, Tow):
            yield _Move(own_link if plan.stopping_place is None else None, step.links)
        elif isinstance(step, HandOver):
            yield _Move(None, step.links)


def _turns_round(case: Case, move: _Move) -> Iterator[str]:
    """Where it does so with no room."""
    if not len(move.links):
        return
    site, roads = case.site, case.situation.roads.state
    graph, nodes = roads.map.graph, roads.map.from_node
    start = nodes[move.links[0]] if move.link_before is None else graph.arrival[move.link_before]
    arcs = graph.outgoing.along(int(start), move.links)
    assert arcs is not None  # every route comes from this graph
    for position in np.flatnonzero(graph.turns_back[arcs] | graph.is_hairpin[arcs]).tolist():
        link = int(move.links[position])
        if graph.is_hairpin[arcs[position]]:
            place = "by a hairpin into"
        else:
            place = (
                "short of a dead end on"
                if roads.rank_of(int(arcs[position])) & Rank.TURN_IN_THE_ROAD
                else "at a dead end on"
            )
        point = site.node_lat_lon(int(nodes[link]))
        where = f"{point[0]:.5f}, {point[1]:.5f}" if point else f"node {site.node_id(int(nodes[link]))}"
        yield f"{place} {road_label(site, link)} ({where})"


def _passed_local_roads(case: Case, followed: FollowedPlan) -> Iterator[Notice]:
    """A sign lets in those who have business on its road. Whether it does so for places behind is unsure."""
    site = case.site
    roads = case.situation.roads.state
    for move in _moves(case, followed.entry.plan):
        links = move.links if move.link_before is None else np.append(move.link_before, move.links)
        is_public = ~roads.local[links]
        has_public_before = np.logical_or.accumulate(is_public)
        has_public_after = np.logical_or.accumulate(is_public[::-1])[::-1]
        for link in links[~is_public & has_public_before & has_public_after][:1].tolist():
            sign = (
                what_bars(site, link, case.exceeded.unless_local)
                or f"{road_label(site, link)} is closed to trucks"
            )
            text = f"{upper_first(sign)}, except for access. {upper_first(followed.name)} has no other way."
            yield Notice(code="local_access_only", message=text)
            return


def _unchecked_sizes(case: Case, followed: FollowedPlan) -> Iterator[Notice]:
    site = case.site
    missing = [kind for kind in SIZES if getattr(case.completed.vehicle, kind, None) is None]
    limited_links = site.network.limited_links[:, 0]  # sorted
    if not missing or not len(limited_links):
        return
    route = joined([move.links for move in _moves(case, followed.entry.plan)])
    is_limited = limited_links.searchsorted(route, "left") < limited_links.searchsorted(route, "right")
    met = sorted(
        (site.limits[number], link)
        for link in route[is_limited].tolist()
        for number in site.limits_on(link)
        if site.limits[number].kind in missing
    )
    lowest = {limit.kind: (limit, link) for limit, link in reversed(met)}
    if lowest:
        signs = [f"{road_label(site, link)} {limit_text(limit)}" for limit, link in lowest.values()]
        sizes = " or ".join(SIZE_NAMES[kind] for kind in lowest)
        text = f"The truck's {sizes} is not known. On {followed.name}'s route, {' and '.join(signs)}."
        yield Notice(code="size_unknown", message=text)
