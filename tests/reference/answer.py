"""The fronts, the pick and the baseline."""

from dataclasses import dataclass

from tests.reference.costs import Prices
from tests.reference.decisions import Decision, driving_on, lay_by_stops, stop_here, tour_by_fastest_routes
from tests.reference.life import Life
from tests.reference.risk import Drive
from tests.reference.truck import NoAnswer, Truck
from tests.reference.vans import van_decisions
from tests.reference.world import World

STOPPING = ("stop_and_tow", "stop_and_repair")


@dataclass
class Answer:
    decisions: list[Decision]
    allowed: list[Decision]  # not ruled out by a red lamp
    front: list[Decision]  # of public time loss and fleet cost
    risk_front: list[Decision]  # of public time loss and mission delay
    recommended: Decision
    baseline: Decision
    prices: Prices


def decide(folder, alarm, updates=(), fineness=1):
    """Answer an alarm, given as a dict, by trying every decision. `fineness` divides its steps and slices."""
    world = World(folder, alarm, updates, fineness)
    truck = Truck(world, alarm)
    if not truck.repairers:
        raise NoAnswer("no_workshop")
    decisions, baseline = after_breakdown(truck) if truck.broken_down else before_breakdown(truck, alarm)
    allowed = decisions
    if truck.red_lamp:
        allowed = [d for d in decisions if d.strategy in STOPPING and d.km <= world.red_lamp_max_km]
    if not allowed:
        raise NoAnswer("no_tow")
    prices = truck.prices
    # Money is compared in hours of delay, so that the two fronts are one where only delay has a price.
    hour = prices.fleet["delay"] or world.delay_price
    front = unbeaten(allowed, lambda d: (d.public_time_loss_h, prices.fleet_cost(d.expected) / hour))
    risk_front = unbeaten(allowed, lambda d: (d.public_time_loss_h, d.mission_delay_h))
    return Answer(decisions, allowed, front, risk_front, pick(front, prices, 1e-6 * hour), baseline, prices)


def after_breakdown(truck):
    """The decisions and the baseline, which is the tow that gets the truck off the road soonest."""
    decisions = [*stop_here(truck), *van_decisions(truck, drives=[])]
    if not decisions:
        raise NoAnswer("no_tow")
    return decisions, min(decisions, key=lambda d: (*needs_ordering(d), d.towed_in_h))


def before_breakdown(truck, alarm):
    """The decisions and the baseline."""
    ordinary = Drive(truck, Life(alarm["remaining_life"]))
    limping = [
        Drive(truck, Life(limp["remaining_life"]), limp["speed_kmh"]) for limp in alarm.get("limp", [])
    ]
    decisions = [decision for drive in (ordinary, *limping) for decision in driving_on(drive)]
    vans = van_decisions(truck, [ordinary, *limping])
    if not decisions and not vans and not truck.red_lamp:
        raise NoAnswer("no_route")
    if truck.world.stops or truck.red_lamp:
        decisions += stop_here(truck)
        decisions += lay_by_stops(ordinary, limping)
    # A route on which a breakdown would find no tow truck is no decision.
    decisions = [decision for decision in decisions + vans if decision.expected]
    if not decisions:
        raise NoAnswer("no_tow")
    if len(truck.stops) > 1 and (tour := tour_by_fastest_routes(ordinary)) and tour.expected:
        same = [
            d
            for d in decisions
            if (d.drive, d.exposed, d.workshop_id) == (ordinary, tour.exposed, tour.workshop_id)
        ]
        return (decisions, same[0]) if same else ([*decisions, tour], tour)
    deliveries = [decision for decision in decisions if decision.strategy == "deliver_first"]
    return decisions, min(
        deliveries or decisions,
        key=lambda d: (
            *needs_ordering(d),
            d.strategy == "stop_and_tow",
            d.speed_kmh is not None,
            d.after_stops,
            hours_beyond_own_link(d),
            d.towed_in_h,
        ),
    )


def needs_ordering(decision):
    """Nobody sends a van or a spare unasked."""
    return decision.strategy == "stop_and_repair", decision.spare_id is not None


def hours_beyond_own_link(decision):
    return round(decision.hours - decision.drive.progress(()).driving_h, 9) if decision.drive else 0


def pick(front, prices, margin):
    least = min(prices.cost(decision.expected) for decision in front)
    return min(
        (decision for decision in front if prices.cost(decision.expected) <= least + margin),
        key=lambda d: (
            round(d.expected.tow_callout, 9),
            d.speed_kmh is not None,
            d.unbroken.finished_h,
            d.spare_id is not None,
        ),
    )


def unbeaten(decisions, measure):
    points = {decision: measure(decision) for decision in decisions}
    return [d for d, own in points.items() if not any(beats(other, own) for other in points.values())]


def beats(one, other):
    """No worse in both measures, and better in one."""
    gaps = [mine - theirs for mine, theirs in zip(one, other, strict=True)]
    return max(gaps) <= 1e-6 and min(gaps) < -1e-6
