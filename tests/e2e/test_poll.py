import threading
from contextlib import contextmanager
from itertools import pairwise

import pytest
import structlog
from click.testing import CliRunner

from limphome.cli.main import main
from limphome.pipeline.connect.poller import Poller
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.sites import publish_site
from limphome.site.reader import load_site
from tests.support import e4, mock_feeds
from tests.support.services import Service
from tests.support.stores import StoreServer, wait_until

FEEDS = {"rfms": mock_feeds.Rfms, "samsara": mock_feeds.Samsara, "geotab": mock_feeds.Geotab}
TRUCKS = [f"truck-{number}" for number in range(10)]


@pytest.fixture
def service(tmp_path):
    with StoreServer() as server:
        with open_store(Settings(redis_url=server.url)) as store:
            publish_site(store, load_site(e4.SITE))
        with Service(server.redis, tmp_path, redis_url=server.url, poll_interval_s=0.02) as service:
            yield service


def alarmed(service):
    return sorted(alarm["vehicle_id"] for alarm in service.read("alarms"))


@pytest.mark.parametrize("name", FEEDS)
def test_each_fault_is_one_alarm_through_failures_and_a_kill(service, name):
    expiry = [] if name == "samsara" else ["expire"]
    with FEEDS[name](TRUCKS, ["ok", "empty", "limit", "cut", "fail", *expiry, "ok", "hang"]) as feed:
        poller = service.start("poll", name, **feed.settings())
        wait_until(lambda: feed.hanging.is_set() or not poller.running, "the third page")
        assert 0 < len(alarmed(service)) < len(TRUCKS), poller.output()
        poller.kill()
        poller.start()
        wait_until(lambda: len(alarmed(service)) >= len(TRUCKS), "every alarm", 30)
        asked = len(feed.requests)
        wait_until(lambda: len(feed.requests) > asked + 3, "the end of the feed")
        assert poller.stop() == 0

    assert alarmed(service) == TRUCKS
    codes = {alarm["fault"]["code"] for alarm in service.read("alarms")}
    assert codes == {"ENGINE_OIL" if name == "rfms" else "SPN 110 FMI 0"}
    assert {update["vehicle_id"] for update in service.read("state")} == set(TRUCKS)
    for (before_s, action, start), (after_s, _, next_start) in pairwise(feed.requests):
        assert action in ("ok", "empty") or next_start == start
        assert action != "limit" or after_s - before_s >= mock_feeds.RETRY_AFTER_S
    assert feed.sign_ins == (0 if name == "samsara" else 3)  # at each start, and once on expiry
    assert "S3CRET" not in poller.output()


def test_an_expired_token_stops_the_poller_and_a_new_one_goes_on(service):
    with mock_feeds.Samsara(TRUCKS, ["ok", "expire"]) as feed:
        feed.records[0]["faultCodes"][0]["time"] = "yesterday"
        refused = service.cli("poll", "samsara", "--once", **feed.settings())
        feed.sign_in()
        resumed = service.cli("poll", "samsara", "--once", **feed.settings())
    assert (refused.returncode, resumed.returncode) == (2, 0)
    assert "LIMPHOME_POLL_* credentials are wrong or have expired" in refused.stderr
    assert "data[0].faultCodes[0]" in refused.stderr
    (letter,) = service.dead_letters()
    assert letter["message"].endswith("(got 'yesterday') (vehicle truck-0)")
    assert "S3CRET" not in refused.stderr
    assert alarmed(service) == TRUCKS
    assert len(list(service.read("state"))) == 2 * len(TRUCKS)


@contextmanager
def running_poller(service, feed):
    """In this process. Yields its monitor and its log."""
    stop = threading.Event()
    settings = Settings(**service.settings, **feed.settings())
    with open_store(settings) as store, structlog.testing.capture_logs() as logged:
        monitor = Monitor(store, whole_service=False)
        thread = threading.Thread(target=Poller(store, "samsara", "", monitor).run, args=(stop, False))
        thread.start()
        try:
            yield monitor, logged
        finally:
            stop.set()
            thread.join()


def test_a_failing_feed_is_not_ready_and_says_why_once(service):
    with mock_feeds.Samsara(TRUCKS, ["fail"] * 4 + ["hang"]) as feed:
        for record in feed.records[:6]:
            record["gps"][0]["latitude"] = "north"
        with running_poller(service, feed) as (monitor, logged):
            wait_until(feed.hanging.is_set, "four failures")
            status, _, text = monitor.respond("/readyz")
            feed.release()
            wait_until(lambda: alarmed(service) == TRUCKS, "every alarm")
            assert (status, monitor.respond("/readyz")[0]) == (503, 200)
    assert text == b"the feed is unavailable: the server at LIMPHOME_POLL_URL answered 500\n"
    assert [each.get("cause", each["event"]) for each in logged if each["log_level"] == "warning"] == [
        "the server at LIMPHOME_POLL_URL answered 500",
        "the request to LIMPHOME_POLL_URL failed: the reply broke off",
        "record refused",
    ]


def test_a_page_waits_for_a_full_store_without_being_asked_for_again(service):
    def refusals():
        return service.redis.info("errorstats").get("errorstat_OOM", {"count": 0})["count"]

    with mock_feeds.Samsara(TRUCKS, ["hang"]) as feed, running_poller(service, feed):
        wait_until(feed.hanging.is_set, "the first request")
        service.redis.config_set("maxmemory", 1)
        feed.release()
        wait_until(lambda: refusals() >= 3, "three tries to store the page")
        asked = len(feed.requests)
        service.redis.config_set("maxmemory", 0)
        wait_until(lambda: alarmed(service) == TRUCKS, "every alarm")
    assert asked == 2


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("samsara", {"poll_url": ""}, "set LIMPHOME_POLL_URL"),
        ("samsara", {"poll_url": "http://me:S3CRET@127.0.0.1"}, "holds credentials"),
        ("samsara", {"poll_token": ""}, "set LIMPHOME_POLL_TOKEN"),
        ("samsara", {"poll_token": "S3CRET\nmore"}, "a character that no token has"),
        ("rfms", {"poll_password": "other-S3CRET"}, "LIMPHOME_POLL_TOKEN_URL answered 401"),
        ("geotab", {"poll_password": "other-S3CRET"}, "Geotab refused"),
        ("geotab", {"poll_database": ""}, "LIMPHOME_POLL_DATABASE"),
        ("geotab", {"poll_database": "other"}, "no database by the name in LIMPHOME_POLL_DATABASE"),
        ("rfms", {"poll_scope": "other"}, "invalid_scope: set LIMPHOME_POLL_SCOPE"),
    ],
)
def test_a_wrong_setting_is_named_and_no_secret_is_shown(service, monkeypatch, name, changes, message):
    # These two would change the signals and the logging of the test process.
    monkeypatch.setattr("limphome.cli.poll.stop_signal", threading.Event)
    monkeypatch.setattr("limphome.cli.poll.configure_logs", lambda *_: None)
    with FEEDS[name](TRUCKS) as feed:
        result = CliRunner().invoke(
            main, ["poll", name, "--once"], env=service.env(**feed.settings() | changes)
        )
    assert result.exit_code == 2
    assert message in result.stderr
    assert "S3CRET" not in result.output
