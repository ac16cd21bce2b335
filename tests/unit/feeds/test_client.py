import httpx
import pytest

from limphome.feeds.polling.client import Client
from limphome.feeds.polling.waits import rate_limit_wait_s
from limphome.http_rules import retry_after_s
from limphome.messages.errors import LimphomeError


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("58", 58),
        ("0.4", 0.4),
        ("Tue, 10 Mar 2026 09:02:00 GMT", 120),
        ("99999999", 3600),
        *((text, None) for text in ("", "-1", "nan", "soon")),
    ],
)
def test_retry_after(text, seconds):
    headers = httpx.Headers({"Retry-After": text, "Date": "Tue, 10 Mar 2026 09:00:00 GMT"})
    assert retry_after_s(headers) == seconds


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("45", 45),
        ("1773133245", 45),  # `date -d '2026-03-10 09:00:45Z' +%s`
        ("1773133245000", 45),
        ("2026-03-10T09:00:45Z", 45),
        ("Tue, 10 Mar 2026 09:00:45 GMT", 45),
        ("1973133245", 3600),
        *((text, 5) for text in ("1", "1773133100", "", "-1", "nan", "soon")),
    ],
)
def test_a_rate_limits_reset_counts_if_it_is_later_than_retry_after(text, seconds):
    headers = {"x-rate-limit-reset": text, "Retry-After": "5", "Date": "Tue, 10 Mar 2026 09:00:00 GMT"}
    assert rate_limit_wait_s(httpx.Headers(headers)) == seconds


@pytest.mark.parametrize("url", ["http://fleet.invalid", "fleet.invalid", "ftp://127.0.0.1", "https://"])
def test_credentials_never_travel_unencrypted(url):
    with pytest.raises(LimphomeError, match="https://"):
        Client(url)  # which makes no request yet
