"""Loopback servers that behave as traffic feeds are documented to, and misbehave on cue."""

import gzip
import hashlib
import json
from email.utils import formatdate
from typing import NamedTuple
from xml.etree import ElementTree

from tests.support.loopback import LoopbackServer
from tests.support.traffic_files import NOON_S, trafikverket_reply

KEY = "key-S3CRET"
RETRY_AFTER_S = 7


class SeenRequest(NamedTuple):
    path: str
    status: int
    headers: dict
    body: bytes


class MockServer(LoopbackServer):
    """`script` says what happens to successive requests.

    Each item is `ok`, `cut` (the connection ends in mid-body), a status, or bytes to send as the reply.
    """

    def __init__(self):
        self.script = []
        self.requests = []
        self.packs_replies = False

    def handle(self, request):
        body = request.rfile.read(int(request.headers.get("Content-Length", 0)))
        action = self.script.pop(0) if self.script else "ok"
        if isinstance(action, int):
            status, headers, data = action, {"Retry-After": RETRY_AFTER_S}, b""
        elif isinstance(action, bytes):
            status, headers, data = 200, {}, action
        else:
            status, headers, data = self.answer(request, body)
        if self.packs_replies and data:
            headers, data = headers | {"Content-Encoding": "gzip"}, gzip.compress(data)
        self.requests.append(SeenRequest(request.path, status, dict(request.headers), body))
        request.send_response(status)
        for name, value in (headers | {"Content-Length": len(data)}).items():
            request.send_header(name, str(value))
        request.end_headers()
        request.wfile.write(data[: len(data) * 2 // 3] if action == "cut" else data)


class MockFiles(MockServer):
    """DATEX II or WZDx files by name. `urls` is the value for LIMPHOME_POLL_URL."""

    def __init__(self, validators=("ETag", "Last-Modified"), **files):
        super().__init__()
        self._validators = validators
        self._files = {}
        self._changes = 0
        self.put(**files)

    def put(self, **files):
        for name, data in files.items():
            self._changes += 1
            validators = {
                "ETag": f'"{hashlib.sha256(data).hexdigest()[:16]}"',
                "Last-Modified": formatdate(NOON_S + self._changes, usegmt=True),
            }
            self._files[name] = (data, {key: validators[key] for key in self._validators})

    @property
    def urls(self):
        return " ".join(f"{self.url}/{name}" for name in self._files)

    def answer(self, request, _):
        name = request.path.lstrip("/").partition("?")[0]
        if name not in self._files:
            return 404, {}, b""
        data, validators = self._files[name]
        for validator, condition in (("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since")):
            if condition in request.headers:
                if request.headers[condition] == validators.get(validator):
                    return 304, validators, b""
                break
        return 200, validators, data


class MockTrafikverket(MockServer):
    """It takes `KEY`, ignores filters, and answers 206 to a page of more than `most_in_a_reply`."""

    def __init__(self, most_in_a_reply=100_000):
        super().__init__()
        self.most_in_a_reply = most_in_a_reply
        self.change_id = 7_000_000_000_000_000_001  # no float holds it
        self._objects = {}

    def put(self, *objects):
        for each in objects:
            self.change_id += 1
            key = ("TrafficFlow", each["SiteId"]) if "SiteId" in each else ("Situation", each["Id"])
            self._objects = {k: v for k, v in self._objects.items() if k != key} | {
                key: (self.change_id, each)
            }

    def delete(self, each):
        self.put(each | {"Deleted": True})

    def forget_deletions(self):
        """As the real one does after a day."""
        self._objects = {key: entry for key, entry in self._objects.items() if not entry[1]["Deleted"]}

    def answer(self, _, body):
        request = ElementTree.fromstring(body)
        if (key := request.find("LOGIN").get("authenticationkey")) != KEY:
            return 401, {}, error_reply("Security", f"Invalid login {key}")
        query = request.find("QUERY").attrib
        page = [
            (change_id, each)
            for (object_type, _), (change_id, each) in self._objects.items()
            if object_type == query["objecttype"]
            and change_id > int(query["changeid"])
            and (query.get("includedeletedobjects") == "true" or not each["Deleted"])
        ][: int(query["limit"])]
        last_id = page[-1][0] if page else self.change_id
        sent = [each for _, each in page[: self.most_in_a_reply]]
        status = 200 if len(sent) == len(page) else 206
        return status, {}, trafikverket_reply(last_id, **{query["objecttype"]: sent})


def error_reply(source, message):
    return json.dumps({"RESPONSE": {"RESULT": [{"ERROR": {"SOURCE": source, "MESSAGE": message}}]}}).encode()
