"""Every way that a drive can end, each with its probability and its amounts."""

import math
from functools import cache
from itertools import accumulate, pairwise

from tests.reference.costs import Amounts, weighted_sum
from tests.reference.mission import Stop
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
        self.public_on_last_link = cache(self.public_on_last_link)
        self.limp_queue = cache(lambda link, start, held_h: queue_loss(self.world, link, start, 0, held_h))

    def speed(self, link):
        return min(self.truck.speed(link), self.limp_kmh or math.inf)

    def last_link(self, path):
        """The link, the km along it at which the truck starts, and its progress until then."""
        if not path:
            return self.truck.link, self.truck.offset_km, self.truck.at_the_alarm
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

    def spells(self, path, short_by_km=0):
        """(start, hours) of each spell at the wheel on the last link, up to that far before its end."""
        link, start_km, before = self.last_link(path)
        return before.driver.drive(before.time, (link.km - start_km - short_by_km) / self.speed(link))[1]

    def limp_loss(self, path, short_by_km=0):
        """The queues behind the slow truck, up to that far before the end of the path. A halt ends a run."""
        if self.limp_kmh is None:
            return 0
        stretches, driven_until = [], -math.inf
        for part in parts_on_the_road(path):
            link = self.last_link(part)[0]
            for start, hours in self.spells(part, short_by_km if len(part) == len(path) else 0):
                if start > driven_until + 1e-9:
                    stretches.append((start, []))
                stretches[-1][1].append((link, hours * self.speed(link)))
                driven_until = start + hours
        return sum(
            self.limp_queue(*run)
            for start, pieces in stretches
            for run in runs(pieces, start, self.speed, self.truck.speed)
        )

    def public_loss(self, path, life):
        progress, rescue, link, x = self.failure(path, life)
        return self.limp_loss(path, link.km - x) + public_loss_on_road(self.truck, progress, rescue, link, x)

    def public_on_last_link(self, path):
        """Its share of the expected loss. The loss jumps where the driver pauses, so the slices end there."""
        low, high = self.lives_on_last_link(path)
        wear_an_hour = 1 if self.life.in_hours else self.speed(self.last_link(path)[0])
        pauses = [
            low + driven_h * wear_an_hour for driven_h in accumulate(h for _, h in self.spells(path)[:-1])
        ]
        return sum(
            mass * self.public_loss(path, life)
            for start, end in pairwise([low, *pauses, high])
            for mass, life in self.life.slices(start, end, math.ceil(QUEUE_SLICES * self.world.fineness))
            if mass > 1e-11
        )

    def fleet_amounts(self, path, life, spare=None):
        return fleet_amounts_on_road(self.truck, *self.failure(path, life), broken=True, spare=spare)

    def fleet_outcomes(self, path, low, high, spare):
        """(probability, amounts) of the lives in (low, high], halved wherever the amounts bend or jump."""
        middle = (low + high) / 2
        if self.life.samples or self.life.failed_by(high) - self.life.failed_by(low) < LEAST_MASS:
            is_plain = True
        else:
            is_plain = in_line(*(self.fleet_amounts(path, life, spare) for life in (low, middle, high)))
        if is_plain:
            slices = self.life.slices(low, high, 2)
            return [(mass, self.fleet_amounts(path, life, spare)) for mass, life in slices]
        return self.fleet_outcomes(path, low, middle, spare) + self.fleet_outcomes(path, middle, high, spare)

    def breakdowns(self, path, spare):
        """Their share of the expected amounts. None if one would find no tow truck."""
        earlier = self.breakdowns(path[:-1], spare) if path else Amounts()
        if earlier is None or ends_at_stop(path):
            return earlier
        low, high = self.lives_on_last_link(path)
        if low == high:
            return earlier
        if not self.truck.rescue_on(self.last_link(path)[0]):
            # Only samples can rule a breakdown out. Any other life allows one, however unlikely.
            return earlier if self.life.samples and not self.life.slices(low, high, 1) else None
        public = Amounts(self.public_on_last_link(path))
        return weighted_sum([(1, earlier), (1, public), *self.fleet_outcomes(path, low, high, spare)])

    def expected(self, path, unbroken, spare=None):
        """The expected amounts, given those of a truck that reaches the end. None if it is no decision."""
        if (broken := self.breakdowns(path, spare)) is None:
            return None
        unbroken = unbroken._replace(public=unbroken.public + self.limp_loss(path))
        return weighted_sum([(1, broken), (1 - broken.breakdown, unbroken)])

    def delays(self, path, unbroken):
        """(probability, delay) of every outcome, in order of delay."""
        outcomes = [
            (mass, self.fleet_amounts(part, life).delay)
            for part in parts_on_the_road(path)
            for mass, life in self.life.slices(*self.lives_on_last_link(part), PERCENTILE_SLICES)
        ]
        outcomes.append((max(0, 1 - sum(mass for mass, _ in outcomes)), unbroken.delay))
        return sorted(outcomes, key=lambda outcome: outcome[1])


def ends_at_stop(path):
    return bool(path) and isinstance(path[-1], Stop)


def parts_on_the_road(path):
    """Each beginning of the path that ends with a link, from the truck's own on."""
    return [path[:n] for n in range(len(path) + 1) if not ends_at_stop(path[:n])]


def in_line(first, middle, last):
    return all(abs(a + c - 2 * b) < 1e-6 for a, b, c in zip(first, middle, last, strict=True))
