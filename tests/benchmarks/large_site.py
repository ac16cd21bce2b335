"""Time and memory to compile, store and load a large site, and to snap to it.

    python -m tests.benchmarks.large_site [LINKS]

Each step runs in a process of its own, so that its peak memory is its own.
"""

import csv
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from limphome.site.geometry import shapes, snap
from limphome.site.reader import load_site
from limphome.site.storage.pieces import cut_site, open_site
from tests.support.grid_site import write_site


def bare_csv_pass(folder):
    with (folder / "link.csv").open(newline="") as file:
        for _ in csv.reader(file):
            pass


def first_load(folder):
    load_site(folder)


def cached_load(folder):
    load_site(folder)


def load_after_a_workshop_edit(folder):
    workshops = folder / "workshops.csv"
    workshops.write_text(workshops.read_text().replace(",2,4", ",3,4"))
    load_site(folder)


def cut_into_pieces(folder):
    contents, pieces = cut_site(load_site(folder))
    (folder / "stored").mkdir()
    (folder / "stored" / "contents").write_bytes(contents)
    size = sum((folder / "stored" / name).write_bytes(piece.content()) for name, piece in pieces.items())
    return f"{size / 1e6:.0f} MB"


def open_on_another_machine(folder):
    os.environ["LIMPHOME_CACHE_DIR"] = str(folder / "other cache")
    stored = folder / "stored"
    open_site(
        (stored / "contents").read_bytes(), lambda names: ((stored / name).read_bytes() for name in names)
    )


def snap_and_draw(folder):
    site = load_site(folder)
    links = np.random.default_rng(2).integers(len(site.network.links), size=500)
    points = [shapes.point_on_link(site, link, 0.1) for link in links]
    route = np.array([site.links_between(node, node + 1)[0] for node in range(50)] * 6, np.int32)
    shapes.route_polyline(site, route)
    timings = {
        "truck": lambda lat, lon: snap.snap_truck(site, lat, lon, 45),
        "place": lambda lat, lon: snap.snap_place(site, lat, lon, "customer"),
        "polyline of 300 links": lambda lat, lon: shapes.route_polyline(site, route),
    }
    results = []
    for name, call in timings.items():
        start = time.process_time()
        for point in points:
            call(*point)
        results.append(f"{name} {(time.process_time() - start) / len(points) * 1000:.2f} ms")
    return ", ".join(results)


def measure(step, folder):
    start = time.process_time()
    note = step(folder)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, note or ""


def main():
    steps = (
        bare_csv_pass,
        first_load,
        cached_load,
        load_after_a_workshop_edit,
        cut_into_pieces,
        open_on_another_machine,
        snap_and_draw,
    )
    with (
        tempfile.TemporaryDirectory() as name,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        folder = Path(name)
        pool.apply(write_site, (folder, int(sys.argv[1]) if sys.argv[1:] else 1_300_000))
        print(f"link.csv: {(folder / 'link.csv').stat().st_size / 1e6:.0f} MB")
        bare_s = None
        for step in steps:
            seconds, peak_mb, note = pool.apply(measure, (step, folder))
            bare_s = bare_s or seconds
            time_taken = f"{seconds:6.1f} CPU s {seconds / bare_s:5.1f}× bare"
            print(f"{step.__name__:28}{time_taken} {peak_mb:6.0f} MB peak  {note}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["LIMPHOME_CACHE_DIR"] = cache
        main()
