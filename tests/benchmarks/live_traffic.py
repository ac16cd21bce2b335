"""Alarms through the real service while a feed renews every main road, and memory over a day of feeds.

Time is compressed: a feed's minute passes as soon as the last one's alarms are answered.
"""

import json
import random
import statistics
import tempfile
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path

import numpy as np
import psutil

import limphome
from limphome.feeds.traffic.content import Detector, FeedContent, Measurement
from limphome.messages.road_event import Effect, Event, Period
from limphome.messages.road_place import RoadPlace
from limphome.pipeline.connect.traffic.rounds import Rounds
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.feeds.writer import FeedWriter
from limphome.site.geometry.shapes import link_shape, point_on_link
from limphome.site.matching.links import bearing_deg
from tests.benchmarks.measure import Row, paired_row, print_rows
from tests.support.country import country_site
from tests.support.extracts import gps_alarms, import_extract
from tests.support.services import loaded_service
from tests.support.stores import wait_until
from tests.support.traffic_files import iso

MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")
COUNTRY_DETECTORS = 20_000
MINUTES = 8
ALARMS_A_MINUTE = 5
BURSTS = 5
EVENTS = 60
DAY_MINUTES = 1440
DAY_DETECTORS = 500
DAY_ALARM_EVERY_MINUTES = 20
START_S = datetime.fromisoformat("2026-03-10T08:00:00Z").timestamp()


def rows(with_country=True):
    with tempfile.TemporaryDirectory() as scratch:
        folder = import_extract("porto", Path(scratch, "porto"))
        porto = limphome.load_site(folder)
        alarms, links = gps_alarms(porto, MINUTES * ALARMS_A_MINUTE), main_links(porto)
        with running(scratch, folder) as service:
            quiet_s = quiet_times_s(service, alarms)
            yield from feed_rows(service, porto, "Porto", links, alarms, quiet_s)
        with running(scratch, folder) as service:
            yield single_messages_row(service, porto, links, alarms)
        with running(scratch, folder, open_h=24) as service:
            yield from memory_rows(service, porto, links[:: len(links) // DAY_DETECTORS], alarms)
        if with_country:
            yield from country_rows(scratch, alarms)


def country_rows(scratch, alarms):
    folder = country_site()
    country = limphome.load_site(folder)
    links = random.Random(1).sample(main_links(country), COUNTRY_DETECTORS)
    with running(scratch, folder) as service:
        yield from feed_rows(service, country, "the country", links, alarms, quiet_times_s(service, alarms))


def main_links(site):
    types = [number for number, name in enumerate(site.roads.road_types.tolist()) if name in MAIN_ROADS]
    return np.flatnonzero(np.isin(site.network.links["road_type"], types)).tolist()


class TimedService:
    """One ingress and one worker process."""

    def __init__(self, service, store):
        self.service, self.store = service, store
        service.start("ingress")
        self.worker = service.start_worker()
        self._numbers = count()

    def answer_s(self, alarm, at_s, updates=(), vehicle_id=None):
        """From the alarm's entry to its answer's, by the store's clock. It is written with the updates."""
        name = f"alarm-{next(self._numbers)}"
        shift_s = at_s - datetime.fromisoformat(alarm["time"]).timestamp()
        deadline = iso(datetime.fromisoformat(alarm["mission"]["deadline"]).timestamp() + shift_s)
        alarm = alarm | {"alarm_id": name, "vehicle_id": vehicle_id or name, "time": iso(at_s)}
        alarm["mission"] = alarm["mission"] | {"deadline": deadline}

        together = self.service.redis.pipeline()
        for stream, message in [*(("state", each) for each in updates), ("alarms", alarm)]:
            together.xadd(self.service.key(stream), {"data": json.dumps(message)})
        entry_id = together.execute()[-1]
        self.service.wait_settled()
        answer_id = self.service.redis.hget(self.service.key(f"alarm:{name}"), "entry")
        assert answer_id, self.service.dead_letters(name)
        return (int(answer_id.split(b"-")[0]) - int(entry_id.split(b"-")[0])) / 1000


@contextmanager
def running(scratch, folder, open_h=0):
    """By default no alarm stays open, since each would be planned again with every compressed minute."""
    with (
        loaded_service(tempfile.mkdtemp(dir=scratch), folder, open_h=open_h) as service,
        open_store(Settings(redis_url=service.store.url)) as store,
    ):
        yield TimedService(service, store)


def quiet_times_s(service, alarms):
    service.answer_s(alarms[0], START_S)  # it waits for the processes to start
    return [service.answer_s(alarm, START_S) for alarm in alarms]


class MadeUpFeed:
    """A detector on each link, and roadworks that come and go. It runs the poller without its parser."""

    def __init__(self, store, site, links):
        self._site, self._links = site, links
        self._rng = np.random.default_rng(1)
        self._writer = FeedWriter(store, "datex2:bench")
        self._rounds = Rounds(self._writer.read().state)
        self._detectors = {str(link): Detector(str(link), self._point_on(link)) for link in links}
        self._events = [self._event(number) for number in range(EVENTS)]
        self._event_numbers = count(EVENTS)

    def _point_on(self, link):
        middle_km = self._site.network.links["length_km"][link] / 2
        here, ahead = (point_on_link(self._site, link, km) for km in (middle_km, middle_km + 0.001))
        return RoadPlace((tuple(here),), bearing_deg(here, ahead))

    def _event(self, number):
        """One in ten is a closure, from the next day on, so that no customer is cut off."""
        shape = np.asarray(link_shape(self._site, int(self._rng.choice(self._links))))
        is_closure = number % 10 == 0
        return Event(
            id=f"works-{number}",
            places=(RoadPlace(tuple(map(tuple, shape.tolist()))),),
            periods=(Period(start_s=START_S + 2 * 86_400 if is_closure else None),),
            effect=Effect(closed=True) if is_closure else Effect(lanes_closed=1, speed_limit_kmh=30),
        )

    def store_minute(self, end_s):
        """Returns the round's report."""
        self._events = [*self._events[1:], self._event(next(self._event_numbers))]
        values = zip(self._detectors, *flows_and_speeds(self._site, self._links, self._rng), strict=True)
        measurements = tuple(Measurement(name, end_s, 60, flow, speed) for name, flow, speed in values)
        content = FeedContent(self._detectors, measurements, tuple(self._events), skipped=())
        new = self._rounds.with_content(self._site, content, now_s=end_s, heard_s=end_s, interval_s=60)
        self._writer.write(new, cursor=None)
        return new.report


def flows_and_speeds(site, links, rng):
    """Every value is drawn anew, and most speeds are well below the road's own."""
    rows = site.network.links[links]
    flows = rows["capacity_vph"] * rng.uniform(0.1, 0.8, len(links))
    speeds = rows["speed_kmh"] * rng.uniform(0.4, 1.1, len(links))
    return flows.round().tolist(), speeds.round().tolist()


def feed_rows(service, site, site_name, links, alarms, quiet_s):
    feed = MadeUpFeed(service.store, site, links)
    live_s = []
    for number, alarm in enumerate(alarms):
        now_s = START_S + 60 * (number // ALARMS_A_MINUTE)
        if number % ALARMS_A_MINUTE == 0:
            report = feed.store_minute(now_s)
        live_s.append(service.answer_s(alarm, now_s))
    feed_name = f"{report.detectors.matched:,} of {len(links):,} detectors on {site_name}"
    yield paired_row(f"An alarm under {feed_name}, over a quiet one", live_s, quiet_s, at_most=2)
    first = slice(None, None, ALARMS_A_MINUTE)
    name = f"The alarm right behind that feed's minute on {site_name}, over a quiet one"
    yield paired_row(name, live_s[first], quiet_s[first], at_most=5)


def single_messages_row(service, site, links, alarms):
    """All are written at once with the alarm, so none is applied before it."""
    quiet_s = statistics.median(quiet_times_s(service, alarms[:20]))
    rng = np.random.default_rng(1)
    link_ids = list(map(site.link_id, links))
    behind_s = []
    for minute in range(BURSTS):
        now_s = START_S + 60 * minute
        updates = [
            {"type": "traffic", "link_id": link_id, "time": iso(now_s), "flow": flow, "speed_kmh": speed}
            for link_id, flow, speed in zip(link_ids, *flows_and_speeds(site, links, rng), strict=True)
        ]
        behind_s.append(service.answer_s(alarms[minute], now_s, updates))
    name = f"The alarm behind {len(links):,} single messages, over a quiet one"
    return paired_row(name, behind_s, [quiet_s] * BURSTS, at_most=20)


def memory_rows(service, site, links, alarms):
    """The most in the day's last quarter, over the most in its second. Each alarm stays open for a minute."""
    feed = MadeUpFeed(service.store, site, links)
    redis, key = service.service.redis, service.service.key
    store_mb, worker_mb = [], []
    for minute in range(DAY_MINUTES):
        now_s = START_S + 60 * minute
        feed.store_minute(now_s)
        if minute % DAY_ALARM_EVERY_MINUTES == 0:
            service.answer_s(alarms[len(store_mb) % 8], now_s, vehicle_id="truck")
        elif minute % DAY_ALARM_EVERY_MINUTES == 1:
            wait_until(service.service.planned, "the open alarm to be planned again")
            service.service.write("state", {"type": "cleared", "vehicle_id": "truck", "time": iso(now_s)})
            # Answers are kept for the retention, whatever the feeds do.
            redis.xtrim(key("recommendations"), maxlen=1, approximate=False)
            store_mb.append(sum(redis.memory_usage(name, samples=0) or 0 for name in redis.scan_iter()) / 1e6)
            processes = [psutil.Process(service.worker.popen.pid), *service.worker.children()]
            worker_mb.append(max(each.memory_full_info().uss for each in processes) / 1e6)
    site_mb = sum(redis.memory_usage(name) for name in redis.keys(key("site*"))) / 1e6
    for name, sizes_mb in (
        ("the store, without the site,", np.subtract(store_mb, site_mb)),
        ("a worker", worker_mb),
    ):
        _, early_mb, _, late_mb = (quarter.max() for quarter in np.array_split(sizes_mb, 4))
        note = f"{late_mb:.3g} MB, {early_mb:.3g} MB"
        yield Row(
            f"Memory in {name} late in a day of feeds, over early",
            [late_mb / early_mb],
            at_most=1.1,
            note=note,
        )


if __name__ == "__main__":
    print_rows(rows())
