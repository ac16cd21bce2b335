"""Every simple path is a decision, as in the paper."""

from functools import lru_cache

from limphome.model.driving import Driving
from limphome.model.plan import ORDINARY
from limphome.model.search.paths import Path, TooManyPathsError, simple_paths
from limphome.model.search.routes import FoundRoutes, WorkshopRoute
from limphome.model.situation import Situation

MAX_LINKS = 20_000
_LINKS_PER_DECISION = 50
_ONWARD_PATHS_PER_DECISION = 10


def all_routes(situation: Situation, most_decisions: int) -> FoundRoutes | None:
    """They serve every driving mode. None if they would be too many decisions, which is found out quickly."""
    driving = situation.modes[ORDINARY].driving
    if len(driving.hours) > min(MAX_LINKS, _LINKS_PER_DECISION * most_decisions):
        return None
    workshops = tuple(situation.usable_workshops.items())
    most_routes = most_decisions // len(situation.modes)
    return _all_routes(driving, situation.start, situation.next_stop_node, workshops, most_routes)


@lru_cache(maxsize=64)
def _all_routes(
    driving: Driving, start: int, customer: int | None, workshops: tuple[tuple[int, int], ...], most: int
) -> FoundRoutes | None:
    """`workshops` holds (workshop, node)."""
    workshop_nodes = {node for _, node in workshops}
    customers = set() if customer is None else {customer}

    def workshop_routes(paths: list[Path]) -> list[WorkshopRoute]:
        return [
            WorkshopRoute(workshop, path.links)
            for path in paths
            for workshop, node in workshops
            if node == path.end_node
        ]

    onward: list[Path] = []
    deliveries: list[Path] = []
    try:
        direct = simple_paths(driving, start, workshop_nodes - customers, dead_ends=customers, most=most)
        if customer is not None:
            # Driving on past a workshop only adds risk, so a second route ends at the first that it meets.
            most_onward = _ONWARD_PATHS_PER_DECISION * most
            onward = simple_paths(
                driving, customer, workshop_nodes, dead_ends=workshop_nodes, most=most_onward
            )
        if onward:
            deliveries = simple_paths(driving, start, customers, dead_ends=customers, most=most)
    except TooManyPathsError:
        return None
    routes = FoundRoutes(
        to_workshops=workshop_routes(direct),
        to_customer=[path.links for path in deliveries],
        from_customer=workshop_routes(onward),
    )
    return routes if len(routes.to_workshops) + len(routes.to_customer) <= most else None
