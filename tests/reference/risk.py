"""Every way that a drive can end, each with its probability and its amounts."""

import math
from functools import cache

from tests.reference.costs import Amounts, weighted_sum
from tests.reference.mission import Progress, Stop
from tests.reference.outcomes import fleet_amounts_on_road, public_loss_on_road
from tests.reference.queue import queue_loss, runs

QUEUE_SLICES = 8  # a link, each with a queue to step through
PERCENTILE_SLICES = 150
LEAST_MASS = 2e-5  # of a slice that is still worth halving


class Drive:
    """The truck at one speed with one life.

    A `path` is what follows the alarm's own link, in order: links that it drives and stops that it serves.
    """

    def __init__(self, truck, life, limp_kmh=None):
        self.truck, self.world, self.life, self.limp_kmh = truck, truck.world, life, limp_kmh
        self.progress = cache(self.progress)
        self.breakdowns = cache(self.breakdowns)
        self.limp_queue = cache(lambda link, start, held_h: queue_loss(self.world, link, start, 0, held_h))

    def speed(self, link):
        return min(self.truck.speed(link), self.limp_kmh or math.inf)

    def last_link(self, path):
        """The link, the km along it at which the truck starts, and its progress until then."""
        if not path:
            return self.truck.link, self.truck.offset_km, Progress()
        return path[-1], 0, self.progress(path[:-1])

    def progress(self, path):
        if ends_at_stop(path):
            return self.progress(path[:-1]).serve(path[-1])
        link, start_km, before = self.last_link(path)
        return before.drive(link, link.km - start_km, self.speed(link))

    def wear(self, progress):
        return progress.driving_h if self.life.in_hours else progress.km

    def failure(self, path, life):
        """The progress, the rescue, the link and the km along it, when a life ends on the last link."""
        link, start_km, before = self.last_link(path)
        driven = (life - self.wear(before)) * (self.speed(link) if self.life.in_hours else 1)
        progress = before.drive(link, driven, self.speed(link))
        return progress, self.truck.rescue_on(link), link, start_km + driven

    def lives_on_last_link(self, path):
        return self.wear(self.last_link(path)[2]), self.wear(self.progress(path))

    def limp_loss(self, path, short_by_km=0):
        """The queues behind the slow truck, up to that far before the end of the path."""
        if self.limp_kmh is None:
            return 0
        own = self.truck.link
        stretches = [(0, [(own, own.km - self.truck.offset_km)])]
        for n, step in enumerate(path):
            if not isinstance(step, Stop):
                stretches[-1][1].append((step, step.km))
            elif self.progress(path[: n + 1]).time > self.progress(path[:n]).time:
                stretches.append((self.progress(path[: n + 1]).time, []))
        if short_by_km:
            link, km = stretches[-1][1].pop()
            stretches[-1][1].append((link, km - short_by_km))
        return sum(
            self.limp_queue(*run)
            for start, pieces in stretches
            for run in runs([piece for piece in pieces if piece[1] > 0], start, self.speed, self.truck.speed)
        )

    def public_loss(self, path, life):
        progress, rescue, link, x = self.failure(path, life)
        return self.limp_loss(path, link.km - x) + public_loss_on_road(self.truck, progress, rescue, link, x)

    def fleet_amounts(self, path, life):
        return fleet_amounts_on_road(self.truck, *self.failure(path, life), broken=True)

    def fleet_outcomes(self, path, low, high):
        """(probability, amounts) of the lives in (low, high], halved wherever the amounts bend or jump."""
        middle = (low + high) / 2
        if self.life.samples or self.life.failed_by(high) - self.life.failed_by(low) < LEAST_MASS:
            is_plain = True
        else:
            is_plain = in_line(*(self.fleet_amounts(path, life) for life in (low, middle, high)))
        if is_plain:
            return [(mass, self.fleet_amounts(path, life)) for mass, life in self.life.slices(low, high, 2)]
        return self.fleet_outcomes(path, low, middle) + self.fleet_outcomes(path, middle, high)

    def breakdowns(self, path):
        """Their share of the expected amounts. None if one would find no tow truck."""
        earlier = self.breakdowns(path[:-1]) if path else Amounts()
        if earlier is None or ends_at_stop(path):
            return earlier
        low, high = self.lives_on_last_link(path)
        if low == high:
            return earlier
        slices = self.life.slices(low, high, math.ceil(QUEUE_SLICES * self.world.fineness))
        if not self.truck.rescue_on(self.last_link(path)[0]):
            # Only samples can rule a breakdown out. Any other life allows one, however unlikely.
            return earlier if self.life.samples and not slices else None
        public = sum(mass * self.public_loss(path, life) for mass, life in slices if mass > 1e-11)
        return weighted_sum([(1, earlier), (1, Amounts(public)), *self.fleet_outcomes(path, low, high)])

    def expected(self, path, unbroken):
        """The expected amounts, given those of a truck that reaches the end. None if it is no decision."""
        if (broken := self.breakdowns(path)) is None:
            return None
        unbroken = unbroken._replace(public=unbroken.public + self.limp_loss(path))
        return weighted_sum([(1, broken), (1 - broken.breakdown, unbroken)])

    def delays(self, path, unbroken):
        """(probability, delay) of every outcome, in order of delay."""
        parts = [path[:n] for n in range(len(path) + 1) if not ends_at_stop(path[:n])]
        outcomes = [
            (mass, self.fleet_amounts(part, life).delay)
            for part in parts
            for mass, life in self.life.slices(*self.lives_on_last_link(part), PERCENTILE_SLICES)
        ]
        outcomes.append((max(0, 1 - sum(mass for mass, _ in outcomes)), unbroken.delay))
        return sorted(outcomes, key=lambda outcome: outcome[1])


def ends_at_stop(path):
    return bool(path) and isinstance(path[-1], Stop)


def in_line(first, middle, last):
    return all(abs(a + c - 2 * b) < 1e-6 for a, b, c in zip(first, middle, last, strict=True))
