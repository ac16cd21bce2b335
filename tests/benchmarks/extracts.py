"""Import each extract, and answer 100 seeded GPS alarms on it. Name extracts to run only those."""

import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import limphome
from tests.support.extracts import EXTRACTS, TIME_ZONES, gps_alarms, import_extract, is_true_refusal

ALARMS = 100


def answer_all(site):
    """Prints the figures, and returns how many refusals were not true."""
    sizes_kb, refusals = [], Counter()
    for alarm in gps_alarms(site, ALARMS):
        try:
            sizes_kb.append(len(limphome.decide(site, alarm).model_dump_json().encode()) / 1000)
        except limphome.MessageError as error:
            true = is_true_refusal(site, alarm, error.reason)
            refusals[true] += 1
            print(f"  {alarm['alarm_id']}: {error.reason}, {'true' if true else 'NOT TRUE'}: {error}")
    print(f"  {len(sizes_kb)} answered, {refusals[True]} refused truly, {refusals[False]} refused wrongly")
    print(f"  a recommendation: median {statistics.median(sizes_kb):.0f} kB, largest {max(sizes_kb):.0f} kB")
    return refusals[False]


def main(names=tuple(TIME_ZONES)):
    if not EXTRACTS.is_dir():
        sys.exit(f"needs the extracts in {EXTRACTS}")
    wrong = 0
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            start_s = time.process_time()
            site = limphome.load_site(import_extract(name, Path(folder, name)))
        print(f"{name}: {len(site.network.links):,} links, import {time.process_time() - start_s:.0f} CPU s")
        wrong += answer_all(site)
    if wrong:
        sys.exit(f"{wrong} alarms were refused for a reason that is not true")


if __name__ == "__main__":
    main(sys.argv[1:] or tuple(TIME_ZONES))
