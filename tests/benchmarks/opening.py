"""How long the live page takes to open with 2,000 open alarms, over the time with 20. It needs Chromium.

The page is open once its list is filled, and its map has the roads and the trucks. Every truck has reported a
position, so that the gateway must read that too.
"""

import tempfile
import time
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path

import limphome
from limphome.web.page.roads.build import road_tiles
from tests.benchmarks.measure import paired_row, print_rows
from tests.support.browsers import chromium, find_chromium, wait_for_roads, watched_page
from tests.support.extracts import gps_alarms, import_extract
from tests.support.gateways import start_gateway
from tests.support.services import loaded_service

FEW, MANY = 20, 2000
RUNS, FIRST_RUNS = 9, 3
TARGET = 2
# A gateway reads the open alarms as it starts, and nobody opens the page sooner than this.
START_UP_S = 3
IS_OPEN = "() => document.querySelector('#alarms a') && document.querySelector('.vehicle-pin')"


def rows():
    if not find_chromium():
        print("Opening the page is left out: it needs Chromium on the PATH")
        return
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        site_folder = import_extract("harrisburg", Path(name) / "site")
        site = limphome.load_site(site_folder)
        road_tiles(site)
        # Some random alarms have no route.
        alarms = gps_alarms(site, MANY * 11 // 10)
        services = [
            _with_open_alarms(stack, Path(name) / str(count), site_folder, alarms, count)
            for count in (MANY, FEW)
        ]
        browser = stack.enter_context(chromium())
        first_s = [[_first_opening_s(browser, each) for each in services] for _ in range(FIRST_RUNS)]
        later_s = [[_opening_s(browser, each.gateway) for each in services] for _ in range(RUNS)]
    subject = f"with {MANY:,} open alarms over {FEW}"
    yield paired_row(f"Time until the page is open, {subject}", *zip(*later_s, strict=True), at_most=TARGET)
    name = f"The same for the first page after the gateway has started, {subject}"
    yield paired_row(name, *zip(*first_s, strict=True), at_most=TARGET)


def _with_open_alarms(stack, folder, site_folder, alarms, count):
    folder.mkdir()
    service = stack.enter_context(loaded_service(folder, site_folder, replan_interval_s=3600))
    helpers = [service.start("ingress"), service.start_worker(concurrency=2)]
    unsent = list(alarms)
    while (lacking := count - service.redis.hlen(service.key("open"))) and unsent:
        batch, unsent = unsent[:lacking], unsent[lacking:]
        service.write("alarms", *batch)
        service.wait_settled(timeout_s=900)
        service.write("state", *map(_position_after, batch))
        service.wait_settled()
    assert not lacking
    for process in helpers:
        process.stop()
    service.gateway = None
    return service


def _position_after(alarm):
    time = (datetime.fromisoformat(alarm["time"]) + timedelta(seconds=10)).isoformat()
    return {
        "type": "position",
        "vehicle_id": alarm["vehicle_id"],
        "time": time,
        "location": alarm["location"],
    }


def _first_opening_s(browser, service):
    if service.gateway:
        service.gateway.process.stop()
    service.gateway = start_gateway(service)
    time.sleep(START_UP_S)
    return _opening_s(browser, service.gateway)


def _opening_s(browser, gateway):
    """In a browser with an empty cache."""
    with watched_page(browser) as page:
        start = time.perf_counter()
        page.goto(gateway.url)
        page.wait_for_function(IS_OPEN)
        wait_for_roads(page)
        return time.perf_counter() - start


if __name__ == "__main__":
    print_rows(rows())
