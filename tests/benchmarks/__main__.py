"""`make bench`: every ratio with a target. It needs an idle machine and about ten minutes."""

import os
import sys
import tempfile

from tests.benchmarks import fronts, large_network, pipeline, porto, sweep
from tests.benchmarks.measure import print_rows
from tests.support.extracts import EXTRACTS

if not (EXTRACTS / "porto.osm.pbf").exists():
    sys.exit(f"make bench needs an OpenStreetMap extract of Porto at {EXTRACTS / 'porto.osm.pbf'}")

with tempfile.TemporaryDirectory() as cache:
    os.environ["LIMPHOME_CACHE_DIR"] = cache
    rows = []
    for benchmark in (pipeline, sweep, porto, fronts, large_network):
        for row in benchmark.rows():
            print(f"{row.name}: {row.value:.3g} ({row.note})", file=sys.stderr)
            rows.append(row)
print_rows(rows)
