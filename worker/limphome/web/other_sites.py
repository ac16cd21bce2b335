"""Keeping other sites' pages out. A browser adds the user's password to their requests too."""

import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from limphome.http_rules import is_loopback
from limphome.web.problems import RefusedError

_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d*)?", re.ASCII | re.IGNORECASE)


def check_origin(method: str, headers: Headers) -> None:
    if _from_another_site(method, headers):
        raise RefusedError(403, "forbidden", "another site's page may not use this gateway")


def check_write_from_page(method: str, path: str, headers: Headers) -> None:
    """For a browser or proxy that drops `Origin`. Another site can send JSON only with our consent."""
    media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
    if method == "POST" and path.startswith("/page") and media_type != "application/json":
        raise RefusedError(403, "forbidden", "the page's routes take only `Content-Type: application/json`")


def check_host_is_loopback(headers: Headers) -> None:
    """With no token, this stops DNS rebinding."""
    parts = _HOST.fullmatch(headers.get("host", "localhost"))
    if parts is None or not is_loopback(parts["ipv6"] or parts["name"]):
        text = (
            "the Host must be localhost or a loopback address, "
            "unless LIMPHOME_GATEWAY_TOKEN is set or `limphome token add` has made a token"
        )
        raise RefusedError(403, "forbidden", text)


def _from_another_site(method: str, headers: Headers) -> bool:
    if site := headers.get("sec-fetch-site"):
        follows_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not follows_link
    # Browsers send no Sec-Fetch headers over plain HTTP, except to loopback.
    if (origin := headers.get("origin")) is None:
        return False
    try:
        return urlsplit(origin).netloc.lower() != headers.get("host", "").lower()
    except ValueError:
        return True
