"""Alarms with a van, spare trucks and a driver's hours, over the same alarms with none. In CPU time."""

import tempfile
import time
from pathlib import Path

import limphome
from limphome.stages.warm_up import warm_up
from tests.benchmarks.measure import paired_row, print_rows
from tests.support.extracts import gps_alarms, import_extract, tour_alarms
from tests.support.vans_and_spares import calling_on_all_three, with_ways_out

ALARMS = 40
TOURS = 15
MANY_SPARES = 200


def rows():
    with tempfile.TemporaryDirectory() as scratch:
        folder = import_extract("porto", Path(scratch, "porto"))
        plain = limphome.load_site(folder)
        few, many = (
            limphome.load_site(with_ways_out(folder, Path(scratch, str(count)), spares=count))
            for count in (3, MANY_SPARES)
        )
    alarms, tours = gps_alarms(plain, ALARMS), tour_alarms(plain, TOURS, stops=10)
    yield _row("A Porto alarm with a van, 3 spares and hours, over one with none", few, plain, alarms, 2)
    yield _row(f"The same with {MANY_SPARES} spares", many, plain, alarms, 2)
    yield _row("A tour of ten stops with a van, 3 spares and hours, over one with none", few, plain, tours)


def _row(name, site, plain, alarms, at_most=None):
    for each in (site, plain):
        warm_up(each)
    pairs = [
        (_cpu_seconds(site, with_all), _cpu_seconds(plain, alarm))
        for with_all, alarm in zip(calling_on_all_three(alarms), alarms, strict=True)
    ]
    return paired_row(name, *zip(*pairs, strict=True), at_most=at_most)


def _cpu_seconds(site, alarm):
    start = time.process_time()
    limphome.decide(site, alarm)
    return time.process_time() - start


if __name__ == "__main__":
    print_rows(rows())
