"""The trips that limphome and four simple rules would order. The rules take the fastest routes."""

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Ints
from limphome.model.driving import route_from_root, tree_from
from limphome.model.risk import Score
from limphome.model.situation import NO_LINKS, Option, Situation, Strategy
from limphome.simulation.play import Trip
from limphome.stages.enrich import Case
from limphome.stages.select.ranking import Ranking

POLICIES = {
    "limphome": "limphome",
    "carry_on": "Carry on",
    "nearest_workshop": "Nearest workshop",
    "nearest_open_workshop": "Nearest open, with the skill",
    "stop_at_once": "Stop at once",
}
_STOP_AT_ONCE = Trip(NO_LINKS, workshop=None)


def trips_of(case: Case, ranking: Ranking) -> list[Trip]:
    """One for each of POLICIES."""
    situation = case.situation
    chosen = [
        trip_of(situation, ranking.options[at], ranking.scores[at]) for at in (ranking.pick, ranking.baseline)
    ]
    return [*chosen, _nearest_workshop(case), _nearest_open_workshop(situation), _STOP_AT_ONCE]


def trip_of(situation: Situation, option: Option, score: Score) -> Trip:
    if option.strategy is Strategy.STOP_AND_TOW:
        return (
            _STOP_AT_ONCE
            if option.stop < 0
            else Trip(situation.driven(option.links), None, option.pace, option.stop)
        )
    onward = option.onward[score.leg].links if option.onward else NO_LINKS
    return _drive(situation, score.workshop, option.links, onward)._replace(pace=option.pace)


def _nearest_workshop(case: Case) -> Trip:
    """It waits there if the workshop is shut, and is sent on to the next if it lacks the skill."""
    situation = case.situation
    skilled = situation.usable_workshops
    unskilled = {
        index: shop.node
        for index, shop in enumerate(case.site.workshops)
        if case.workshop_status[index] == "lacks_skill"
    }
    workshop, links = _by_distance(situation, situation.start, skilled | unskilled)[0]
    if workshop in skilled:
        return _drive(situation, workshop, links)
    workshop, onward = _by_distance(situation, unskilled[workshop], skilled)[0]
    return _drive(situation, workshop, links, onward)


def _nearest_open_workshop(situation: Situation) -> Trip:
    """The nearest that is open when the truck gets there, or else the one that lets it in first."""

    def doors_open_h(choice: tuple[int, Ints]) -> float:
        shop, arrival_h = situation.workshops.table[choice[0]], situation.km_and_hours(choice[1], 0)[1]
        periods = situation.workshops.periods[shop["first_period"] : shop["end_period"]]
        opens_h = float(periods[periods[:, 1] > arrival_h, 0].min(initial=np.inf))
        return opens_h if opens_h > arrival_h else 0.0

    choices = _by_distance(situation, situation.start, situation.usable_workshops)
    return _drive(situation, *min(choices, key=doors_open_h))


def _by_distance(situation: Situation, start: int, nodes: dict[int, int]) -> list[tuple[int, Ints]]:
    """(workshop, route) from the vertex `start`, the quickest first."""
    driving = situation.paces[0].driving
    tree = tree_from(driving, start, None)
    routes = [
        (workshop, links)
        for workshop, node in nodes.items()
        if (links := route_from_root(driving, tree, node)) is not None
    ]
    if not routes:
        raise MessageError(
            Reason.NO_ROUTE, "the simple rules find no way to a workshop, so there is nothing to compare"
        )
    return sorted(routes, key=lambda route: driving.weights[route[1]].sum())


def _drive(situation: Situation, workshop: int, *parts: Ints) -> Trip:
    """A truck that passes its customer on the way delivers."""
    links = situation.driven(*parts)
    passings = np.flatnonzero(situation.traffic.links["to_node"][links] == situation.customer)
    return Trip(links, workshop, delivers_after=int(passings[0]) + 1 if len(passings) else None)
