"""From a process's start to its first answer, on a site that is already compiled."""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import Row, seconds
from tests.support.services import loaded_service

RUNS = 3


def start_rows(what, folder, usual_folder, alarm, at_most):
    for process, timer in (("a worker", _worker_starts_s), ("`decide`", _decide_starts_s)):
        sides = [timer(site, alarm)[1:] for site in (folder, usual_folder)]  # the first fills the caches
        yield Row(
            f"From the start of {process} to its first answer: {what}",
            [one / other for one, other in zip(*sides, strict=True)],
            at_most=at_most,
            note=", ".join(f"{statistics.median(side):.2f} s" for side in sides),
        )


def _decide_starts_s(site, alarm):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "alarm.json")
        file.write_text(json.dumps(alarm))
        command = [sys.executable, "-m", "limphome", "decide", "--site", site, file]
        return [seconds(subprocess.run, command, check=True, capture_output=True) for _ in range(RUNS + 1)]


def _worker_starts_s(site, alarm):
    with tempfile.TemporaryDirectory() as folder, loaded_service(folder, site) as service:
        service.start("ingress")

        def start_and_ask(run):
            service.start_worker()
            service.ask(alarm | {"alarm_id": f"start-{run}", "vehicle_id": f"start-{run}"})

        times_s = []
        for run in range(RUNS + 1):
            times_s.append(seconds(start_and_ask, run))
            service.processes[-1].stop()
        return times_s
