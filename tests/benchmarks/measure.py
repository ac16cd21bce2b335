"""A benchmark yields rows, each a ratio whose two sides were measured in the same run."""

import statistics
import time
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table


class Row(NamedTuple):
    name: str
    ratios: list[float]
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""
    average: object = statistics.median

    @property
    def value(self):
        return self.average(self.ratios)

    @property
    def target(self):
        if self.at_least is None and self.at_most is None:
            return ""
        if self.at_least is not None and self.at_most is not None:
            return f"{self.at_least:g} to {self.at_most:g}"
        return f">= {self.at_least:g}" if self.at_most is None else f"<= {self.at_most:g}"

    @property
    def met(self):
        is_too_low = self.at_least is not None and not self.value >= self.at_least
        is_too_high = self.at_most is not None and not self.value <= self.at_most
        return not (is_too_low or is_too_high)


def paired_row(name, times_s, other_times_s, at_most=None):
    ratios = [one / other for one, other in zip(times_s, other_times_s, strict=True)]
    note = ", ".join(f"{statistics.median(side) * 1e3:.3g} ms" for side in (times_s, other_times_s))
    return Row(name, ratios, at_most=at_most, note=note)


def seconds(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def seconds_in_turn(work, sites, alarms):
    """For each site, the times of all alarms. The sites take turns, so a slow moment hits them alike."""
    return list(zip(*([seconds(work, site, alarm) for site in sites] for alarm in alarms), strict=True))


def print_rows(rows):
    table = Table("Ratio", "Result", "Least to most", "Runs", "Target", "Met", "Sides", box=box.MARKDOWN)
    for row in rows:
        spread = f"{_figure(min(row.ratios))} to {_figure(max(row.ratios))}"
        met = ("yes" if row.met else "NO") if row.target else ""
        table.add_row(row.name, _figure(row.value), spread, str(len(row.ratios)), row.target, met, row.note)
    Console(width=220, markup=False).print(table)


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
