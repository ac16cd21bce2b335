"""Reading the national Dutch minute, against parsing it into one tree and doing nothing with it."""

import sys

from tests.benchmarks.measure import Row, print_rows
from tests.benchmarks.own_process import usage_of
from tests.support.traffic_files import DUTCH_MINUTE

_READ = """
import sys
from limphome.feeds.traffic.formats import FORMATS
FORMATS["datex2"]().read(open(sys.argv[1], "rb"), "minute")
"""
_PARSE = """
import gzip, sys
import limphome.feeds.traffic.formats
from lxml import etree
etree.parse(gzip.open(sys.argv[1]))
"""


def rows():
    read, parse = (usage_of([sys.executable, "-c", code, DUTCH_MINUTE]) for code in (_READ, _PARSE))
    yield Row(
        "Dutch minute: time to read / to parse",
        [read.cpu_s / parse.cpu_s],
        at_most=4,
        note=f"{read.cpu_s:.1f} s and {parse.cpu_s:.1f} s, with Python's start",
    )
    yield Row(
        "Dutch minute: memory to read / to parse",
        [read.peak_mb / parse.peak_mb],
        at_most=0.4,
        note=f"{read.peak_mb:.0f} MB and {parse.peak_mb:.0f} MB",
    )


if __name__ == "__main__":
    print_rows(list(rows()))
