"""One alarm in its world: where the truck may drive, who repairs it and who tows it."""

import math
from dataclasses import dataclass
from functools import cache

from tests.reference.routes import at, fastest, hours_on
from tests.reference.world import Workshop


class NoAnswer(Exception):
    """The alarm cannot be answered."""


@dataclass
class Rescue:
    workshop: Workshop
    call_out_h: float  # until the tow truck is at the start of the link, or at the lay-by
    tow: tuple  # from the end of the link


def free_speed(link):
    return link.speed


def towing_speed(link):
    return link.towing_speed


class Truck:
    def __init__(self, world, alarm):
        self.world = world
        self.link = find_link(world, alarm["location"])
        self.offset_km = alarm["location"]["offset_km"]
        self.limits = alarm.get("vehicle", {})
        mission = alarm["mission"]
        self.customer = mission["customer"]["node"] if mission else None
        self.deadline = world.clock.hours_to(mission["deadline"]) if mission else 0
        fault = alarm.get("fault", {})
        self.red_lamp = fault.get("lamp") == "red"
        self.fault_row = world.faults.get(fault.get("code"), {})
        skill = fault.get("skill", self.fault_row.get("skill"))
        self.available = [
            workshop
            for workshop in world.workshops.values()
            if workshop.available and world.clock.open_spans(workshop.opening_hours)
        ]
        self.repairers = [
            shop for shop in self.available if not (skill and shop.skills) or skill in shop.skills
        ]
        self.rescue_on = cache(self.rescue_on)
        self.onward_route = cache(self.onward_route)

    def speed(self, link):
        return min(link.speed, self.limits.get("max_speed_kmh", math.inf))

    def may_use(self, link):
        low_enough = self.limits.get("height_m", 0) <= link.max_height_m
        return low_enough and self.limits.get("weight_t", 0) <= link.max_weight_t and not link.closed

    def onward_route(self, workshop):
        """From the workshop to the customer."""
        moves = self.world.leaving(workshop.node)
        return fastest(workshop.node, moves, self.speed, at(self.customer), self.may_use)

    def delay_after_repair(self, workshop, arrival, column):
        """Hours past the deadline, negative if early. With no mission, hours until it is repaired."""
        repair_h = float(self.fault_row.get(column, getattr(workshop, column)))
        repaired = self.world.clock.repaired_at(workshop, arrival, repair_h)
        if self.customer is None:
            return repaired
        return repaired + hours_on(self.onward_route(workshop), self.speed) - self.deadline

    def rescue_on(self, link):
        return self.choose_rescue(lambda node, moves: link in moves, link.end, link.turns)

    def rescue_at(self, node):
        return self.choose_rescue(at(node), node, self.world.leaving(node))

    def choose_rescue(self, reached, tow_start, tow_moves):
        call_outs, tows = {}, {}
        for shop in self.available:
            path = fastest(shop.node, self.world.leaving(shop.node), free_speed, reached)
            if shop.can_tow and path is not None:
                call_outs[shop] = (closures(path), shop.tow_dispatch_h + hours_on(path, free_speed))
        for shop in self.repairers:
            path = fastest(tow_start, tow_moves, towing_speed, at(shop.node))
            if path is not None and (self.customer is None or self.onward_route(shop) is not None):
                tows[shop] = (closures(path), hours_on(path, towing_speed), path)
        if not call_outs or not tows:
            raise NoAnswer("no_tow")

        def rank(shop):
            (closed_out, out_h), (closed_back, back_h, _) = call_outs[shop], tows[shop]
            return closed_out + closed_back, round(out_h + back_h, 9), back_h

        both = [shop for shop in tows if shop in call_outs]
        if both:
            sender = repairer = min(both, key=rank)
        else:
            sender = min(call_outs, key=call_outs.get)
            repairer = min(tows, key=lambda shop: tows[shop][:2])
        return Rescue(repairer, call_outs[sender][1], tows[repairer][2])


def closures(path):
    return sum(link.closed for link in path)


def find_link(world, location):
    if "link_id" in location:
        return world.links[location["link_id"]]
    return next(link for link in world.leaving(location["from_node"]) if link.end == location["to_node"])
