"""One alarm in its world: where the truck may drive, who repairs it and who tows it."""

import math
from dataclasses import dataclass
from functools import cache

from tests.reference.routes import at, fastest, hours_on
from tests.reference.world import Workshop


@dataclass
class Rescue:
    workshop: Workshop
    call_out_h: float  # until the tow truck is at the start of the link, or at the lay-by
    tow: tuple  # from the end of the link

    @property
    def tow_h(self):
        return hours_on(self.tow, towing_speed)


def is_open(link):
    return not link.closed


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
        return low_enough and self.limits.get("weight_t", 0) <= link.max_weight_t and is_open(link)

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
        """An empty tow truck passes a closure if there is no other way. One with a load never does."""
        tows = {}
        for shop in filter(self.leads_on, self.repairers):
            path = fastest(tow_start, tow_moves, towing_speed, at(shop.node), is_open)
            if path is not None:
                tows[shop] = path
        for usable in (is_open, lambda link: True):
            rescues = []
            for sender, repairer in self.tow_services():
                way = fastest(sender.node, self.world.leaving(sender.node), free_speed, reached, usable)
                if way is not None and repairer in tows:
                    rescues.append(
                        Rescue(repairer, sender.tow_dispatch_h + hours_on(way, free_speed), tows[repairer])
                    )
            if rescues:
                return min(
                    rescues, key=lambda rescue: (round(rescue.call_out_h + rescue.tow_h, 9), rescue.tow_h)
                )
        return None

    def leads_on(self, workshop):
        return self.customer is None or self.onward_route(workshop) is not None

    def tow_services(self):
        """(who sends the tow truck, who repairs). They differ only if no repairer can tow."""
        repairers = list(filter(self.leads_on, self.repairers))
        own = [(shop, shop) for shop in repairers if shop.can_tow]
        return own or [(sender, shop) for sender in self.available if sender.can_tow for shop in repairers]


def find_link(world, location):
    if "link_id" in location:
        return world.links[location["link_id"]]
    return next(link for link in world.leaving(location["from_node"]) if link.end == location["to_node"])
