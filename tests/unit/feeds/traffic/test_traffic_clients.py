"""The clients, against mock servers on loopback."""

import base64
import gzip
from xml.etree import ElementTree

import pytest

from limphome.feeds.polling import trafikverket
from limphome.feeds.polling.client import Account, CredentialsError, TryLaterError
from limphome.feeds.polling.snapshot_feed import SnapshotFeed
from limphome.feeds.polling.traffic_client import BoundingBox
from limphome.feeds.polling.traffic_feeds import open_traffic_feed
from limphome.feeds.traffic.content import FeedError
from limphome.feeds.traffic.formats import FORMATS
from limphome.messages.errors import LimphomeError
from limphome.messages.road_place import RoadPlace
from tests.support import traffic_files as files
from tests.support.mock_traffic import KEY, RETRY_AFTER_S, MockFiles, MockTrafikverket, error_reply
from tests.support.traffic_files import trafikverket_situation as situation

LINE = RoadPlace(((59.3, 18.0), (59.2, 17.9)), road="E4")
SITES = {"s": RoadPlace(LINE.points[:1], heading_deg=200)}


class Clock:
    now_s = files.NOON_S

    def __call__(self):
        return self.now_s


def flows(feed):
    return [each.flow_veh_h for each in feed.content().measurements]


def event_ids(feed):
    return [event.id for event in feed.content().events]


def round_of(feed, server):
    """Whether it changed anything, and each request's path and status."""
    server.requests.clear()
    return feed.fetch(), [f"{request.path[1:]} {request.status}" for request in server.requests]


@pytest.fixture
def datex():
    with MockFiles(
        values=gzip.compress(files.datex_minute({"s": (600, 80)})),
        table=files.datex_site_table(SITES),
        closures=files.datex_closures({"a": LINE}),
    ) as server:
        yield server


@pytest.mark.parametrize(("validators", "status"), [(["ETag"], 304), (["Last-Modified"], 304), ([], 200)])
def test_an_unchanged_file_is_no_change(validators, status):
    zones = files.wzdx_feed([files.wzdx_feature("a", LINE)], update_frequency=300)
    with MockFiles(validators, zones=zones) as server:
        feed = open_traffic_feed("wzdx", Account(server.urls))
        assert round_of(feed, server) == (True, ["zones 200"])
        assert (event_ids(feed), feed.interval_s) == (["a"], 300)
        assert round_of(feed, server) == (False, [f"zones {status}"])
        server.put(zones=files.wzdx_feed([], update_frequency=1))
        assert feed.fetch()
        assert (event_ids(feed), feed.interval_s) == ([], 30)


def test_the_table_is_fetched_rarely_or_when_the_values_name_another(datex):
    clock = Clock()
    datex.packs_replies = True
    feed = SnapshotFeed(Account(datex.urls), FORMATS["datex2"](), clock)
    assert round_of(feed, datex) == (True, ["values 200", "table 200", "closures 200"])
    assert (flows(feed), event_ids(feed)) == ([600], ["a"])
    assert round_of(feed, datex) == (False, ["values 304", "closures 304"])

    datex.put(values=files.datex_minute({"new": (900, 80)}, table_version=2))
    assert round_of(feed, datex) == (True, ["values 200", "closures 304", "table 304"])
    assert round_of(feed, datex) == (False, ["values 304", "closures 304"])
    datex.put(table=files.datex_site_table({"new": SITES["s"]}, version=2))
    clock.now_s += 600
    assert round_of(feed, datex) == (True, ["values 304", "closures 304", "table 200"])
    assert flows(feed) == [900]

    clock.now_s += 600
    assert "table 304" not in round_of(feed, datex)[1]
    clock.now_s += 6 * 3600
    assert "table 304" in round_of(feed, datex)[1]


@pytest.mark.parametrize("failure", ["cut", 503, 429, b"", b"<html>S3CRET</html>"])
def test_a_failed_round_changes_nothing_and_the_next_tells_of_the_change(datex, failure):
    feed = open_traffic_feed("datex2", Account(datex.urls.replace("closures", "closures?key=S3CRET")))
    feed.fetch()
    before = feed.content()
    datex.put(values=files.datex_minute({"s": (900, 80)}), closures=files.datex_closures({}))
    datex.script = ["ok", failure]
    with pytest.raises(TryLaterError, match="address 3 of LIMPHOME_POLL_URL") as raised:
        feed.fetch()
    assert "S3CRET" not in str(raised.value)
    assert raised.value.wait_s == (RETRY_AFTER_S if isinstance(failure, int) else None)
    assert feed.content() == before
    assert feed.fetch()
    assert (flows(feed), event_ids(feed)) == ([900], [])


def test_a_restart_fetches_only_the_values_again(datex):
    feed, restarted = (open_traffic_feed("datex2", Account(datex.urls, token=KEY)) for _ in range(2))
    feed.fetch()
    saved = feed.save()
    assert KEY.encode() not in saved
    assert b"127.0.0.1" not in saved
    restarted.restore(saved)
    assert round_of(restarted, datex) == (True, ["values 200", "closures 304", "table 304"])
    assert restarted.content() == feed.content()
    with pytest.raises(FeedError, match="other addresses"):
        open_traffic_feed("datex2", Account(f"{datex.url}/values")).restore(saved)


@pytest.mark.parametrize(
    ("credentials", "header"),
    [
        ({}, None),
        ({"token": KEY}, f"Bearer {KEY}"),
        ({"user": "u", "password": "p"}, "Basic " + base64.b64encode(b"u:p").decode()),
    ],
)
def test_credentials_are_optional(datex, credentials, header):
    open_traffic_feed("datex2", Account(datex.urls, **credentials)).fetch()
    assert {request.headers.get("Authorization") for request in datex.requests} == {header}


@pytest.fixture
def sweden(monkeypatch):
    monkeypatch.setattr(trafikverket, "PAGE_OBJECTS", 4)
    with MockTrafikverket() as server:
        server.put(files.trafikverket_flow(1, LINE.points[0], 600, 80), situation("a", LINE))
        yield server


def queries(server):
    return [ElementTree.fromstring(request.body).find("QUERY") for request in server.requests]


def test_trafikverket_sends_changes_and_deletions_across_a_restart(sweden):
    feed, restarted = (open_traffic_feed("trafikverket", Account(sweden.url, token=KEY)) for _ in range(2))
    assert feed.fetch()
    assert not feed.fetch()
    last_id = str(sweden.change_id)
    saved = feed.save()
    assert KEY.encode() not in saved
    sweden.delete(situation("a", LINE))
    sweden.put(situation("b", LINE))
    restarted.restore(saved)
    assert restarted.fetch()
    assert (flows(restarted), event_ids(restarted)) == ([600], ["b-1"])
    assert [query.get("changeid") for query in queries(sweden)][:2] == ["0", "0"]
    assert queries(sweden)[-1].get("changeid") == last_id
    assert not any("orderby" in query.attrib for query in queries(sweden))


def test_trafikverket_is_read_afresh_before_it_forgets_deletions(sweden):
    clock = Clock()
    feed = trafikverket.TrafikverketFeed(Account(sweden.url, token=KEY), clock=clock)
    feed.fetch()
    sweden.delete(situation("a", LINE))
    sweden.forget_deletions()
    clock.now_s += 25 * 3600
    assert feed.fetch()
    assert (flows(feed), event_ids(feed)) == ([600], [])


@pytest.mark.parametrize("most_in_a_reply", [3, 4])
def test_trafikverket_pages_lose_nothing_even_if_they_are_too_large(sweden, most_in_a_reply):
    sweden.most_in_a_reply = most_in_a_reply
    sweden.put(*(situation(key, LINE) for key in "bcdefghi"))
    feed = open_traffic_feed("trafikverket", Account(sweden.url, token=KEY))
    feed.fetch()
    assert event_ids(feed) == [f"{key}-1" for key in "abcdefghi"]
    assert any(request.status == 206 for request in sweden.requests) == (most_in_a_reply == 3)


@pytest.mark.parametrize("failure", ["cut", 500, error_reply("Request", f"Cannot parse {KEY}")])
def test_a_failed_round_at_trafikverket_changes_nothing(sweden, failure):
    feed = open_traffic_feed("trafikverket", Account(sweden.url, token=KEY))
    feed.fetch()
    sweden.put(files.trafikverket_flow(1, LINE.points[0], 900, 80))
    sweden.script = ["ok", failure]
    with pytest.raises(TryLaterError) as raised:
        feed.fetch()
    assert KEY not in str(raised.value)
    assert flows(feed) == [600]
    assert feed.fetch()
    assert flows(feed) == [900]


def test_trafikverkets_key(sweden):
    with pytest.raises(LimphomeError, match="set LIMPHOME_POLL_TOKEN"):
        open_traffic_feed("trafikverket", Account(sweden.url))
    with pytest.raises(CredentialsError) as raised:
        open_traffic_feed("trafikverket", Account(sweden.url, token='wrong"<S3CRET')).fetch()
    assert "S3CRET" not in str(raised.value)


def test_trafikverkets_box_has_the_longitude_first(sweden):
    box = BoundingBox(south=59, west=17.5, north=60, east=18.5)
    open_traffic_feed("trafikverket", Account(sweden.url, token=KEY), box).fetch()
    boxes = [test.get("value") for query in queries(sweden) for test in query.iter("INTERSECTS")]
    assert boxes == ["17.50000 59.00000, 18.50000 60.00000"] * 3
