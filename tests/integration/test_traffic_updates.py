"""`traffic` updates in the store: in bulk, by place and as events."""

import json
import random
import time

import pytest
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.messages.errors import MessageError
from limphome.messages.parse import parse_update
from limphome.pipeline.ingress.intake import apply_updates
from limphome.pipeline.ingress.plain_traffic import PlainTrafficReader
from limphome.pipeline.ingress.spent_readings import SpentReadingSweep
from limphome.pipeline.store.snapshots import Snapshots, encode_reading
from limphome.pipeline.store.streams import Entry, last_entry_id
from limphome.stages.dates import refuse_if_ahead
from limphome.stages.state import latest, readings_of
from tests.support import e4
from tests.support.e4_places import update_at

AT_ONCE, PACED = {"case-1": 0}, {"case-1": 30}
NOW_S = 1773133200  # case 1
# The first two of each are plain, and the rest are near misses.
JSON_VALUES = {
    "type": ['"traffic"', '"traffic"', '"workshop"'],
    "link_id": [
        '"8-9"',
        '"10-3"',
        '" 8-9 "',
        '"8\\u002d9"',
        '"nowhere"',
        '" "',
        "7",
        "true",
        "null",
        '"\\ud800"',
    ],
    "time": [
        *('"2026-03-10T09:55:00+01:00"', '"2026-03-10 08:55:00.123456Z"', '"2026-03-10T09:55:00"'),
        *(
            '"2026-03-10T10:16:00+01:00"',
            '"2026-03-10T10:15:00+01:00"',
            '"1970-01-01T00:00:00Z"',
            '"soon"',
            "5",
        ),
    ],
    "flow": ["900", "0.1", "0", "-0.0", "1e5", "100001", "-1", "NaN", '"900"', "true", "null", "[1]"],
    "speed_kmh": ["80", "33.3", "1", "300", "0.99", "301", "Infinity", "null"],
    "valid_until": ['"2026-03-10T12:00:00Z"', "null", '"2026-03-10T08:00:00Z"', '"9999-12-31T00:00:00Z"'],
    "schema_version": ["1", "1", "2", "true"],
}


def random_message(draw):
    pairs = [
        (name, draw.choice(values if draw.random() < 0.2 else values[:2]))
        for name, values in JSON_VALUES.items()
        if draw.random() < (0.97 if name in ("type", "link_id", "time") else 0.6)
    ]
    if draw.random() < 0.1:
        pairs.append(draw.choice([("flow", "7"), ("closed", "true"), ("flwo", "1"), ("event_id", '"a"')]))
    draw.shuffle(pairs)
    return ("{" + ", ".join(f'"{name}": {value}' for name, value in pairs) + "}").encode()


def test_the_short_cut_for_plain_traffic_stores_what_the_general_path_would():
    site = limphome.load_site(e4.SITE)
    draw = random.Random(1)
    taken = refused = 0
    for _ in range(3000):
        data, slots, texts = random_message(draw), [], []
        entry = Entry("state", f"{NOW_S}123-4", {b"data": data})
        is_taken = PlainTrafficReader(site, NOW_S + 900, slots, texts).add(entry)
        taken += is_taken
        try:
            update = parse_update(data)
            refuse_if_ahead(update, site.settings.zone, NOW_S, max_ahead_h=0.25)
            readings = readings_of(site, update)
        except MessageError:
            readings = []
            refused += 1
        assert is_taken == bool(texts), data
        if is_taken:
            assert texts == [encode_reading(each, entry.arrived_s) for each in readings], data
            assert slots == [each.slot_name for each in readings], data
    assert min(taken, refused) > 800


def readings_in(bench, snapshots=None):
    version = last_entry_id(bench.store, bench.keys.changes)
    return (snapshots or Snapshots(bench.store)).at(version).readings


def test_pages_of_any_size_give_the_state_that_the_rules_give(bench):
    site, draw = bench.sites.current(), random.Random(1)
    snapshots, sent, expected_by_version = Snapshots(bench.store), [], {}
    for page_size in (1, 3, 2000, 1, 300, 40, 1):
        updates = [
            e4.update(
                link_id=draw.choice(["8-9", "9-10"]),
                time=f"2026-03-{draw.choice([10, 10, 17, 30])}T09:{draw.randrange(60):02}:00Z",
                speed_kmh=draw.randint(1, 99),
                **draw.choice([{}, {"flow": draw.randrange(9)}, {"event_id": str(draw.randrange(1500))}]),
            )
            for _ in range(page_size)
        ]
        entries = bench._read(bench.keys.state, updates)
        changes = bench.redis.xlen(bench.keys.changes)
        apply_updates(bench.store, site, entries)
        assert bench.redis.xlen(bench.keys.changes) <= changes + 1
        for entry in entries:
            readings = readings_of(site, parse_update(entry.data))
            sent += (each._replace(arrived_s=entry.arrived_s) for each in readings)
        expected_by_version[last_entry_id(bench.store, bench.keys.changes)] = latest(sent)
        assert readings_in(bench, snapshots) == readings_in(bench) == latest(sent)
    for version in draw.choices(list(expected_by_version), k=15):
        assert snapshots.at(version).readings == expected_by_version[version]
    assert bench.redis.xpending(bench.keys.state, "limphome")["pending"] == 0


def test_a_change_that_the_first_release_logged_is_followed(bench):
    bench.update(e4.update(link_id="8-9", flow=1))
    snapshots = Snapshots(bench.store)
    readings_in(bench, snapshots)
    old = bench.redis.hget(bench.keys.readings, "traffic flow 8-9")
    new = '1773133200.0 ["traffic", "8-9", "flow", 1773133200.0, null, 2.0, false]'
    bench.redis.xadd(bench.keys.changes, {"old": old, "new": new})
    assert [(each.value, each.arrived_s) for each in readings_in(bench, snapshots)] == [(2, None)]


def due_after_each(bench, updates):
    bench.play(e4.case(1), e4.update(workshop_id="W1", wait_h=0.1))
    for update in updates:
        bench.update(update)
        yield bench.due()
        bench.redis.zadd(bench.keys.due, {"case-1": 0}, xx=True)
        bench.work()


def test_an_update_by_place_makes_an_alarm_due_only_where_the_advice_could_change(bench):
    updates, expected = zip(
        (update_at("3-10", 1, flow=900, speed_kmh=20), {}),
        (update_at("3-10", 2, speed_kmh=90), {}),
        (update_at("10-3", 1, flow=900, speed_kmh=80), PACED),
        (update_at("10-3", 2, flow=1000, speed_kmh=75), {}),
        (update_at("10-3", 3, flow=1100), PACED),  # 22% above the flow that it was last planned with
        (update_at("10-3", 4, speed_kmh=70), PACED),
        (update_at("10-3", 30, flow=1100), PACED),  # the earlier one had begun to fade
        (update_at("3-10", 5, closed=True), {}),
        (update_at("3-10", 6, closed=False), AT_ONCE),
        (update_at("10-3", 7, closed=True), AT_ONCE),
        strict=True,
    )
    assert tuple(due_after_each(bench, updates)) == expected
    assert bench.letters() == []


def test_an_event_makes_an_alarm_due_on_its_roads_or_if_a_closure_ends_early(bench):
    def event(link_id, minutes, until_minutes=120, **fields):
        return update_at(link_id, minutes, event_id="a", valid_until=e4.at_minute(until_minutes), **fields)

    updates, expected = zip(
        (event("3-10", 1, closed=True), {}),
        (event("3-10", 2, 180, closed=True), {}),
        (event("3-10", 3, 60, closed=True), AT_ONCE),
        (event("3-10", 4, lanes_closed=1), AT_ONCE),
        (event("10-3", 5, lanes_closed=1), AT_ONCE),
        (event("10-3", 6, lanes_closed=1), {}),
        (event("3-10", 7, lanes_closed=1), AT_ONCE),  # it has left the route
        (event("3-10", 8, closed=False), {}),
        (e4.update(link_id="10-3", event_id="b", speed_kmh=50), AT_ONCE),
        strict=True,
    )
    assert tuple(due_after_each(bench, updates)) == expected
    assert bench.letters() == []


@pytest.mark.parametrize(("hours_later", "is_swept"), [(23, False), (25, True)])
def test_a_day_after_their_end_readings_and_events_are_swept_out(bench, monkeypatch, hours_later, is_swept):
    lasting = [
        e4.update(link_id="8-9", closed=True),
        e4.update(link_id="8-9", flow=5),
        e4.update(link_id="8-9", closed=True, event_id="next year", valid_until="2098-01-01T00:00:00Z"),
        update_at("3-10", 0, speed_kmh=30),
        # This one expires, but hides the closure from every plan that believes its date.
        e4.update(
            link_id="8-9", closed=False, time="2026-03-20T00:00:00Z", valid_until="2026-03-21T00:00:00Z"
        ),
    ]
    spent = [
        e4.update(workshop_id="W3", available=False, valid_until=e4.at_minute(5)),
        e4.update(link_id="8-9", closed=True, event_id="over", valid_until=e4.at_minute(5)),
        e4.update(link_id="8-9", closed=False, event_id="called off"),
        update_at("3-10", 0, flow=5),
        update_at("3-10", 0, closed=False),
    ]
    bench.update(*lasting)
    snapshots = Snapshots(bench.store)
    kept = readings_in(bench, snapshots)
    bench.update(*spent)
    everything = readings_in(bench, snapshots)
    monkeypatch.setattr(bench.store, "now_s", lambda: time.time() + 3600 * hours_later)
    SpentReadingSweep(bench.store).sweep_next_page()
    assert (len(kept), len(everything)) == (5, 10)
    assert readings_in(bench, snapshots) == readings_in(bench) == (kept if is_swept else everything)
    assert bench.redis.hlen(bench.keys.marked) == (1 if is_swept else 2)


def test_load_lists_only_the_places_and_events_that_the_new_site_lacks(bench, tmp_path, monkeypatch):
    monkeypatch.setattr("limphome.cli.load.configure_logs", lambda *_: None)  # it would outlast the test
    for link_id in ("8-9", "2-7"):
        bench.update(
            update_at(link_id, 0, speed_kmh=30), update_at(link_id, 0, event_id=link_id, closed=True)
        )
    rows = (e4.SITE / "link.csv").read_text().splitlines()
    folder = e4.copy_site(tmp_path, link="\n".join(row for row in rows if row[:4] not in ("2-7,", "7-2,")))
    runner = CliRunner(env={"LIMPHOME_REDIS_URL": bench.store.settings.redis_url.get_secret_value()})
    lines = runner.invoke(main, ["load", "--site", str(folder), "--drop-unmatched"]).stderr.splitlines()
    assert [line for line in lines if line.startswith("  ")] == [
        "  event 2-7: closed = true",
        "  place on the road at 58.03000, 14.72500: speed_kmh = 30.0",
    ]
    assert [(each.type, json.dumps(each).count("58.28")) for each in readings_in(bench)] == [
        ("event", 1),
        ("traffic_at", 1),
    ]
