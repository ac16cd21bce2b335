"""How often places land on the right road of the real extracts, and how long that takes."""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import limphome
from limphome.messages.road_place import RoadPlace
from limphome.site.matching import Match, match_places, stretch_of
from tests.support import road_places
from tests.support.extracts import EXTRACTS, TIME_ZONES, import_extract

STRETCHES = 500
POINTS = 20_000
MIN_MATCHED = 0.95
MAX_WRONG = 0.01


def timed(site, places):
    """The results, and the CPU milliseconds for each place."""
    match_places(site, places[:5])  # compiles the kernels
    start_s = time.process_time()
    results = match_places(site, places)
    return results, 1000 * (time.process_time() - start_s) / len(places)


def report(name, verdicts, ms):
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common())
    print(f"  {name}: {counts}; {ms:.3g} ms each", flush=True)


def stretches_meet_targets(flat, seed=1):
    stretches = road_places.main_stretches(flat, STRETCHES, seed)
    met = True
    for step_m, form in ((None, "two ends"), (30, "full line")):
        for with_number in (True, False):
            rng = np.random.default_rng(seed)
            places = [
                road_places.told(flat, each, rng, with_number=with_number, step_m=step_m)
                for each in stretches
            ]
            results, ms = timed(flat.site, places)
            verdicts = Counter(
                road_places.verdict(flat, *pair) for pair in zip(stretches, results, strict=True)
            )
            report(f"{form}, {'with' if with_number else 'no'} number", verdicts, ms)
            met &= verdicts["right"] >= MIN_MATCHED * STRETCHES and verdicts["wrong"] < MAX_WRONG * STRETCHES
    return met


def points(flat, seed=1):
    """On main roads, with 5 m of noise on each axis, and the heading to within 10°."""
    rng = np.random.default_rng(seed)
    places, truths = [], []
    for stretch in road_places.main_stretches(flat, STRETCHES, seed):
        for at_m in rng.uniform(100, stretch.line.length - 100, POINTS // STRETCHES):
            here, ahead = (np.array(stretch.line.interpolate(at_m + more_m).coords[0]) for more_m in (0, 1))
            heading_deg = np.degrees(np.arctan2(*(ahead - here))) + rng.uniform(-10, 10)
            places.append(
                RoadPlace(flat.degrees([here + rng.normal(0, 5, 2)]), heading_deg, road=stretch.road)
            )
            truths.append(stretch.links)
    forms = {
        "points with a heading": places,
        "points with no heading": [place._replace(heading_deg=None) for place in places],
    }
    for name, told in forms.items():
        results, ms = timed(flat.site, told)
        verdicts = Counter(
            ("right" if result.links[0] in links else "wrong") if isinstance(result, Match) else result.cause
            for result, links in zip(results, truths, strict=True)
        )
        report(name, verdicts, ms)


def jams_meet_target(flat):
    jams = road_places.mannheim_jams()
    results, ms = timed(flat.site, jams)
    verdicts = road_places.jam_verdicts(flat, jams, results)
    report("jams", verdicts, ms)
    return verdicts["right"] >= MIN_MATCHED * (len(jams) - verdicts["not on the site"])


def detectors(flat):
    names, places = zip(*road_places.dutch_detectors(), strict=True)
    results, ms = timed(flat.site, places)
    verdicts = Counter(road_places.detector_verdict(flat, *pair) for pair in zip(names, results, strict=True))
    report("detectors", verdicts, ms)
    links = sorted({result.links[0] for result in results if isinstance(result, Match)})
    start_s = time.process_time()
    stretches = [stretch_of(flat.site, link) for link in links]
    ms = 1000 * (time.process_time() - start_s) / len(links)
    lengths_km = flat.site.network.links["length_km"]
    covered_km = lengths_km[list(set().union(*stretches))].sum()
    print(f"  {lengths_km[links].sum():.0f} km of links, {covered_km:.0f} km of stretches; {ms:.3g} ms each")


def main(names):
    if not EXTRACTS.is_dir():
        sys.exit(f"needs the extracts in {EXTRACTS}")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            print(name)
            flat = road_places.FlatMap(limphome.load_site(import_extract(name, Path(folder, name))))
            met &= stretches_meet_targets(flat)
            points(flat)
            if name == "rnv":
                met &= jams_meet_target(flat)
        print("thehague")
        detectors(
            road_places.FlatMap(limphome.load_site(road_places.import_the_hague(Path(folder, "hague"))))
        )
    if not met:
        sys.exit("a target was missed")


if __name__ == "__main__":
    main(sys.argv[1:] or tuple(TIME_ZONES))
