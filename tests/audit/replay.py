"""Drive each route of an answer over the map, and note every rule that it breaks."""

import re
from collections.abc import Collection, Iterator, Mapping
from datetime import timedelta
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from tests.audit.conditions import Trip
from tests.audit.legs import Leg, legs_of
from tests.audit.network import Network
from tests.audit.road_map import Step
from tests.audit.signs import Passage, Sign, signs_on_node, signs_on_way
from tests.audit.trace import Json, Tracer, UntraceableError
from tests.audit.turns import points_back, turns_round
from tests.audit.vehicles import Vehicle

Item = TypeVar("Item")

# The time at a sign is estimated from the distance. A timed rule is broken only if it holds this long around.
_SLACK = timedelta(minutes=2)
_SLACK_SHARE = 0.25
_SAYS_IT_TURNS = re.compile(r"dead[ _-]end|turn(s|ing)?[ _]a?round", re.IGNORECASE)


class Fault(NamedTuple):
    kind: str
    place: str  # such as `way 123`
    detail: str
    is_breach: bool = True  # if not, it is only worth knowing


class Finding(NamedTuple):
    fault: Fault
    alarm_id: str
    decision_id: str
    is_pick: bool
    leg: str


class Auditor:
    def __init__(
        self,
        network: Network,
        vehicle: Vehicle,
        zone: ZoneInfo,
        nodes: Mapping[str, int],
        yards: Collection[str],
    ) -> None:
        """`nodes` gives the map's node for each of the site's. `yards` are its workshops' and stops'."""
        self._network = network
        self._map = network.map
        self._vehicle = vehicle
        self._zone = zone
        self._nodes = nodes
        self._yards = {nodes[name] for name in yards if name in nodes}
        self._any_time = Trip(vehicle, time=None)
        self._tracer = Tracer(self._map, network.restrictions, nodes, self._any_time)
        self._signed: dict[Step, bool] = {}

    def findings(self, alarm: Json, answer: Json) -> Iterator[Finding]:
        customer = answer["places"]["customer"]
        yards = self._yards | ({self._nodes.get(customer["node"])} if customer else set())
        for decision in answer["decisions"]:
            says_it_turns = any(map(_SAYS_IT_TURNS.search, _texts([answer["warnings"], decision])))
            is_pick = decision["id"] == answer["recommended"]
            for leg in legs_of(answer, decision):
                heading_deg = alarm["location"].get("heading_deg") if leg.from_truck else None
                for fault in dict.fromkeys(self._faults(leg, heading_deg, yards, says_it_turns)):
                    yield Finding(fault, answer["alarm_id"], decision["id"], is_pick, leg.name)

    def _faults(
        self, leg: Leg, heading_deg: float | None, yards: Collection[int | None], says_it_turns: bool
    ) -> Iterator[Fault]:
        try:
            steps = self._tracer.steps(leg.route, from_truck=leg.from_truck, heading_deg=heading_deg)
        except UntraceableError as error:
            yield Fault("off the map", f"from node {leg.route['nodes'][0]}", str(error))
            return
        if not steps:
            return
        clock = _Clock(leg, [self._map.length_m(step) for step in steps], self._vehicle, self._zone)
        yield from self._broken_signs(steps, clock)
        yield from self._banned_turns(steps, clock)
        turns = [
            pair for pair in pairwise(steps) if turns_round(self._map, *pair) and pair[0].end not in yards
        ]
        first_steps = steps[:1] if leg.from_truck else self._network.leaving[steps[0].start]
        if points_back(self._map, steps[0], heading_deg):
            first_steps = [steps[0].reversed()]
            turns.insert(0, (steps[0].reversed(), steps[0]))
        for before, after in turns:
            had_a_choice = self._network.needs_no_turning(first_steps, steps[-1].end)
            yield self._turning(before, after, had_a_choice=had_a_choice, is_said=says_it_turns)

    def _broken_signs(self, steps: list[Step], clock: "_Clock") -> Iterator[Fault]:
        # A road for local traffic serves a trip before it first reaches the through roads, or after it last
        # leaves them.
        places = range(len(steps))
        first, last = (
            next((at for at in order if self._network.is_through_road(steps[at])), 0)
            for order in (places, reversed(places))
        )
        passing = range(first, last)
        for at in filter(lambda at: self._has_signs(steps[at]), places):
            step = steps[at]
            passes_end = at + 1 < len(steps) and steps[at + 1].end != step.start
            by_time = [
                list(self._signs(step, trip, passes_end=passes_end)) for trip in clock.trips_around(at)
            ]
            for place, sign in _in_all(by_time):
                if sign.passage is Passage.UNREADABLE:
                    yield Fault("unreadable limit", place, sign.tag, is_breach=False)
                elif sign.passage is Passage.CLOSED or (sign.passage is Passage.PRIVATE and at in passing):
                    yield Fault(_qualified(sign.kind, sign.tag), place, sign.tag)
                elif at in passing:
                    yield Fault("through traffic", place, sign.tag)

    def _has_signs(self, step: Step) -> bool:
        """At any hour. Routes share most of their steps, and few have a sign."""
        if step not in self._signed:
            self._signed[step] = any(self._signs(step, self._any_time, passes_end=True))
        return self._signed[step]

    def _signs(self, step: Step, trip: Trip, *, passes_end: bool) -> Iterator[tuple[str, Sign]]:
        for sign in signs_on_way(self._map.ways[step.way].tags, trip, forward=step.forward):
            yield f"way {step.way}", sign
        if passes_end and step.end in self._map.node_tags:
            for sign in signs_on_node(self._map.node_tags[step.end], trip, forward=step.forward):
                yield f"node {step.end}", sign

    def _banned_turns(self, steps: list[Step], clock: "_Clock") -> Iterator[Fault]:
        for at, step in enumerate(steps):
            for restriction in self._network.restrictions.entered_by(step):
                kind = "turn restriction" + (" through a way" if len(restriction.via) > 1 else "")
                for rule in _in_all([restriction.rules(trip) for trip in clock.trips_around(at)]):
                    if restriction.forbids(rule.text, steps[at:]):
                        yield Fault(_qualified(kind, rule.tag), f"relation {restriction.relation}", rule.tag)

    def _turning(self, before: Step, after: Step, *, had_a_choice: bool, is_said: bool) -> Fault:
        place = "{}, {}".format(*self._map.lat_lon(self._map.points[before.end]))
        detail = f"from way {before.way} to way {after.way}"
        if not had_a_choice:
            kind = "turning as a last resort" if is_said else "turning as a last resort, unsaid"
            return Fault(kind, place, detail, is_breach=not is_said)
        if after.end != before.start:
            return Fault("turning at a hairpin", place, detail)
        goes_on = any(step.end != before.start for step in self._network.leaving[before.end])
        return Fault("turning in the road" if goes_on else "turning at a needless dead end", place, detail)


class _Clock:
    def __init__(self, leg: Leg, lengths_m: list[float], vehicle: Vehicle, zone: ZoneInfo) -> None:
        self._leg = leg
        self._driven_m = list(accumulate(lengths_m))
        self._vehicle = vehicle
        self._zone = zone

    def trips_around(self, at: int) -> list[Trip]:
        """The earliest, the likeliest and the latest that the truck may be at the end of this step."""
        share = self._driven_m[at] / (self._driven_m[-1] or 1)
        time = self._leg.start + share * self._leg.duration
        slack = _SLACK + _SLACK_SHARE * min(share, 1 - share) * self._leg.duration
        times = (time - slack, time, time + slack)
        return [Trip(self._vehicle, each.astimezone(self._zone).replace(tzinfo=None)) for each in times]


def _in_all(lists: list[list[Item]]) -> list[Item]:
    return [item for item in lists[0] if all(item in others for others in lists[1:])]


def _qualified(kind: str, tag: str) -> str:
    return f"{kind}, conditional" if ":conditional=" in tag else kind


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)
