"""The vans that can mend this fault at the roadside, and which of them gets to a truck first."""

from typing import NamedTuple

import numpy as np

from limphome.model.areas.roads import AreaRoads, remembered
from limphome.model.arrays import Ints
from limphome.model.roads import RoadState
from limphome.model.trees import Tree, paths_to_root, shortest_tree


class Vans(NamedTuple):
    workshops: tuple[int, ...]  # the available ones that have a van and the skill
    nodes: tuple[int, ...]  # of each, like the next
    dispatch_h: tuple[float, ...]
    repair_h: float  # the fault's `roadside_repair_h`
    success_share: float  # and its `roadside_share`

    def only_from(self, workshop: int) -> "Vans":
        van = self.workshops.index(workshop)
        return self._replace(
            workshops=(workshop,), nodes=(self.nodes[van],), dispatch_h=(self.dispatch_h[van],)
        )


class VanCallout(NamedTuple):
    workshop: int
    links: Ints
    hours: float  # the dispatch and the drive
    through_closure: bool = False


def first_van(roads: AreaRoads, vans: Vans, node: int, onto_link: int | None = None) -> VanCallout | None:
    """To `node`, from which it must be able to turn onto `onto_link`. None if no van has a way.

    A van drives as a tow truck does: no limit binds it, and it passes a closure if there is no other way.
    """
    roads = roads.towed_as or roads
    for through_closure in (False, True):
        if roads.live.area.is_whole_map:
            callout = _by_tree(roads, vans, node, onto_link, through_closure)
        else:
            callout = _across_the_map(_state(roads, through_closure), vans, node)
        if callout or not len(roads.state.closed_links):
            return callout and callout._replace(through_closure=through_closure)
    return None


def _by_tree(
    roads: AreaRoads, vans: Vans, node: int, onto_link: int | None, through_closure: bool
) -> VanCallout | None:
    graph = roads.plain_graph
    tree = _tree_from_vans(roads, vans.nodes, vans.dispatch_h, through_closure)
    entries = [
        vertex
        for vertex in graph.vertices_at(node).tolist()
        if tree.cost[vertex] < np.inf and (onto_link is None or onto_link in graph.outgoing.links_of(vertex))
    ]
    if not entries:
        return None
    entry = min(entries, key=tree.cost.__getitem__)
    links = paths_to_root(tree, np.array([entry], np.int32), True).links
    base = int(roads.state.map.from_node[links[0]]) if len(links) else node
    at_base = (van for van, van_node in enumerate(vans.nodes) if van_node == base)
    van = min(at_base, key=vans.dispatch_h.__getitem__)
    return VanCallout(workshop=vans.workshops[van], links=links, hours=float(tree.cost[entry]))


@remembered(4)
def _tree_from_vans(
    roads: AreaRoads, nodes: tuple[int, ...], dispatch_h: tuple[float, ...], through_closure: bool
) -> Tree:
    arcs = roads.plain_arcs_by(_state(roads, through_closure).callout_costs)
    bases = roads.plain_graph.first_vertices(np.array(nodes, np.int32))
    return shortest_tree(arcs.outgoing, bases, root_costs=np.array(dispatch_h))


def _across_the_map(state: RoadState, vans: Vans, node: int) -> VanCallout | None:
    """The first van may be based outside the alarm's area."""
    least_h = np.array(vans.dispatch_h) + state.least_hours(np.array(vans.nodes, np.int32), node)
    first = None
    for van in np.argsort(least_h, kind="stable").tolist():
        if first and first.hours <= least_h[van]:
            break
        links = state.fastest_route(state.callout_costs, vans.nodes[van], node)
        if links is None:
            continue
        hours = vans.dispatch_h[van] + float((state.map.length_km[links] / state.speed_kmh[links]).sum())
        if first is None or hours < first.hours:
            first = VanCallout(workshop=vans.workshops[van], links=links, hours=hours)
    return first


def _state(roads: AreaRoads, through_closure: bool) -> RoadState:
    return roads.live.state.without_obstacles() if through_closure else roads.live.state
