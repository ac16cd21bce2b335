"""Lives as they were seen: some to their end, and the others only so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats


class Tally(NamedTuple):
    """Natural logarithms of lengths, and how many cases have each."""

    log_lengths: Floats
    counts: Floats

    @classmethod
    def of(cls, lengths: Floats) -> "Tally":
        distinct, counts = np.unique(lengths, return_counts=True)
        return cls(log_lengths=np.log(distinct), counts=counts.astype(float))

    @classmethod
    def joined(cls, tallies: Sequence["Tally"]) -> "Tally":
        return cls(
            log_lengths=np.concatenate([tally.log_lengths for tally in tallies]),
            counts=np.concatenate([tally.counts for tally in tallies]),
        )

    def grouped(self, most: int) -> "Tally":
        """Near lengths are merged at their mean, so the error is of the order of a group's width squared."""
        if len(self.counts) <= most:
            return self
        counts, edges = np.histogram(self.log_lengths, most, weights=self.counts)
        sums, _ = np.histogram(self.log_lengths, edges, weights=self.counts * self.log_lengths)
        return Tally(log_lengths=sums[counts > 0] / counts[counts > 0], counts=counts[counts > 0])


class Lives(NamedTuple):
    ended: Tally  # in a breakdown
    survived: Tally  # right-censored

    @classmethod
    def of(cls, lengths: Floats, broke_down: Bools) -> "Lives":
        """Every length must be above 0."""
        return cls(ended=Tally.of(lengths[broke_down]), survived=Tally.of(lengths[~broke_down]))

    @classmethod
    def pooled(cls, several: Sequence["Lives"]) -> "Lives":
        return cls(
            ended=Tally.joined([lives.ended for lives in several]),
            survived=Tally.joined([lives.survived for lives in several]),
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
        both = Tally.joined(self)
        return float(np.log(both.counts @ np.exp(both.log_lengths) / max(self.breakdowns, 1)))

    def grouped(self, most: int) -> "Lives":
        return Lives(ended=self.ended.grouped(most), survived=self.survived.grouped(most))
