"""Drivers' clocks from the Samsara and Geotab mocks into a real store. The tests set the poller's time."""

import json
from datetime import UTC, datetime, timedelta

import pytest
import structlog

from limphome.feeds.polling import geotab_clocks
from limphome.feeds.polling.client import Account
from limphome.feeds.polling.clocks import NoClocksError
from limphome.feeds.polling.samsara import SamsaraFeed
from limphome.messages.parse import parse_update
from limphome.pipeline.connect import driver_clocks
from limphome.pipeline.connect.poller import account_of
from limphome.pipeline.connect.telematics_source import TelematicsSource
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.sites import publish_site
from limphome.site.reader import load_site
from tests.support import e4
from tests.support.mock_clocks import RATE_LIMIT_S, GeotabWithDrivers, SamsaraWithDrivers, samsara_driver
from tests.support.stores import StoreServer

USUAL = ("us", 3, 6.5, 9)


class Polling:
    """One poller, which is run to the end of its feed at each time that a test names."""

    def __init__(self, store, feed):
        name = "samsara" if isinstance(feed, SamsaraWithDrivers) else "geotab"
        self.store = store
        self.source = TelematicsSource(
            store, name, "", account_of(store.settings), Monitor(store, whole_service=False)
        )
        self.now_s = 0
        self.warnings = []
        self.updates = []

    def at(self, now_s):
        """The rules and the three clocks of each `driver` update that this adds, by truck."""
        self.now_s = now_s
        with structlog.testing.capture_logs() as logged:
            while self.source.take():
                pass
        self.warnings += [each["cause"] for each in logged if each["log_level"] == "warning"]
        known = len(self.updates)
        self.updates = [each for each in self.read(self.store.keys.state) if each["type"] == "driver"]
        names = ("rules", "until_break_h", "driving_left_h", "duty_left_h")
        added = {each["vehicle_id"]: tuple(map(each["driver"].get, names)) for each in self.updates[known:]}
        assert len(added) == len(self.updates) - known
        return added

    def read(self, stream):
        return [json.loads(fields[b"data"]) for _, fields in self.store.redis.xrange(stream)]

    @property
    def alarmed(self):
        return [alarm["vehicle_id"] for alarm in self.read(self.store.keys.alarms)]


@pytest.fixture(scope="module")
def server():
    with StoreServer() as server:
        yield server


@pytest.fixture
def poll(server, monkeypatch, request):
    def start(feed, **settings):
        server.redis.flushall()
        opened = open_store(Settings(redis_url=server.url, **feed.settings() | settings))
        store = opened.__enter__()
        request.addfinalizer(lambda: opened.__exit__(None, None, None))
        publish_site(store, load_site(e4.SITE))
        polling = Polling(store, feed)
        for module in (driver_clocks, geotab_clocks):
            monkeypatch.setattr(module, "monotonic", lambda: polling.now_s)
        return polling

    return start


def geotab(vehicles=(), **options):
    feed = GeotabWithDrivers(vehicles, **options)
    feed.seat("b1", "truck-1")
    return feed


def samsara(vehicles=(), **options):
    return SamsaraWithDrivers(vehicles, [samsara_driver("truck-1")], **options)


@pytest.mark.parametrize("vendor", [samsara, geotab])
def test_clocks_become_an_update_that_names_no_person_and_ends(poll, vendor):
    with vendor() as feed:
        polling = poll(feed)
        assert polling.at(0) == {"truck-1": USUAL}
    (update,) = polling.updates
    assert "kim" not in json.dumps(update).lower()
    read = parse_update(update)
    assert abs(read.time - datetime.now(UTC)) < timedelta(minutes=5)
    assert read.valid_until - read.time == timedelta(hours=2)
    assert polling.warnings == []


def test_samsara_drivers_on_every_page_and_in_every_state(poll):
    drivers = [
        samsara_driver(None),
        samsara_driver("team", (8, 11, 14), "sleeperBed"),
        samsara_driver("offline", status=""),
        samsara_driver("offline", (8, 11, 14), "offDuty"),
        samsara_driver("team", (1, 2, 12)),
        samsara_driver("team", (1, 1, 1), "onDuty"),
        samsara_driver("parked", (8, 11, 14), "offDuty"),
        samsara_driver("parked", (8, 4, 5), "offDuty"),
        samsara_driver("overdue", (-0.5, 0, 2)),
        samsara_driver("no-break", (None, 5, 6)),
        samsara_driver("no-clocks", (None, None, None)),
        samsara_driver("extended", (8, 13, 16)),
        samsara_driver("garbled", ("soon", 5, 6)),
        samsara_driver("garbled", (8, 11, 14), "sleeperBed"),
        samsara_driver("endless", (1e300, 5, 6)),
        "not a driver",
    ]
    with SamsaraWithDrivers([], drivers) as feed:
        polling = poll(feed)
        assert polling.at(0) == {
            "team": ("us", 1, 2, 12),
            "parked": ("us", 8, 4, 5),
            "overdue": ("us", 0, 0, 2),
            "no-break": ("us", None, 5, 6),
            "extended": ("us", 8, 13, 16),
        }
        polling.at(300)
    assert polling.warnings == ["clocks.break.timeUntilBreakDurationMs cannot be read"]


def test_geotab_drivers_are_found_in_their_trucks(poll):
    with GeotabWithDrivers([]) as feed:
        feed.seat("b1", "moving", isDriving=True)
        feed.seat("b1", "left-behind", dateTime="2026-03-10T09:30:00.000Z")
        feed.seat("b2", "later", dateTime="2026-03-10T09:30:00")
        feed.seat("b2", "earlier")
        feed.seat("UnknownDriverId", "empty")
        feed.seat("b3", "signed-out", isHistoricLastDriver=True)
        feed.seat("b4", "offline", isDeviceCommunicating=False)
        feed.seat("b5", "spans", ("-00:10:00", "00:45:00.0000000", "1.02:00:00"), "America7DayBigSleeper")
        feed.seat("b6", "no-break", (None, "05:00:00", "06:00:00"))
        feed.seat("b7", "unknown", left=None)
        feed.seat("b8", "garbled", ("3", "05:00:00", "06:00:00"))
        feed.seat("b9", "exempt", rule_set="None")
        feed.seat("b10", "canadian", rule_set="CanadaCycleOne")
        feed.seat("b11", "bus", rule_set="America8DayPassenger")
        polling = poll(feed)
        assert polling.at(0) == {
            "moving": USUAL,
            "later": USUAL,
            "spans": ("us", 0, 0.75, 24),
            "no-break": ("us", None, 5, 6),
        }
        polling.at(300)
    assert set(feed.asked["DutyStatusAvailability"]) == {"b1", "b2", "b5", "b6", "b7", "b8"}
    assert len(feed.asked["User"]) == 9  # each once
    assert [cause[:19] for cause in polling.warnings] == [
        "rest cannot be read",
        "their rule set is n",
        "they have no rule s",
    ]


def test_a_geotab_driver_who_changes_trucks_is_followed_in_the_next_round(poll):
    with geotab() as feed:
        polling = poll(feed)
        polling.at(0)
        feed.statuses[0]["device"] = {"id": "truck-2"}
        feed.token = "expired"
        assert polling.at(60) == {"truck-2": USUAL}


def test_a_large_geotab_fleet_takes_turns_and_an_alarm_goes_first(poll):
    trucks = [f"truck-{number}" for number in range(250)]
    with GeotabWithDrivers([]) as feed:
        for truck in trucks:
            feed.seat(f"driver-of-{truck}", truck)
        polling = poll(feed)
        first = polling.at(0)
        assert polling.at(59) == {}
        feed.records.append(feed.record("truck-249", 0))
        second, third = polling.at(59), polling.at(119)
    assert list(map(len, (first, second, third))) == [100, 100, 50]
    assert "truck-249" in second
    assert {*first, *second, *third} == set(trucks)


@pytest.mark.parametrize("vendor", [samsara, geotab])
def test_unchanged_clocks_are_repeated_only_for_an_alarm_or_after_half_an_hour(poll, vendor):
    with vendor() as feed:
        polling = poll(feed)
        assert [bool(polling.at(now_s)) for now_s in (0, 300, 1700, 2000)] == [True, False, False, True]
        requests = feed.clock_requests
        feed.records.append(feed.record("truck-1", 0))
        assert (polling.at(2029), polling.alarmed, feed.clock_requests) == ({}, ["truck-1"], requests)
        assert polling.at(2030) == {"truck-1": USUAL}


def test_changed_clocks_are_sent_in_the_next_round(poll):
    with samsara() as feed:
        polling = poll(feed)
        polling.at(0)
        feed.drivers = [samsara_driver("truck-1", (2, 5.5, 8))]
        assert (polling.at(299), polling.at(300)) == ({}, {"truck-1": ("us", 2, 5.5, 8)})


@pytest.mark.parametrize(
    ("vendor", "trouble", "cause", "wait_s"),
    [
        (samsara, 401, "Read ELD Compliance Settings", 3600),
        (samsara, 403, "Read ELD Compliance Settings", 3600),
        (samsara, 404, "no such feed", 3600),
        (samsara, 429, "rate limit", RATE_LIMIT_S),
        (samsara, 500, "answered 500", 300),
        (samsara, {"data": "none"}, "no usable data", 300),
        (samsara, {"data": [], "pagination": {"hasNextPage": True, "endCursor": "3"}}, "endCursor", 300),
        (geotab, "SecurityException", "clearance", 3600),
        (geotab, "OverLimitException", "OverLimitException", RATE_LIMIT_S),
        (geotab, "GenericException", "GenericException", 300),
    ],
)
def test_faults_go_on_without_clocks_and_the_log_says_so_once(poll, vendor, trouble, cause, wait_s):
    with vendor(["truck-1"], trouble=trouble) as feed:
        polling = poll(feed)
        assert polling.at(0) == {}
        requests = feed.clock_requests
        feed.records.append(feed.record("truck-2", 0))
        polling.at(wait_s - 1)
        assert (polling.alarmed, feed.clock_requests) == (["truck-1", "truck-2"], requests)
        polling.at(wait_s)
        assert feed.clock_requests > requests
        feed.trouble = None
        assert polling.at(2 * wait_s) == {"truck-1": USUAL}
    (warning,) = polling.warnings
    assert cause in warning
    assert "S3CRET" not in warning


@pytest.mark.parametrize("vendor", [samsara, geotab])
def test_the_setting_names_the_rules_or_turns_the_clocks_off(poll, vendor):
    with vendor() as feed:
        assert poll(feed, poll_driver_rules="off").at(0) == {}
        assert feed.clock_requests == 0
        assert poll(feed, poll_driver_rules="EU").at(0) == {"truck-1": ("eu", 3, 6.5, 9)}


def test_the_address_of_samsaras_whole_feed_gives_clocks_too(poll):
    with samsara(["truck-1"]) as feed:
        polling = poll(feed, poll_url=f"{feed.url}/fleet/vehicles/stats/feed")
        assert (polling.at(0), polling.alarmed) == ({"truck-1": USUAL}, ["truck-1"])


def test_a_samsara_account_outside_the_us_is_not_taken_for_a_us_one(monkeypatch):
    with samsara() as feed:
        monkeypatch.setattr("limphome.feeds.polling.samsara_clocks._HOSTS_OUTSIDE_THE_US", ("127.0.0.1",))
        with pytest.raises(NoClocksError, match="LIMPHOME_POLL_DRIVER_RULES"):
            SamsaraFeed(Account(url=feed.url, token=feed.token)).clocks.fetch(())
    assert feed.clock_requests == 0
