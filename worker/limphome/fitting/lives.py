"""Lives as they were seen: some to their end, and the others only so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats


class LengthCounts(NamedTuple):
    """Natural logarithms of lengths, and how many cases have each."""

    log_lengths: Floats
    counts: Floats

    @classmethod
    def of(cls, lengths: Floats) -> "LengthCounts":
        distinct, counts = np.unique(lengths, return_counts=True)
        return cls(log_lengths=np.log(distinct), counts=counts.astype(float))

    @classmethod
    def joined(cls, tallies: Sequence["LengthCounts"]) -> "LengthCounts":
        return cls(
            log_lengths=np.concatenate([tally.log_lengths for tally in tallies]),
            counts=np.concatenate([tally.counts for tally in tallies]),
        )

    def grouped(self, most: int) -> "LengthCounts":
        """Near lengths are merged at their mean, so the error is of the order of a group's width squared."""
        if len(self.counts) <= most:
            return self
        counts, edges = np.histogram(self.log_lengths, most, weights=self.counts)
        sums, _ = np.histogram(self.log_lengths, edges, weights=self.counts * self.log_lengths)
        return LengthCounts(log_lengths=sums[counts > 0] / counts[counts > 0], counts=counts[counts > 0])


class Lives(NamedTuple):
    ended: LengthCounts  # in a breakdown
    survived: LengthCounts  # right-censored

    @classmethod
    def of(cls, lengths: Floats, broke_down: Bools) -> "Lives":
        """Every length must be above 0."""
        return cls(ended=LengthCounts.of(lengths[broke_down]), survived=LengthCounts.of(lengths[~broke_down]))

    @classmethod
    def pooled(cls, several: Sequence["Lives"]) -> "Lives":
        return cls(
            ended=LengthCounts.joined([lives.ended for lives in several]),
            survived=LengthCounts.joined([lives.survived for lives in several]),
        )

    @property
    def breakdowns(self) -> int:
        return int(self.ended.counts.sum())

    @property
    def cases(self) -> int:
        return self.breakdowns + int(self.survived.counts.sum())

    @property
    def log_exposure_per_breakdown(self) -> float:
        """The mean of an exponential life, which is a fair first guess at any."""
        both = LengthCounts.joined(self)
        return float(np.log(both.counts @ np.exp(both.log_lengths) / max(self.breakdowns, 1)))

    def grouped(self, most: int) -> "Lives":
        return Lives(ended=self.ended.grouped(most), survived=self.survived.grouped(most))
