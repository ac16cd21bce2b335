"""The pollers' clients against mocks on loopback, with no store."""

import socket
from datetime import datetime, timedelta

import pytest

from limphome.feeds.polling import authorised
from limphome.feeds.polling.client import Account, Client, TryLaterError
from limphome.feeds.polling.geotab import GeotabFeed
from limphome.feeds.polling.rfms import RfmsFeed
from limphome.messages.errors import LimphomeError
from tests.support import mock_feeds

TRUCKS = [f"truck-{number}" for number in range(10)]


def account(mock, **changes):
    return Account(**{name.removeprefix("poll_"): value for name, value in mock.settings().items()} | changes)


def read_rfms(feed, cursor=None):
    """The vehicles that are seen until the feed has no more, the notices, and the cursor."""
    cursor = cursor or feed.first_cursor()
    vins, notices = set(), set()
    for _ in range(40):
        page = feed.fetch(cursor)
        cursor = page.next_cursor
        vins |= {status["vin"] for status in statuses(page.message)}
        notices |= {page.notice} - {None}
        if not page.has_more:
            return sorted(vins), notices, cursor
    raise AssertionError("the feed never ends")


def statuses(page):
    return page["vehicleStatusResponse"]["vehicleStatuses"]


def test_scania_signs_in_again_when_its_token_has_expired():
    with mock_feeds.Scania(TRUCKS, ["ok", "expire", "ok", "expire"]) as mock:
        vins, _, _ = read_rfms(RfmsFeed(account(mock)))
    assert (vins, mock.sign_ins) == (TRUCKS, 3)


@pytest.mark.parametrize(
    ("secret_key", "message"), [("S3CRETS3CRET", "401, and gave no token"), ("S3CRET!", "as Scania shows it")]
)
def test_a_wrong_scania_key_is_named_and_not_shown(secret_key, message):
    with mock_feeds.Scania(TRUCKS) as mock, pytest.raises(LimphomeError, match=message) as raised:
        read_rfms(RfmsFeed(account(mock, password=secret_key)))
    assert "S3CRET" not in str(raised.value)


@pytest.mark.parametrize(
    ("expires_in", "sign_ins"), [(3600, [1, 1, 2]), ("3600", [1, 1, 2]), (None, [1] * 3)]
)
def test_a_token_is_renewed_shortly_before_its_end(monkeypatch, expires_in, sign_ins):
    seen = []
    with mock_feeds.Rfms(TRUCKS, expires_in=expires_in, scope="rfms more") as mock:
        feed = RfmsFeed(account(mock, scope="rfms"))
        for now_s in (0, 3000, 3550):
            monkeypatch.setattr(authorised, "monotonic", lambda now_s=now_s: now_s)
            feed.fetch(feed.first_cursor())
            seen.append(mock.sign_ins)
    assert (seen, set(mock.scopes), len(mock.requests)) == (sign_ins, {"rfms"}, 3)


def test_a_rate_limit_says_how_long_to_wait():
    with (
        mock_feeds.Rfms(TRUCKS, ["limit"]) as mock,
        pytest.raises(TryLaterError, match="rate limit") as raised,
    ):
        read_rfms(RfmsFeed(account(mock)))
    assert raised.value.wait_s == mock_feeds.RETRY_AFTER_S


@pytest.mark.parametrize("shift", [timedelta(days=13_000), timedelta(minutes=5), timedelta(days=-400)])
def test_a_misdated_status_at_a_pages_end_skips_no_other(shift):
    def misdate(page):
        for status in statuses(page):
            if status["vin"] in ("truck-2", "truck-6"):
                status["receivedDateTime"] = (mock.now - timedelta(minutes=10) + shift).isoformat()
        return page

    with mock_feeds.Rfms(TRUCKS, as_sent=misdate) as mock:
        vins, _, _ = read_rfms(RfmsFeed(account(mock)))
    assert vins == TRUCKS


def test_a_misdated_reply_skips_nothing_that_arrives_later():
    def misdate(page):
        return page | {"requestServerDateTime": "2062-01-01T00:00:00Z"}

    with mock_feeds.Rfms(TRUCKS, as_sent=misdate) as mock:
        later = mock.records[6:]
        del mock.records[6:]
        feed = RfmsFeed(account(mock))
        _, _, cursor = read_rfms(feed)
        mock.records += later
        vins, notices, _ = read_rfms(feed, cursor)
    assert (set(TRUCKS[6:]) - set(vins), notices) == (set(), set())


def test_a_cursor_in_the_future_comes_back_and_says_so():
    with mock_feeds.Rfms(TRUCKS) as mock:
        vins, (notice,), cursor = read_rfms(RfmsFeed(account(mock)), "2062-01-01T00:00:00Z")
    assert (vins, datetime.fromisoformat(cursor)) == (TRUCKS, mock.now)
    assert "ahead of the server's clock" in notice


def test_a_second_that_overflows_a_page_is_not_skipped_in_silence():
    with mock_feeds.Rfms(TRUCKS) as mock:
        for status in mock.records[:5]:
            status["receivedDateTime"] = (mock.now - timedelta(minutes=20)).isoformat()
        vins, (notice,), _ = read_rfms(RfmsFeed(account(mock)))
    assert set(TRUCKS[5:]) <= set(vins)
    assert "fills a whole page" in notice


def test_a_geotab_database_that_is_starting_is_waited_for_and_signed_in_to_again():
    with mock_feeds.Geotab(TRUCKS) as mock:
        feed = GeotabFeed(account(mock))
        cursor = feed.fetch(feed.first_cursor()).next_cursor
        mock.is_starting = True
        with pytest.raises(TryLaterError, match="the database is starting"):
            feed.fetch(cursor)
        mock.is_starting = False
        faults = feed.fetch(cursor).message
    assert [fault["device"]["id"] for fault in faults] == ["truck-1", "truck-2", "truck-2"]
    assert mock.sign_ins == 2


def test_an_id_that_geotab_will_not_look_up_holds_up_no_fault():
    with mock_feeds.Geotab(TRUCKS) as mock:
        mock.records[0]["diagnostic"] = {"id": "not an id"}
        feed = GeotabFeed(account(mock))
        faults = [each for each in feed.fetch(feed.first_cursor()).message if "diagnostic" in each]
    assert [fault["diagnostic"].get("code") for fault in faults] == [None, 110, 110]


def test_a_refused_connection_is_called_that():
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        with pytest.raises(TryLaterError, match="the connection was refused"):
            Client(f"http://127.0.0.1:{unlistening.getsockname()[1]}").request("GET")
