"""What `valhalla_build.py` runs in Valhalla's own environment. Arguments and results are JSON."""

import json
import sys
import time
from pathlib import Path

import valhalla


def configure(tiles, settings):
    """Write the default settings, and return the folder of Valhalla's programs."""
    Path(settings).write_text(json.dumps(valhalla.get_config(tile_extract="", tile_dir=tiles)))
    return str(Path(valhalla.__file__).with_name("bin"))


def time_matrices(settings, workshops, trips):
    actor = valhalla.Actor(Path(settings))

    def seconds(truck, customer):
        start_s = time.perf_counter()
        try:
            actor.matrix({"sources": [truck], "targets": workshops, "costing": "truck"})
            actor.matrix({"sources": workshops, "targets": [customer], "costing": "truck"})
        except RuntimeError:
            return None
        return time.perf_counter() - start_s

    for trip in trips[:3]:  # loads the tiles
        seconds(*trip)
    return [seconds(*trip) for trip in trips]


if __name__ == "__main__":
    job = {"configure": configure, "time_matrices": time_matrices}[sys.argv[1]]
    print(json.dumps(job(**json.load(sys.stdin))))
