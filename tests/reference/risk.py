"""Every way that a drive can end, each with its probability and its losses."""

import math
from functools import cache

from tests.reference.queue import queue_loss, runs, tow_loss

QUEUE_SLICES = 8  # a link, each with a queue to step through
DELAY_SLICES = 150  # a delay is cheap, and opening hours make it jump


class Drive:
    """The truck at one speed with one life. A `path` is the links that follow the alarm's own."""

    def __init__(self, truck, life, limp_kmh=None):
        self.truck, self.world, self.life, self.limp_kmh = truck, truck.world, life, limp_kmh
        self.public_on_last_link = cache(self.public_on_last_link)
        self.delays_on_last_link = cache(self.delays_on_last_link)
        self.limp_queue = cache(lambda link, start, held_h: queue_loss(self.world, link, start, 0, held_h))

    def speed(self, link):
        return min(self.truck.speed(link), self.limp_kmh or math.inf)

    def pieces(self, path):
        own = self.truck.link
        return [(own, own.km - self.truck.offset_km), *((link, link.km) for link in path)]

    def hours(self, path):
        return sum(km / self.speed(link) for link, km in self.pieces(path))

    def km(self, path):
        return sum(km for _, km in self.pieces(path))

    def breakdowns_on_last_link(self, path, count):
        """(probability, link, km along it, time, the pieces driven) for each slice of the life."""
        *before, (link, km) = self.pieces(path)
        start_h = sum(length / self.speed(passed) for passed, length in before)
        start = start_h if self.life.in_hours else sum(length for _, length in before)
        wear_per_km = 1 / self.speed(link) if self.life.in_hours else 1
        for mass, life in (
            self.life.slices(start, start + km * wear_per_km, math.ceil(count * self.world.fineness))
            if km
            else []
        ):
            driven = (life - start) / wear_per_km
            time = start_h + driven / self.speed(link)
            yield mass, link, link.km - km + driven, time, [*before, (link, driven)]

    def limp_loss(self, pieces):
        if self.limp_kmh is None:
            return 0
        driven = [(link, km) for link, km in pieces if km > 0]
        return sum(self.limp_queue(*run) for run in runs(driven, 0, self.speed, self.truck.speed))

    def public_on_last_link(self, path):
        """The chance of a breakdown there, and its share of the expected public loss."""
        chance = loss = 0
        last, km = self.pieces(path)[-1]
        if km and not self.life.samples and not self.truck.rescue_on(last):
            return 0, math.inf  # however unlikely
        for mass, link, x, time, driven in self.breakdowns_on_last_link(path, QUEUE_SLICES):
            chance += mass
            if mass > 1e-11:
                loss += mass * (self.limp_loss(driven) + breakdown_loss(self.truck, link, x, time))
        return chance, loss

    def delays_on_last_link(self, path):
        return [
            (mass, breakdown_delay(self.truck, link, x, time, "breakdown_repair_h"))
            for mass, link, x, time, _ in self.breakdowns_on_last_link(path, DELAY_SLICES)
        ]

    def public_risk(self, path, loss_at_end=0):
        """The breakdown probability and the expected public loss."""
        parts = [self.public_on_last_link(path[:n]) for n in range(len(path) + 1)]
        chance = sum(part[0] for part in parts)
        unbroken = self.limp_loss(self.pieces(path)) + loss_at_end
        return chance, sum(part[1] for part in parts) + (1 - chance) * unbroken

    def delays(self, path, delay_at_end):
        """(probability, delay) of every outcome, in order of delay."""
        outcomes = [outcome for n in range(len(path) + 1) for outcome in self.delays_on_last_link(path[:n])]
        outcomes.append((max(0, 1 - sum(mass for mass, _ in outcomes)), delay_at_end))
        return sorted(((mass, max(0, delay)) for mass, delay in outcomes), key=lambda outcome: outcome[1])


def breakdown_loss(truck, link, x, time):
    if not (rescue := truck.rescue_on(link)):
        return math.inf
    tow = [(link, link.km - x), *((towed, towed.km) for towed in rescue.tow)]
    return tow_loss(truck.world, tow, time, rescue.call_out_h + x / link.speed)


def breakdown_delay(truck, link, x, time, repair_column):
    if not (rescue := truck.rescue_on(link)):
        return math.inf
    standing_h = rescue.call_out_h + x / link.speed
    towed_h = (link.km - x) / link.towing_speed + rescue.tow_h
    return truck.delay_after_repair(rescue.workshop, time + standing_h + towed_h, repair_column)
