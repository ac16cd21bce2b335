"""Every decision of each strategy, with its expected amounts."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from tests.reference.costs import Amounts
from tests.reference.hours import NO_LIMITS
from tests.reference.mission import Progress, Stop
from tests.reference.outcomes import (
    fleet_amounts_on_road,
    public_loss_on_road,
    repaired,
    towed_from_lay_by,
)
from tests.reference.risk import Drive
from tests.reference.routes import at, fastest, hours_on, simple_paths


@dataclass(eq=False)
class Decision:
    strategy: str
    workshop_id: str
    unbroken: Amounts  # if the truck gets to the end of its drive
    expected: Amounts | None  # None if a breakdown would find no tow truck
    nodes: tuple  # of the first route
    second: tuple  # its links
    drive: Drive | None = None
    exposed: tuple = ()
    speed_kmh: float | None = None
    stop_id: str | None = None
    spare_id: str | None = None
    after_stops: int = 0
    km: float = 0
    hours: float = 0
    towed_in_h: float = 0  # when an ordered tow reaches its workshop

    @property
    def public_time_loss_h(self):
        return self.expected.public

    @property
    def mission_delay_h(self):
        return self.expected.delay

    @property
    def breakdown_probability(self):
        return self.expected.breakdown

    @property
    def late_probability(self):
        return self.expected.any_late

    def delay_percentiles(self, *shares):
        delays = self.drive.delays(self.exposed, self.unbroken)
        return [percentile(delays, share) for share in shares]


def percentile(outcomes, share):
    for mass, value in outcomes:
        share -= mass
        if share <= 1e-12:
            return value
    return outcomes[-1][1]


def decision(drive, strategy, workshop, first, second, unbroken, spare=None):
    exposed = first + second if strategy == "deliver_first" else first
    progress = drive.progress(first)
    return Decision(
        strategy=strategy,
        workshop_id=workshop.workshop_id,
        unbroken=unbroken,
        expected=drive.expected(exposed, unbroken, spare),
        nodes=(drive.truck.link.end, *(step.end for step in first if not isinstance(step, Stop))),
        second=second,
        drive=drive,
        exposed=exposed,
        speed_kmh=drive.limp_kmh,
        spare_id=spare and spare.spare_id,
        after_stops=progress.served,
        km=progress.km,
        hours=progress.driving_h,
    )


def with_and_without_spare(truck, workshop, served, decide):
    """`decide(None)`, and `decide(spare)` for the spare that makes it cheapest, if stops are left."""
    alone = decide(None)
    spares = [spare for spare in truck.spares if truck.route(spare.node, workshop.node) is not None]
    if served == len(truck.stops) or not spares or not alone.expected:
        return [alone]
    return [alone, min(map(decide, spares), key=lambda each: round(truck.prices.cost(each.expected), 6))]


def quickest(truck, start, node, dead_end=None):
    def usable(link):
        return truck.may_use(link) and link.start != dead_end

    return fastest(*start, truck.speed, at(node), usable)


def ways(truck, start, node, dead_end=None):
    """Every way to a node that does not go on from `dead_end`."""
    paths = simple_paths(*start, truck.may_use, {node, dead_end})
    found = [path for path in paths if (path[-1].end if path else start[0]) == node]
    # A banned turn can send even the fastest route through a node twice.
    found.append(quickest(truck, start, node, dead_end))
    return [path for path in dict.fromkeys(found) if path is not None]


def driving_on(drive, path=()):
    """The decisions that begin with `path`, which is empty or ends with a stop."""
    truck = drive.truck
    served = drive.progress(path).served
    if truck.stops and served == len(truck.stops):
        yield from deliver_first(drive, path)
        return
    start, next_node = truck.start_after(served), truck.next_node(served)
    for workshop in truck.usable:
        if workshop.node != next_node:
            for way in ways(truck, start, workshop.node, dead_end=next_node):
                decide = partial(to_workshop, drive, path + way, workshop)
                yield from with_and_without_spare(truck, workshop, served, decide)
    if truck.stops:
        for way in ways(truck, start, next_node):
            yield from driving_on(drive, (*path, *way, truck.stops[served]))


def to_workshop(drive, path, workshop, spare):
    truck, progress = drive.truck, drive.progress(path)
    strategy = "workshop_between" if progress.served else "workshop_first" if truck.stops else "workshop_only"
    onward = truck.onward_route(workshop, progress.served)
    unbroken = repaired(truck, progress, workshop, "repair_h", spare)
    return decision(drive, strategy, workshop, path, onward, unbroken, spare)


def delivery(drive, path, way, workshop):
    unbroken = repaired(drive.truck, drive.progress(path + way), workshop, "repair_h")
    return decision(drive, "deliver_first", workshop, path, way, unbroken)


def deliver_first(drive, path):
    truck, prices = drive.truck, drive.truck.prices
    start = truck.start_after(len(truck.stops))
    options = [(way, workshop) for workshop in truck.usable for way in ways(truck, start, workshop.node)]
    if prices.delay_alone:
        # Driving past a workshop then only adds risk and time.
        nodes = {workshop.node for workshop in truck.usable}
        options = [(way, shop) for way, shop in options if not any(link.start in nodes for link in way)]
    deliveries = [delivery(drive, path, *option) for option in options]

    def measure(each):
        if each.expected is None:
            return math.inf
        return each.expected.public if prices.delay_alone else prices.cost(each.expected)

    if deliveries:
        least = min(map(measure, deliveries))
        best = [each for each in deliveries if measure(each) <= least + 1e-6]
        yield min(best, key=lambda each: hours_on(each.second, drive.speed))


def tour_by_fastest_routes(drive):
    """Every stop and then the nearest workshop, or None."""
    truck, path = drive.truck, ()
    for served, stop in enumerate(truck.stops):
        leg = quickest(truck, truck.start_after(served), stop.node)
        if leg is None:
            return None
        path += (*leg, stop)
    start = truck.start_after(len(truck.stops))
    options = [(quickest(truck, start, workshop.node), workshop) for workshop in truck.usable]
    way, workshop = min(options, key=lambda option: hours_on(option[0], truck.speed))
    return None if way is None else delivery(drive, path, way, workshop)


def ordered_tows(truck, own, start, amounts_of, count):
    """The rescuer's own tow, and its tows to the nearest workshops and to those that finish first."""
    if own is None:
        return []
    rescues = [replace(own, workshop=shop, tow=tow) for shop, tow in truck.tows_from(*start).items()]
    nearest = sorted(rescues, key=lambda rescue: rescue.tow_h)[:count]
    first_to_finish = sorted(rescues, key=lambda rescue: amounts_of(rescue).finished_h)[:count]
    return [rescue for rescue in rescues if rescue in (own, *nearest, *first_to_finish)]


def stop_here(truck):
    link, x = truck.link, truck.offset_km

    def with_no_limit_on_hours(rescue):
        return fleet_amounts_on_road(truck, Progress(), rescue, link, x, truck.broken_down)

    for rescue in ordered_tows(truck, truck.rescue_on(link), truck.start_after(0), with_no_limit_on_hours, 6):
        yield from with_and_without_spare(truck, rescue.workshop, 0, partial(tow_from_here, truck, rescue))


def tow_from_here(truck, rescue, spare):
    link, x = truck.link, truck.offset_km
    amounts = fleet_amounts_on_road(truck, truck.at_the_alarm, rescue, link, x, truck.broken_down, spare)
    amounts = amounts._replace(public=public_loss_on_road(truck, truck.at_the_alarm, rescue, link, x))
    return Decision(
        strategy="stop_and_tow",
        workshop_id=rescue.workshop.workshop_id,
        unbroken=amounts,
        expected=amounts,
        nodes=(link.end,),
        second=truck.onward_route(rescue.workshop, 0),
        spare_id=spare and spare.spare_id,
        towed_in_h=amounts.roadside_hour + (link.km - x) / link.towing_speed + rescue.tow_h,
    )


def ways_to_lay_bys(truck):
    """(id, node, path) of each that the truck can get to."""
    for stop_id, node in truck.world.stops.items():
        path = quickest(truck, truck.start_after(0), node, dead_end=truck.next_node(0))
        if path is not None:
            yield stop_id, node, path


def lay_by_stops(ordinary, limping):
    truck, world = ordinary.truck, ordinary.world
    count = 6 if truck.red_lamp else 3
    for stop_id, node, path in ways_to_lay_bys(truck):
        progress = ordinary.progress(path)
        with_no_limit_on_hours = progress._replace(time=progress.driving_h, driver=NO_LIMITS)
        amounts_of = partial(towed_from_lay_by, truck, with_no_limit_on_hours)
        rescues = ordered_tows(truck, truck.rescue_at(node), (node, world.leaving(node)), amounts_of, count)
        for rescue, drive in product(rescues, (ordinary, *limping)):
            decide = partial(tow_from_lay_by, drive, stop_id, path, rescue)
            yield from with_and_without_spare(truck, rescue.workshop, 0, decide)


def tow_from_lay_by(drive, stop_id, path, rescue, spare):
    amounts = towed_from_lay_by(drive.truck, drive.progress(path), rescue, spare)
    onward = drive.truck.onward_route(rescue.workshop, 0)
    stop = decision(drive, "stop_and_tow", rescue.workshop, path, onward, amounts, spare)
    return replace(stop, stop_id=stop_id, towed_in_h=stop.hours + rescue.call_out_h + rescue.tow_h)
