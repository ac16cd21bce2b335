"""Alarms on a generated network of 1.3 million links: their time over Porto's, and a worker's memory."""

import re
import statistics
import tempfile
from pathlib import Path

import limphome
from limphome.stages.warm_up import warm_up
from tests.benchmarks.measure import Row, print_rows, seconds
from tests.support.extracts import gps_alarms, import_extract
from tests.support.grid_site import write_site
from tests.support.services import loaded_service

LINKS = 1_300_000
ALARMS = 15


def rows():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_site(folder, LINKS)
        porto_s = statistics.median(
            _alarm_times_s(limphome.load_site(import_extract("porto", folder / "porto")))
        )
        site = limphome.load_site(folder)
        times_s = _alarm_times_s(site)
        note = f"{statistics.median(times_s):.2f} s, {porto_s:.2f} s"
        yield Row(
            "One alarm on 1.3 million links, over Porto", [s / porto_s for s in times_s], None, 15, note
        )
        yield Row(
            "A worker process's peak GB there", [_worker_peak_gb(folder, site)], None, 1.5, "with closures"
        )


def _alarm_times_s(site):
    warm_up(site)
    return [seconds(limphome.decide, site, alarm) for alarm in gps_alarms(site, ALARMS)]


def _worker_peak_gb(folder, site):
    """Linux's high-water mark of resident memory, so the start-up counts too."""
    with loaded_service(folder, folder) as service:
        service.start("ingress")
        worker = service.start_worker()
        for number, alarm in enumerate(gps_alarms(site, ALARMS)):
            if number % 5 == 4:
                closure = {"type": "traffic", "link_id": site.link_id(number * 50_000), "closed": True}
                service.write("state", closure | {"time": alarm["time"]})
            service.ask(alarm)
        pids = [worker.popen.pid, *(child.pid for child in worker.children())]
        marks = (re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()) for pid in pids)
        return max(int(mark[1]) for mark in marks) * 1024 / 1e9


if __name__ == "__main__":
    print_rows(rows())
