"""What planning again costs, and whether it stays quiet for trucks that follow their advice."""

import argparse
import itertools
import json
import statistics
import tempfile
import time
from collections import Counter
from datetime import timedelta
from pathlib import Path
from random import Random

import limphome
from limphome.site.geometry.shapes import point_on_link
from tests.benchmarks.burst import different_alarms
from tests.support import e4
from tests.support.choosing import choose_in
from tests.support.extracts import gps_alarms, import_extract
from tests.support.services import loaded_service
from tests.support.stores import wait_until
from tests.support.stories import Story

OPEN_ALARMS = 10_000
TRUCKS, FIX_EVERY_H, GPS_ERROR_DEGREES = 12, 30 / 3600, 10 / 111_000


def one_update_for_all(service):
    """W3 drops out under many open alarms, while fresh ones keep coming."""
    service.start("ingress")
    service.start_worker(2)
    service.write("alarms", *different_alarms(0, OPEN_ALARMS))
    service.wait_settled(600)
    fresh = different_alarms(OPEN_ALARMS, 100_000)
    idle_s = [_latency_s(service, alarm) for alarm in itertools.islice(fresh, 20)]
    service.redis.slowlog_reset()
    service.redis.config_set("slowlog-log-slower-than", 1000)
    started, busy_s = time.monotonic(), []
    service.write("state", e4.update(workshop_id="W3", available=False))
    while not service.planned():
        busy_s.append(_latency_s(service, next(fresh)))
    counters = service.redis.hgetall(service.key("counters"))
    longest_ms = max((each["duration"] for each in service.redis.slowlog_get(128)), default=0) / 1000
    print(
        f"{int(counters[b'replans']):,} evaluations and {int(counters[b'revisions']):,} revisions in "
        f"{time.monotonic() - started:.0f} s. Longest of the store's last slow calls: {longest_ms:.0f} ms.\n"
        f"A fresh alarm takes {statistics.median(idle_s) * 1e3:.0f} ms before, and meanwhile "
        f"{statistics.median(busy_s) * 1e3:.0f} ms, at most {max(busy_s) * 1e3:.0f} ms."
    )


def _latency_s(service, alarm):
    time.sleep(0.2)
    started, record = time.monotonic(), service.key(f"alarm:{alarm['alarm_id']}")
    service.write("alarms", alarm)
    wait_until(lambda: service.redis.exists(record), "an answer", 60, 0.002)
    return time.monotonic() - started


def obedient_trucks(site, chooses=False):
    """Each drives its advised route, and sends a noisy GPS point with no heading every 30 s.

    With `chooses`, it drives a decision that was chosen at random.
    """
    random, counts, errors = Random(1), Counter(), []
    for alarm in gps_alarms(site, TRUCKS, seed=1):
        try:
            story = Story(alarm, site=site)
        except limphome.MessageError:
            continue
        counts["trucks"] += 1
        if chooses:
            drives = [each.id for each in story.first.decisions if each.strategy != "stop_and_tow"]
            assert choose_in(story, story.watch, random.choice(drives)).refusal is None
        for hours, km, point in _drive(site, story):
            lat, lon = (degrees + random.gauss(0, GPS_ERROR_DEGREES) for degrees in point)
            fix = {
                "type": "position",
                "vehicle_id": alarm["vehicle_id"],
                "location": {"lat": lat, "lon": lon},
            }
            revised = story.then(fix | {"time": (story.alarm.time + timedelta(hours=hours)).isoformat()})
            counts["positions"] += 1
            if revised:
                counts["trucks revised"] += 1
                print(f"{alarm['alarm_id']}: {revised.revision_reason}")
                break
            errors += [abs(story.watch.trip.km / km - 1)] if km > 2 else []
    print(f"{json.dumps(counts)}. Median error of the distance survived: {statistics.median(errors):.1%}")


def _drive(site, story):
    """The hours, km and point of each fix, up to the workshop or the lay-by."""
    advice, links = story.watch.advice, site.network.links
    route = advice.route_on(site)[: 0 if advice.stands_here else advice.leg_ends[-1]]
    offset_km = story.case.situation.offset_km
    hours, km, fix_h = 0.0, 0.0, FIX_EVERY_H
    for link in route.tolist():
        speed_kmh, left_km = links["speed_kmh"][link], links["length_km"][link] - offset_km
        while (driven_km := (fix_h - hours) * speed_kmh) <= left_km:
            yield fix_h, km + driven_km, point_on_link(site, link, offset_km + driven_km)
            fix_h += FIX_EVERY_H
        hours, km, offset_km = hours + left_km / speed_kmh, km + left_km, 0.0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["flood", "porto"])
    part = parser.parse_args().part
    with tempfile.TemporaryDirectory() as folder:
        if part == "porto":
            site = limphome.load_site(import_extract("porto", Path(folder) / "porto"))
            obedient_trucks(site)
            obedient_trucks(site, chooses=True)
        else:
            with loaded_service(folder) as service:
                one_update_for_all(service)


if __name__ == "__main__":
    main()
