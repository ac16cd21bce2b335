"""`make bench`: every ratio with a target. It needs an idle machine. Name parts to run only those."""

import os
import sys
import tempfile
from importlib import import_module

from tests.benchmarks.measure import print_rows
from tests.support.extracts import EXTRACTS

PARTS = (
    "pipeline",
    "sweep",
    "porto",
    "fronts",
    "many_workshops",
    "ways_out",
    "country",
    "live_traffic",
    "traffic_reading",
    "drawing",
    "opening",
    "importing",
    "fit_coverage",
    "fit_fleet",
    "fit_scale",
)

if not (EXTRACTS / "porto.osm.pbf").exists():
    sys.exit(f"make bench needs an OpenStreetMap extract of Porto at {EXTRACTS / 'porto.osm.pbf'}")
if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"there is no part {', '.join(sorted(unknown))}. The parts are {', '.join(PARTS)}")

with tempfile.TemporaryDirectory() as cache:
    os.environ.setdefault("LIMPHOME_CACHE_DIR", cache)
    rows = []
    for part in sys.argv[1:] or PARTS:
        for row in import_module(f"tests.benchmarks.{part}").rows():
            print(f"{row.name}: {row.value:.3g} ({row.note})", file=sys.stderr)
            rows.append(row)
print_rows(rows)
