"""The remaining life, cut into small slices of probability."""

import math
from itertools import pairwise

KM_PER_MILE = 1.609344
# Cutting at these shares too keeps a very narrow distribution as exact as a wide one.
SHARES = [1e-7, 1e-5, 1e-3, 0.01, *(n / 10 for n in range(1, 10)), 0.99, 0.999, 1 - 1e-5, 1 - 1e-7]


class Life:
    """Amounts are km, or hours of driving if `in_hours`."""

    def __init__(self, spec):
        self.spec = spec
        self.in_hours = spec["unit"] == "h"
        self.scale = KM_PER_MILE if spec["unit"] == "mi" else 1
        if spec["distribution"] == "samples":
            lives = [math.inf if value is None else value * self.scale for value in spec["values"]]
            self.samples = [life for life in lives if life > 0]
        else:
            self.samples = None
            self.landmarks = [self.quantile(share) for share in SHARES]

    def failed_by(self, amount):
        """P(S <= amount | S > 0)."""
        if amount <= 0:
            return 0
        spec, value = self.spec, amount / self.scale
        if spec["distribution"] == "exponential":
            return -math.expm1(-value / spec["mean"])
        if spec["distribution"] == "weibull":
            return -math.expm1(-math.exp(min(50, spec["shape"] * math.log(value / spec["scale"]))))
        if spec["distribution"] == "lognormal":
            variance = math.log1p((spec["std"] / spec["mean"]) ** 2)
            return normal((math.log(value / spec["mean"]) + variance / 2) / math.sqrt(variance))
        below_zero = normal(-spec["mean"] / spec["std"])
        return (normal((value - spec["mean"]) / spec["std"]) - below_zero) / (1 - below_zero)

    def quantile(self, share):
        low, high = 0, 1e9
        for _ in range(80):
            middle = (low + high) / 2
            low, high = (middle, high) if self.failed_by(middle) < share else (low, middle)
        return high

    def slices(self, start, end, count):
        """(probability, mean life) for `count` or more slices of the lives in (start, end]."""
        if self.samples:
            return [(1 / len(self.samples), life) for life in self.samples if start < life <= end]
        if start == end:
            return []
        marks = [start, *(mark for mark in self.landmarks if start < mark < end), end]
        found = []
        for low, high in pairwise(marks):
            mass = self.failed_by(high) - self.failed_by(low)
            parts = math.ceil(count * max((high - low) / (end - start), mass)) if mass > 1e-13 else 0
            width = (high - low) / max(parts, 1)
            found += [self.slice(low + n * width, low + (n + 1) * width) for n in range(parts)]
        return found

    def slice(self, low, high):
        before = self.failed_by(low)
        mass = self.failed_by(high) - before
        if mass <= 0:
            return 0, high
        # The mean is `high` less the area under the slice's own distribution function, by Simpson's rule.
        by_middle = (self.failed_by((low + high) / 2) - before) / mass
        return mass, high - (high - low) * (4 * by_middle + 1) / 6


def normal(z):
    return math.erfc(-z / math.sqrt(2)) / 2
