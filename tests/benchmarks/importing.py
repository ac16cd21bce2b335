"""`import osm` on Porto against Valhalla's tile build, and on the country against Porto.

Each runs in a process of its own on one core. An import starts with no site in its cache, and includes the
program's start and the loading of the site that checks it. Times are CPU seconds.
"""

import statistics
import tempfile
from pathlib import Path

from tests.benchmarks.measure import Row, print_rows
from tests.benchmarks.own_process import usage_of
from tests.benchmarks.valhalla_build import build_tiles
from tests.support.country import FULL_LINKS, country_files, import_command
from tests.support.extracts import EXTRACTS, write_workshops

RUNS = 3
PORTO = EXTRACTS / "porto.osm.pbf"
_MEASURES = (("time", "cpu_s", "{:.1f} s"), ("peak memory", "peak_mb", "{:,.0f} MB"))


def rows(country_links=FULL_LINKS):
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        sheet = Path(folder, "workshops.csv")
        write_workshops("porto", sheet)
        _, porto_links = _import(PORTO, sheet)  # compiles the kernels, which happens once after installing
        for run in range(RUNS):
            ours.append(_import(PORTO, sheet)[0])
            theirs.append(build_tiles(PORTO, Path(folder, f"tiles-{run}")))
    for name, field, form in _MEASURES:
        sides = [[getattr(usage, field) for usage in side] for side in (ours, theirs)]
        ratios = [one / other for one, other in zip(*sides, strict=True)]
        note = ", ".join(form.format(statistics.median(side)) for side in sides)
        yield Row(f"Importing Porto, over Valhalla's tile build: {name}", ratios, at_most=2, note=note)

    country, links = _import(*country_files(country_links))
    for name, field, form in _MEASURES:
        whole = getattr(country, field)
        ratios = [(whole / links) / (getattr(porto, field) / porto_links) for porto in ours]
        note = f"{form.format(whole)} for {links:,} links; Porto has {porto_links:,}"
        yield Row(f"The import's {name} for each link, country over Porto", ratios, at_most=1.3, note=note)


def _import(map_file, sheet):
    """What it took, and how many links it made."""
    with tempfile.TemporaryDirectory() as folder:
        site = Path(folder, "site")
        usage = usage_of(import_command(map_file, sheet, site), LIMPHOME_CACHE_DIR=str(Path(folder, "cache")))
        with (site / "link.csv").open("rb") as file:
            return usage, sum(1 for _ in file) - 1


if __name__ == "__main__":
    print_rows(rows())
