"""Alarms on the generated country, over alarms on Porto, which lies unchanged in its middle."""

import re
import statistics
import tempfile
from contextlib import suppress
from pathlib import Path

import limphome
from limphome.stages.warm_up import warm_up
from tests.benchmarks.measure import Row, paired_row, print_rows, seconds, seconds_in_turn
from tests.benchmarks.porto import after_changes
from tests.benchmarks.starting import start_rows
from tests.support.country import country_site
from tests.support.extracts import gps_alarms, import_extract, long_trips, tour_alarms
from tests.support.services import loaded_service

ALARMS = 40
TRIPS = 15
TRIP_KM = 400


def rows():
    with tempfile.TemporaryDirectory() as scratch:
        porto_folder, country_folder = import_extract("porto", Path(scratch, "porto")), country_site()
        porto, country = limphome.load_site(porto_folder), limphome.load_site(country_folder)
        for site in (porto, country):
            warm_up(site)
        # Other alarms first, since a worker that has run for a while has mapped the pages of the main roads.
        for alarm in (*gps_alarms(porto, TRIPS, seed=2), *long_trips(country, TRIPS, TRIP_KM, seed=2)):
            with suppress(limphome.MessageError):
                limphome.decide(country, alarm)
        local = gps_alarms(porto, ALARMS)
        local_s, porto_s = seconds_in_turn(limphome.decide, (country, porto), local)
        yield paired_row(
            "A local alarm on the country, over the same on Porto", local_s, porto_s, at_most=1.5
        )

        tours = tour_alarms(porto, TRIPS, stops=10)
        name = "A tour of ten stops on the country, over the same on Porto"
        yield paired_row(name, *seconds_in_turn(limphome.decide, (country, porto), tours))

        trips = long_trips(country, TRIPS, TRIP_KM)
        trips_s = [seconds(limphome.decide, country, trip) for trip in trips]
        name = f"A trip of {TRIP_KM} km on the country, over a Porto alarm"
        yield paired_row(name, trips_s, [statistics.median(porto_s)] * TRIPS, at_most=8)

        yield from after_changes(country, "the country", local, local_s, at_most=3)
        yield from start_rows("the country, over Porto", country_folder, porto_folder, local[0], at_most=4)
        yield _memory_row(scratch, country_folder, country, [*local[:TRIPS], *tours, *trips])


def _memory_row(scratch, folder, site, alarms):
    """Linux's anonymous memory, which leaves out the mapped files that all processes share."""
    most_mb = 0
    with loaded_service(scratch, folder) as service:
        service.start("ingress")
        worker = service.start_worker()
        for number, alarm in enumerate(alarms):
            change = [{"closed": True}, {"speed_kmh": 20}, {"flow": 500}][number % 3]
            link = {"type": "traffic", "link_id": site.link_id(number * 50_000), "time": alarm["time"]}
            service.write("state", link | change)
            service.ask(alarm | {"alarm_id": f"alarm-{number}", "vehicle_id": f"truck-{number}"})
            for pid in (worker.popen.pid, *(child.pid for child in worker.children())):
                size_kb = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]
                most_mb = max(most_mb, int(size_kb) * 1024 / 1e6)
    note = f"the most after any of {len(alarms)} alarms, tours and trips, each after an update"
    return Row("Private MB of a worker process on the country", [most_mb], at_most=500, note=note)


if __name__ == "__main__":
    print_rows(rows())
