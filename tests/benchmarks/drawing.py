"""The live page and the report on the country, over Porto. It needs Chromium.

Porto lies in the middle of the country, so both sides draw the same local alarm.
"""

import math
import statistics
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import psutil

import limphome
from limphome.messages.recommendation import Recommendation
from limphome.web.page.report import render_report
from limphome.web.page.roads.build import cut_into_tiles, road_tiles
from tests.benchmarks.measure import Row, print_rows, seconds
from tests.support.browsers import chromium, find_chromium, wait_for_roads, watched_page
from tests.support.country import country_site
from tests.support.extracts import gps_alarms, import_extract
from tests.support.gateways import start_gateway
from tests.support.services import loaded_service

RUNS = 9
TARGET = 1.5
# In a straight line, which is some 400 km by road.
LONG_TRIP_KM = 330
PAGE_TIME = "Time until the page's map is drawn"
PAGE_BYTES = "Bytes that the page loads"
WRITE_TIME = "Time to write a report"
OPEN_TIME = "Time until a report's map is drawn"
REPORT_BYTES = "A report's size"
UNITS = {PAGE_TIME: "ms", PAGE_BYTES: "kB", WRITE_TIME: "ms", OPEN_TIME: "ms", REPORT_BYTES: "kB"}
BYTES_LOADED = "performance.getEntriesByType('resource').reduce((sum, each) => sum + each.transferSize, 0)"


class Scene:
    """One answer on one site, with a gateway that serves it."""

    def __init__(self, site, gateway, answer, report_file):
        self.site, self.gateway, self.answer, self.report_file = site, gateway, answer, report_file
        self.figures = defaultdict(list)

    def measure(self, browser):
        """Each page opens in a browser with an empty cache."""
        with watched_page(browser) as page:
            url = f"{self.gateway.url}/#alarm={self.answer.alarm_id}"
            self.figures[PAGE_TIME].append(_drawing_time_ms(page, url))
            self.figures[PAGE_BYTES].append(page.evaluate(BYTES_LOADED) / 1000)
        self.figures[WRITE_TIME].append(1000 * seconds(self._write_report))
        self.figures[REPORT_BYTES].append(self.report_file.stat().st_size / 1000)
        with watched_page(browser) as page:
            self.figures[OPEN_TIME].append(_drawing_time_ms(page, self.report_file.as_uri()))

    def _write_report(self):
        self.report_file.write_bytes(render_report(self.site, self.answer).encode())


def rows():
    if not find_chromium():
        print("The page and the report are left out: they need Chromium on the PATH")
        return
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        porto_folder, country_folder = import_extract("porto", folder / "porto"), country_site()
        porto, country = limphome.load_site(porto_folder), limphome.load_site(country_folder)
        yield cutting_row(porto, country)

        [local] = gps_alarms(porto, 1)
        trip = _long_trip(country, local)
        [on_porto] = _scenes(stack, folder / "on-porto", porto_folder, [local])
        on_country, on_trip = _scenes(stack, folder / "on-country", country_folder, [local, trip])
        yield from scene_rows(on_porto, on_country, on_trip)


def cutting_row(porto, country):
    """It is done once on each machine, so the other rows leave it out."""
    porto_s, country_s = (seconds(cut_into_tiles, site.roads) for site in (porto, country))
    ratio = (country_s / len(country.roads.links)) / (porto_s / len(porto.roads.links))
    note = f"{country_s:.1f} s, {porto_s:.2f} s"
    return Row("Cutting the roads into tiles, for each link, on the country over Porto", [ratio], note=note)


def scene_rows(on_porto, on_country, on_trip):
    with chromium() as browser:
        for _ in range(RUNS):
            for scene in (on_porto, on_country, on_trip):
                scene.measure(browser)
    pick = on_trip.answer.decision(on_trip.answer.recommended)
    trip_km = sum(route.km for route in (pick.first_route, pick.tow_route, pick.second_route) if route)
    for figure in UNITS:
        yield _row(figure, "a local alarm", on_country, on_porto, TARGET)
    for figure in UNITS:
        yield _row(figure, f"a trip of {trip_km:.0f} km", on_trip, on_porto, None)

    country_mb, porto_mb = (_private_mb(scene.gateway) for scene in (on_country, on_porto))
    name = "The gateway's private memory after that, on the country over Porto"
    yield Row(name, [country_mb / porto_mb], at_most=TARGET, note=f"{country_mb:.0f} MB, {porto_mb:.0f} MB")


def _row(figure, alarm_kind, scene, on_porto, target):
    values, porto_values = scene.figures[figure], on_porto.figures[figure]
    return Row(
        f"{figure}: {alarm_kind} on the country, over a Porto alarm",
        [value / porto_value for value, porto_value in zip(values, porto_values, strict=True)],
        at_most=target,
        note=", ".join(f"{statistics.median(side):,.0f} {UNITS[figure]}" for side in (values, porto_values)),
    )


def _scenes(stack, folder, site_folder, alarms):
    folder.mkdir()
    service = stack.enter_context(loaded_service(folder, site_folder))
    helpers = [service.start("ingress"), service.start_worker()]
    answers = [Recommendation.model_validate(service.ask(alarm)) for alarm in alarms]
    for process in helpers:
        process.stop()
    site, gateway = limphome.load_site(site_folder), start_gateway(service)
    road_tiles(site)
    gateway.get("/page/roads/current")  # has it open the site
    return [Scene(site, gateway, answer, folder / f"{answer.alarm_id}.html") for answer in answers]


def _long_trip(country, local):
    """The local alarm, with its customer at a workshop far away."""
    truck = local["location"]

    def miss_km(place):
        east_deg = (place[1] - truck["lon"]) * math.cos(math.radians(truck["lat"]))
        return abs(111.2 * math.hypot(place[0] - truck["lat"], east_deg) - LONG_TRIP_KM)

    lat, lon = min((country.node_lat_lon(workshop.node) for workshop in country.workshops), key=miss_km)
    mission = local["mission"] | {"customer": {"lat": lat, "lon": lon}}
    return local | {"alarm_id": "long-trip", "vehicle_id": "far", "mission": mission}


def _drawing_time_ms(page, url):
    start = time.perf_counter()
    page.goto(url)
    wait_for_roads(page)
    return 1000 * (time.perf_counter() - start)


def _private_mb(gateway):
    """Without mapped files, which all processes share."""
    memory = psutil.Process(gateway.process.popen.pid).memory_info()
    return (memory.rss - memory.shared) / 1e6


if __name__ == "__main__":
    print_rows(rows())
