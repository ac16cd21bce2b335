"""One alarm in its world: where the truck may drive, who repairs it and who tows it."""

import math
from dataclasses import dataclass
from functools import cache

from tests.reference.costs import Prices
from tests.reference.hours import read_driver
from tests.reference.mission import Progress, read_stops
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


class NoAnswer(Exception):
    """The alarm cannot be answered."""


class Truck:
    def __init__(self, world, alarm):
        self.world = world
        self.link = find_link(world, alarm["location"])
        self.offset_km = alarm["location"]["offset_km"]
        self.limits = alarm.get("vehicle", {})
        if not self.fits(self.link) and self.offset_km < self.link.km:
            self.turn_back()
        self.broken_down = alarm.get("broken_down", False)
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
        self.van_senders = [
            shop
            for shop in world.workshops.values()
            if shop.available and shop.has_van and (not (skill and shop.skills) or skill in shop.skills)
        ]
        self.spares = [spare for spare in world.spares.values() if spare.available]
        self.at_the_alarm = Progress(driver=read_driver(alarm.get("driver")))
        self.rescue_on = cache(self.rescue_on)
        self.route = cache(self.route)
        self.onward_legs = cache(self.onward_legs)
        self.stops = self.within_reach(read_stops(alarm["mission"], world.clock))
        self.usable = [shop for shop in self.repairers if self.leads_on(shop)]
        self.prices = Prices(self, alarm["mission"])

    def speed(self, link):
        return min(link.speed, self.limits.get("max_speed_kmh", math.inf))

    def fits(self, link):
        low_enough = self.limits.get("height_m", 0) <= link.max_height_m
        return low_enough and self.limits.get("weight_t", 0) <= link.max_weight_t

    def may_use(self, link):
        """Under its own power or on the hook."""
        return self.fits(link) and is_open(link)

    def turn_back(self):
        """A truck that is too big for the rest of its link goes back along the other side of the road."""
        own = self.link
        back = [link for link in self.world.leaving(own.end) if link.end == own.start and link.km == own.km]
        if not back:
            raise NoAnswer("no_route")
        self.link, self.offset_km = back[0], own.km - self.offset_km

    def route(self, start, end):
        """The fastest from a workshop or a stop, where any first move is allowed."""
        return fastest(start, self.world.leaving(start), self.speed, at(end), self.may_use)

    def within_reach(self, stops):
        """The mission ends before a stop that is cut off from the place before it, or from every workshop."""
        is_towed = self.broken_down or self.red_lamp
        can_get_to = self.can_be_towed_to if is_towed else self.can_drive_to
        workshops = [shop for shop in self.repairers if can_get_to(shop.node)]
        if stops and not is_towed and self.can_drive_to(stops[0].node):
            # The truck may turn at its stop, and so get to more workshops from there.
            after_stop = [shop for shop in self.repairers if self.route(stops[0].node, shop.node) is not None]
            workshops = [*workshops, *after_stop]
        for count, stop in enumerate(stops):
            workshops = [shop for shop in workshops if self.route(shop.node, stop.node) is not None]
            if not workshops or (count and self.route(stops[count - 1].node, stop.node) is None):
                return stops[:count]
        return stops

    def can_be_towed_to(self, node):
        return fastest(self.link.end, self.link.turns, towing_speed, at(node), self.may_use) is not None

    def can_drive_to(self, node):
        return fastest(self.link.end, self.link.turns, self.speed, at(node), self.may_use) is not None

    def start_after(self, served):
        """The node and the first moves of a truck that has served so many stops."""
        if served == 0:
            return self.link.end, self.link.turns
        node = self.stops[served - 1].node
        return node, self.world.leaving(node)

    def next_node(self, served):
        return self.stops[served].node if served < len(self.stops) else None

    def onward_legs(self, workshop, served):
        """(route, stop) for each stop that is left after a repair."""
        left = self.stops[served:]
        starts = [workshop.node, *(stop.node for stop in left)]
        return [(self.route(start, stop.node), stop) for start, stop in zip(starts, left, strict=False)]

    def onward_route(self, workshop, served):
        return tuple(link for leg, _ in self.onward_legs(workshop, served) for link in leg)

    def repaired_at(self, workshop, arrival, column):
        repair_h = float(self.fault_row.get(column, getattr(workshop, column)))
        return self.world.clock.repaired_at(workshop, arrival, repair_h)

    def rescue_on(self, link):
        return self.choose_rescue(lambda node, moves: link in moves, link.end, link.turns)

    def rescue_at(self, node):
        return self.choose_rescue(at(node), node, self.world.leaving(node))

    def tows_from(self, start, first_moves):
        """The fastest tow to each usable workshop that has one."""
        tows = {
            shop: fastest(start, first_moves, towing_speed, at(shop.node), self.may_use)
            for shop in self.usable
        }
        return {shop: tow for shop, tow in tows.items() if tow is not None}

    def choose_rescue(self, reached, tow_start, tow_moves):
        """An empty tow truck passes a closure if there is no other way. One with a load never does."""
        tows = self.tows_from(tow_start, tow_moves)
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

    def first_van(self, reached):
        """Its workshop and the hours until it is there, or None. It comes as a tow truck would."""
        for usable in (is_open, lambda link: True):
            vans = []
            for shop in self.van_senders:
                way = fastest(shop.node, self.world.leaving(shop.node), free_speed, reached, usable)
                if way is not None:
                    vans.append((shop, shop.tow_dispatch_h + hours_on(way, free_speed)))
            if vans:
                return min(vans, key=lambda van: van[1])
        return None

    def leads_on(self, workshop):
        return all(self.route(workshop.node, stop.node) is not None for stop in self.stops)

    def tow_services(self):
        """(who sends the tow truck, who repairs). They differ only if no repairer can tow."""
        own = [(shop, shop) for shop in self.usable if shop.can_tow]
        return own or [(sender, shop) for sender in self.available if sender.can_tow for shop in self.usable]


def find_link(world, location):
    if "link_id" in location:
        return world.links[location["link_id"]]
    return next(link for link in world.leaving(location["from_node"]) if link.end == location["to_node"])
