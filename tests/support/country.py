"""A made-up country: copies of the real extracts on a grid, joined by motorways and main roads.

`python -m tests.support.country OUT [--links N]` writes OUT/country.osm.pbf and OUT/workshops.csv. The copy
in the middle is Porto as it is, with its own ids and coordinates, and the 12 workshops of `write_workshops`.
"""

import argparse
import csv
import itertools
import math
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import osmium

from tests.support.country_joins import Joins
from tests.support.country_tiles import CELL_KM, KM_PER_DEGREE, Region, Tile
from tests.support.extracts import TIME_ZONES, write_workshops

FULL_LINKS = 5_000_000
FULL_WORKSHOPS = 500
TIME_ZONE = TIME_ZONES["porto"]
FOLDER_VARIABLE = "LIMPHOME_COUNTRY_DIR"
MAP_FILE = "country.osm.pbf"
SHEET_FILE = "workshops.csv"

# A little under what `import osm` makes of each, so that the country has at least the links asked for.
_LINKS = {"porto": 132_000, "rnv": 96_000, "heidelberg": 16_000, "harrisburg": 10_000}
_MIX = ("rnv", "porto", "heidelberg", "porto", "rnv", "porto", "harrisburg", "porto", "rnv", "porto")
_OPENING_HOURS = ("Mo-Fr 08:00-18:00", "Mo-Fr 07:00-19:00; Sa 08:00-13:00", "Mo-Sa 06:00-22:00")
_SHEET_COLUMNS = (
    *("workshop_id", "name", "lat", "lon"),
    *("repair_h", "breakdown_repair_h", "tow_dispatch_h", "opening_hours"),
)


def write_country(folder, links=FULL_LINKS, seed=1):
    """Write the map and the sheet of workshops into `folder`, and return their paths."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    rng = random.Random(seed)
    tiles = _lay_tiles(links, rng)
    _write_map(folder / MAP_FILE, [*tiles, Joins(tiles, rng)])
    _write_sheet(folder / SHEET_FILE, tiles, round(FULL_WORKSHOPS * links / FULL_LINKS), rng)
    return folder / MAP_FILE, folder / SHEET_FILE


def country_files(links=FULL_LINKS):
    """The map and the sheet, made once and kept under $LIMPHOME_COUNTRY_DIR, or else a temporary folder."""
    root = os.environ.get(FOLDER_VARIABLE) or Path(tempfile.gettempdir(), "limphome-country")
    folder = Path(root, f"{links}-links")
    if not (folder / SHEET_FILE).exists():  # it is written last
        write_country(folder, links)
    return folder / MAP_FILE, folder / SHEET_FILE


def country_site(links=FULL_LINKS):
    """The imported country's folder, made once and kept beside `country_files`."""
    map_file, sheet = country_files(links)
    site = map_file.with_name("site")
    if not (site / "site.toml").exists():
        subprocess.run(import_command(map_file, sheet, site), check=True, stdout=sys.stderr)
    return site


def import_command(map_file, sheet, site):
    program = Path(sys.executable).with_name("limphome")
    return [program, "import", "osm", map_file, "--out", site, "--time-zone", TIME_ZONE, "--workshops", sheet]


def _lay_tiles(links, rng):
    """From the middle outward, so that the country is round and Porto has neighbours on every side."""
    reach = math.isqrt(links // min(_LINKS.values())) + 1
    cells = sorted(itertools.product(range(-reach, reach + 1), repeat=2), key=lambda cell: math.hypot(*cell))
    names = ["porto"]
    while sum(map(_LINKS.get, names)) < links:
        names.append(_MIX[(len(names) - 1) % len(_MIX)])
    names[1:] = rng.sample(names[1:], len(names) - 1)

    regions = {name: Region(name) for name in set(names)}
    home_lat, home_lon = regions["porto"].centre
    tiles = []
    for number, (name, (row, column)) in enumerate(zip(names, cells, strict=False)):
        lat = home_lat + row * CELL_KM / KM_PER_DEGREE
        lon = home_lon + column * CELL_KM / (KM_PER_DEGREE * math.cos(math.radians(lat)))
        tiles.append(Tile(regions[name], number, (row, column), (lat, lon)))
    return tiles


def _write_map(path, parts):
    """Each part gives its records as OPL text, which osmium converts far faster than it takes objects."""
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for kind in ("nodes_opl", "ways_opl", "relations_opl"):
            for part in parts:
                if text := getattr(part, kind)():
                    records = osmium.io.FileBuffer(text.encode(), "opl")
                    with osmium.io.Reader(records) as reader:
                        osmium.apply(reader, writer)


def _write_sheet(path, tiles, count, rng):
    with tempfile.TemporaryDirectory() as folder:
        write_workshops("porto", Path(folder, SHEET_FILE))
        rows = list(csv.reader(Path(folder, SHEET_FILE).read_text().splitlines()))[1:]
    others = tiles[1:]
    spots = [tile.workshop_spots() for tile in others]
    weights = [math.sqrt(_LINKS[tile.region.name]) for tile in others]  # a small town has some too
    while others and len(rows) < count:
        [choices] = rng.choices(spots, weights)
        nudge_deg = np.array([rng.uniform(-30, 30), rng.uniform(-30, 30)]) / 111_000
        lat, lon = (rng.choice(choices) + nudge_deg).round(6).tolist()
        number = len(rows) + 1
        repair_h = rng.choice([1.5, 2, 2.5, 3])
        hours = rng.choice(_OPENING_HOURS) if number % 3 == 0 else ""
        rows.append([f"W{number}", f"Workshop {number}", lat, lon, repair_h, 2 * repair_h, 0.25, hours])
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_SHEET_COLUMNS)
        writer.writerows([*row, ""][: len(_SHEET_COLUMNS)] for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder to write to")
    parser.add_argument("--links", type=int, default=FULL_LINKS, help="the least number of links")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    print(*write_country(arguments.out, arguments.links, arguments.seed), sep="\n")


if __name__ == "__main__":
    main()
