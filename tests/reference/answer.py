"""The front, the pick and the baseline."""

import math
from dataclasses import dataclass

from tests.reference.decisions import Decision, driving_on, lay_by_stops, stop_here
from tests.reference.life import Life
from tests.reference.risk import Drive
from tests.reference.truck import Truck
from tests.reference.world import World


class NoAnswer(Exception):
    """The alarm cannot be answered."""


@dataclass
class Answer:
    decisions: list[Decision]
    allowed: list[Decision]  # not ruled out by a red lamp
    front: list[Decision]
    recommended: Decision
    baseline: Decision
    prices: tuple[float, float]

    def cost(self, decision):
        return cost(self.prices, decision)


def decide(folder, alarm, updates=(), fineness=1):
    """Answer an alarm, given as a dict, by trying every decision. `fineness` divides its steps and slices."""
    world = World(folder, alarm["time"], updates, fineness)
    truck = Truck(world, alarm)
    if not truck.repairers:
        raise NoAnswer("no_workshop")
    ordinary = Drive(truck, Life(alarm["remaining_life"]))
    limping = [
        Drive(truck, Life(limp["remaining_life"]), limp["speed_kmh"]) for limp in alarm.get("limp", [])
    ]
    decisions = [decision for drive in (ordinary, *limping) for decision in driving_on(drive)]
    if not decisions:
        raise NoAnswer("no_route")
    if world.stops or truck.red_lamp:
        decisions += stop_here(truck)
        decisions += [stop for drive in (ordinary, *limping) for stop in lay_by_stops(drive)]
    # A route on which a breakdown would find no tow truck is no decision.
    decisions = [decision for decision in decisions if math.isfinite(decision.public_time_loss_h)]
    if not decisions:
        raise NoAnswer("no_tow")
    deliveries = [decision for decision in decisions if decision.strategy == "deliver_first"]
    baseline = min(
        deliveries or decisions,
        key=lambda d: (d.strategy == "stop_and_tow", d.speed_kmh is not None, d.hours),
    )
    allowed = decisions
    if truck.red_lamp:
        allowed = [d for d in decisions if d.strategy == "stop_and_tow" and d.km <= world.red_lamp_max_km]
    risks = [(d.public_time_loss_h, d.mission_delay_h) for d in allowed]
    front = [
        d for d, own in zip(allowed, risks, strict=True) if not any(beats(other, own) for other in risks)
    ]
    prices = (world.public_price, world.delay_price)
    recommended = min(front, key=lambda decision: cost(prices, decision))
    return Answer(decisions, allowed, front, recommended, baseline, prices)


def cost(prices, decision):
    return prices[0] * decision.public_time_loss_h + prices[1] * decision.mission_delay_h


def beats(one, other):
    """No worse in both risks, and better in one."""
    gaps = [mine - theirs for mine, theirs in zip(one, other, strict=True)]
    return max(gaps) <= 1e-6 and min(gaps) < -1e-6
