"""Porto with 1,000 workshops, over Porto with 12."""

import tempfile
from pathlib import Path

import limphome
from limphome.stages.warm_up import warm_up
from tests.benchmarks.measure import paired_row, print_rows, seconds_in_turn
from tests.benchmarks.starting import start_rows
from tests.support.extracts import gps_alarms, import_extract

ALARMS = 40
WHAT = "Porto with 1,000 workshops, over 12"


def rows():
    with tempfile.TemporaryDirectory() as name:
        folders = [import_extract("porto", Path(name, str(count)), workshops=count) for count in (1000, 12)]
        sites = list(map(limphome.load_site, folders))
        alarms = gps_alarms(sites[1], ALARMS)
        for site in sites:
            warm_up(site)
        yield paired_row(f"An alarm: {WHAT}", *seconds_in_turn(limphome.decide, sites, alarms), at_most=1.5)
        yield from start_rows(WHAT, *folders, alarms[0], at_most=2)


if __name__ == "__main__":
    print_rows(rows())
