"""Every decision of each strategy, with its risks."""

from dataclasses import dataclass

from tests.reference.queue import tow_loss
from tests.reference.risk import breakdown_delay, breakdown_loss
from tests.reference.routes import at, fastest, hours_on, simple_paths


@dataclass(eq=False)
class Decision:
    strategy: str
    workshop_id: str
    first: tuple  # links after the alarm's own
    second: tuple
    speed_kmh: float | None
    stop_id: str | None
    km: float
    hours: float
    nodes: tuple
    breakdown_probability: float
    public_time_loss_h: float
    delays: list

    @property
    def mission_delay_h(self):
        return sum(mass * delay for mass, delay in self.delays)

    @property
    def late_probability(self):
        return sum(mass for mass, delay in self.delays if delay > 1e-9)

    def delay_percentile(self, share):
        for mass, delay in self.delays:
            share -= mass
            if share <= 1e-12:
                return delay
        return self.delays[-1][1]


def decision(drive, strategy, workshop, first, second, delay_at_end, loss_at_end=0, stop_id=None):
    exposed = first + second if strategy == "deliver_first" else first
    chance, public = drive.public_risk(exposed, loss_at_end)
    return Decision(
        strategy=strategy,
        workshop_id=workshop.workshop_id,
        first=first,
        second=second,
        speed_kmh=drive.limp_kmh,
        stop_id=stop_id,
        km=drive.km(first),
        hours=drive.hours(first),
        nodes=(drive.truck.link.end, *(link.end for link in first)),
        breakdown_probability=chance,
        public_time_loss_h=public,
        delays=drive.delays(first, delay_at_end),
    )


def end_of(path, start):
    return path[-1].end if path else start


def quickest(truck, start, first_moves, node, dead_end=None):
    def usable(link):
        return truck.may_use(link) and link.start != dead_end

    return fastest(start, first_moves, truck.speed, at(node), usable)


def driving_on(drive):
    truck = drive.truck
    start = (truck.link.end, truck.link.turns)
    paths = list(simple_paths(*start, truck.may_use, {truck.customer}))
    # A banned turn can send even the fastest route through a node twice.
    for node in [truck.customer, *(workshop.node for workshop in truck.repairers)]:
        paths.append(quickest(truck, *start, node, dead_end=truck.customer))
    for path in dict.fromkeys(path for path in paths if path is not None):
        node = end_of(path, truck.link.end)
        if node == truck.customer:
            yield from deliver_first(drive, path)
        else:
            for workshop in truck.repairers:
                if workshop.node == node:
                    yield from to_workshop(drive, path, workshop)


def to_workshop(drive, path, workshop):
    truck = drive.truck
    onward = truck.onward_route(workshop) if truck.customer else ()
    if onward is not None:
        delay = truck.delay_after_repair(workshop, drive.hours(path), "repair_h")
        yield decision(
            drive, "workshop_first" if truck.customer else "workshop_only", workshop, path, onward, delay
        )


def deliver_first(drive, path):
    truck = drive.truck
    workshop_at = {
        workshop.node: workshop for workshop in reversed(truck.repairers) if truck.leads_on(workshop)
    }
    # Driving past a workshop adds risk and time, so a second route ends at the first one that it meets.
    start = (truck.customer, drive.world.leaving(truck.customer))
    ways = [
        *simple_paths(*start, truck.may_use, workshop_at),
        *(quickest(truck, *start, node) for node in workshop_at),
    ]
    risks = {
        way: drive.public_risk(path + way)[1]
        for way in ways
        if way is not None and end_of(way, truck.customer) in workshop_at
    }
    if risks:
        safest = [way for way in risks if risks[way] <= min(risks.values()) + 1e-6]
        second = min(safest, key=lambda way: hours_on(way, drive.speed))
        workshop = workshop_at[end_of(second, truck.customer)]
        yield decision(drive, "deliver_first", workshop, path, second, drive.hours(path) - truck.deadline)


def stop_here(truck):
    link, x = truck.link, truck.offset_km
    if not truck.rescue_on(link):
        return
    yield Decision(
        strategy="stop_and_tow",
        workshop_id=truck.rescue_on(link).workshop.workshop_id,
        first=(),
        second=(),
        speed_kmh=None,
        stop_id=None,
        km=0,
        hours=0,
        nodes=(link.end,),
        breakdown_probability=0,
        public_time_loss_h=breakdown_loss(truck, link, x, 0),
        delays=[(1, max(0, breakdown_delay(truck, link, x, 0, "repair_h")))],
    )


def lay_by_stops(drive):
    truck = drive.truck
    for stop_id, node in drive.world.stops.items():
        path = quickest(truck, truck.link.end, truck.link.turns, node, dead_end=truck.customer)
        if path is not None and (rescue := truck.rescue_at(node)):
            hooked_at = drive.hours(path) + rescue.call_out_h
            loss = tow_loss(drive.world, [(link, link.km) for link in rescue.tow], hooked_at, 0)
            arrival = hooked_at + rescue.tow_h
            delay = truck.delay_after_repair(rescue.workshop, arrival, "repair_h")
            yield decision(drive, "stop_and_tow", rescue.workshop, path, (), delay, loss, stop_id)
