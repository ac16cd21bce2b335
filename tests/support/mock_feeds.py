"""Loopback servers that behave as the three polled feeds are documented to, and misbehave on cue."""

import base64
import copy
import hashlib
import hmac
import json
import threading
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl, urlsplit

from tests.support import vendors
from tests.support.loopback import LoopbackServer

PASSWORD = "pass-S3CRET"
PAGE = 3
RETRY_AFTER_S = 0.3
ALL_STATUSES = ("Get", "DeviceStatusInfo")


class MockFeed(LoopbackServer):
    """Each of `vehicles` has a fault, which it reports twice.

    `script` says what happens to successive requests for a page: `ok`, `empty`, `limit` (a rate limit),
    `cut` (the connection ends in mid-page), `fail` (500), `expire` (the credentials) or `hang`.
    """

    def __init__(self, vehicles, script=()):
        self.records = [self.record(vehicle, minute) for vehicle in vehicles for minute in (0, 1)]
        self.script = list(script)
        self.requests = []  # (when, action, where it starts)
        self.sign_ins = 0
        self.token = "token-S3CRET"
        self.hanging, self._closing = threading.Event(), threading.Event()

    def __exit__(self, *_):
        self.release()
        super().__exit__()

    def release(self):
        """A request that hangs ends with no reply."""
        self._closing.set()

    def sign_in(self):
        self.sign_ins += 1
        self.token = f"token-S3CRET-{self.sign_ins}"
        return self.token

    def serve_page(self, request, token, start):
        if token != self.token:
            return self.refuse(request)
        action = self.script.pop(0) if self.script else "ok"
        self.requests.append((time.monotonic(), action, start))
        if action == "expire":
            self.token = "gone"
            return self.refuse(request)
        if action == "limit":
            return self.limit(request)
        if action == "hang":
            self.hanging.set()
            return self._closing.wait(60)
        page = self.page(start, 0 if action == "empty" else PAGE)
        return reply(request, page, 500 if action == "fail" else 200, cut=action == "cut")

    def refuse(self, request):
        reply(request, {"error": f"bad {request.headers['Authorization']}"}, 401)

    def limit(self, request):
        reply(request, {}, 429, {"Retry-After": RETRY_AFTER_S})


class Rfms(MockFeed):
    """Two statuses arrive each second, so a page of three ends in the middle of one.

    `as_sent` changes a page on its way out, and `grant` is added to each token's reply.
    """

    def __init__(self, *arguments, as_sent=lambda page: page, **grant):
        super().__init__(*arguments)
        self.as_sent, self.grant = as_sent, grant
        self.scopes = []
        self.now = datetime.now(UTC).replace(microsecond=0)
        # Only one vehicle repeats its fault, so that a skipped status shows.
        self.records = self.records[::2] + self.records[1::2][:1]
        for index, status in enumerate(self.records):
            status["receivedDateTime"] = (self.now - timedelta(seconds=600 - index // 2)).isoformat()

    def settings(self):
        login = {"poll_user": "client", "poll_password": PASSWORD, "poll_token_url": f"{self.url}/token"}
        return {"poll_url": f"{self.url}/rfms", **login}

    def record(self, vehicle, minute):
        return vendors.rfms_status(minute, vin=vehicle)

    def handle(self, request):
        path, query = target(request)
        if path == "/token":
            asked = form(request)
            assert asked["grant_type"] == "client_credentials"
            self.scopes.append(asked.get("scope"))
            if asked.get("scope", "rfms") != "rfms":
                return reply(request, {"error": "invalid_scope", "error_description": PASSWORD}, 400)
            if (
                request.headers["Authorization"]
                != "Basic " + base64.b64encode(f"client:{PASSWORD}".encode()).decode()
            ):
                return self.refuse(request)
            return reply(request, {"access_token": self.sign_in(), "token_type": "Bearer"} | self.grant)
        assert path == "/rfms/vehiclestatuses"
        assert request.headers["Accept"] == "application/json; rfms=vehiclestatuses.v4.0"
        return self.serve_page(request, bearer(request), query["starttime"])

    def page(self, start, size):
        since = datetime.fromisoformat(start)
        left = [each for each in self.records if datetime.fromisoformat(each["receivedDateTime"]) >= since]
        paging = {"moreDataAvailable": len(left) > size, "requestServerDateTime": self.now.isoformat()}
        return self.as_sent(vendors.rfms(*copy.deepcopy(left[:size])) | paging)

    def limit(self, request):
        reply(request, {"error": "RateExceeded"}, 429, {"X-Rate-Limit-Reset": RETRY_AFTER_S})


class Scania(Rfms):
    """rFMS behind a challenge, which is good for one try."""

    SECRET_KEY = bytes(range(220, 252))  # its base64 needs both `-` and `_`

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.challenge = None

    def settings(self):
        return super().settings() | {
            "poll_password": base64url(self.SECRET_KEY),
            "poll_token_url": f"{self.url}/auth/clientid2challenge",
        }

    def handle(self, request):
        if request.path == "/auth/clientid2challenge":
            assert form(request) == {"clientId": "client"}
            self.challenge = hashlib.sha256(b"%d" % self.sign_ins).digest()
            return reply(request, {"challenge": base64url(self.challenge)})
        if request.path == "/auth/response2token":
            signature = hmac.new(self.SECRET_KEY, self.challenge, hashlib.sha256).digest()
            self.challenge = None
            if form(request) != {"clientId": "client", "Response": base64url(signature)}:
                return self.refuse(request)
            return reply(request, {"token": self.sign_in(), "refreshToken": "refresh-S3CRET"})
        return super().handle(request)


class Samsara(MockFeed):
    def settings(self):
        return {"poll_url": self.url, "poll_token": self.token}

    def record(self, vehicle, minute):
        fixes = [vendors.samsara_fix(minute)]
        return vendors.samsara_page(vendors.samsara_reading(minute), gps=fixes, vehicle=vehicle)["data"][0]

    def handle(self, request):
        path, query = target(request)
        if path == "/fleet/hos/clocks":
            return self.serve_clocks(request, query)
        assert (path, query["types"]) == ("/fleet/vehicles/stats/feed", "faultCodes,gps")
        return self.serve_page(request, bearer(request), query.get("after", "0-"))

    def serve_clocks(self, request, query):
        reply(request, {"data": [], "pagination": {"endCursor": "", "hasNextPage": False}})

    def page(self, start, size):
        first = int(start.partition("-")[0])
        end = min(first + size, len(self.records))
        pagination = {"endCursor": f"{end}-{len(self.requests)}", "hasNextPage": end < len(self.records)}
        return {"data": self.records[first:end], "pagination": pagination}


class Geotab(MockFeed):
    """While `is_starting`, the database refuses every call."""

    is_starting = False

    def settings(self):
        return {"poll_url": self.url, "poll_user": "fleet", "poll_password": PASSWORD, "poll_database": "db"}

    def record(self, vehicle, minute):
        references = {"diagnostic": {"id": "aCoolant"}, "failureMode": {"id": "aTooHigh"}}
        return vendors.geotab_fault(minute, device=vehicle, **references)

    def handle(self, request):
        assert request.path == "/apiv1"
        call = json.loads(body(request))
        asked = call["params"]
        if self.is_starting:
            return self.fail(request, "DbUnavailableException", "Database 'db' state: Initializing")
        if call["method"] == "Authenticate":
            if asked["database"] != "db":
                return self.fail(request, "DbUnavailableException", "Database state: UnknownDatabase")
            if asked != {"userName": "fleet", "password": PASSWORD, "database": "db"}:
                return self.refuse(request)
            host = self.url.removeprefix("http://") if self.sign_ins else "ThisServer"
            return reply(request, {"result": {"credentials": {"sessionId": self.sign_in()}, "path": host}})
        if call["method"] == "ExecuteMultiCall" or (call["method"], asked["typeName"]) == ALL_STATUSES:
            return self.serve_clocks(request, asked)
        if asked["typeName"] == "FaultData":
            assert ("fromVersion" in asked) != ("search" in asked)
            return self.serve_page(request, asked["credentials"]["sessionId"], asked.get("fromVersion", "0"))
        if asked["typeName"] == "DeviceStatusInfo":
            fixes = [vendors.geotab_fix(0, each["device"]["id"]) for each in self.records[::2]]
            return reply(
                request, {"result": {"data": [] if "fromVersion" in asked else fixes, "toVersion": "a"}}
            )
        if not asked["search"]["id"].isalnum():
            return self.fail(request, "ArgumentException", "Invalid id")
        entity = vendors.geotab_fault()["diagnostic" if asked["typeName"] == "Diagnostic" else "failureMode"]
        return reply(request, {"result": [entity] if asked["search"] == {"id": entity["id"]} else []})

    def serve_clocks(self, request, asked):
        reply(request, {"result": []})

    def page(self, start, size):
        first = int(start, 16)
        data = self.records[first : first + size]
        return {"result": {"data": data, "toVersion": f"{first + len(data):016x}"}}

    def refuse(self, request):
        self.fail(request, "InvalidUserException", "Incorrect login")

    def fail(self, request, name, message):
        reply(request, {"error": {"errors": [{"name": name, "message": f"{message} {PASSWORD}"}]}})

    def limit(self, request):
        reply(
            request, {"error": {"data": {"type": "OverLimitException"}}}, 200, {"Retry-After": RETRY_AFTER_S}
        )


def target(request):
    parts = urlsplit(request.path)
    return parts.path, dict(parse_qsl(parts.query))


def body(request):
    return request.rfile.read(int(request.headers["Content-Length"]))


def form(request):
    assert request.headers["Content-Type"] == "application/x-www-form-urlencoded"
    return dict(parse_qsl(body(request).decode()))


def base64url(data):
    return base64.b64encode(data, b"-_").decode().strip("=")


def bearer(request):
    return request.headers["Authorization"].removeprefix("Bearer ")


def reply(request, value, status=200, headers=None, cut=False):
    data = json.dumps(value).encode()
    request.send_response(status)
    request.send_header("Content-Length", str(len(data)))
    for name, header in (headers or {}).items():
        request.send_header(name, str(header))
    request.end_headers()
    request.wfile.write(data[: len(data) * 2 // 3] if cut else data)
