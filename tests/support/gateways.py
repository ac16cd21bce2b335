"""A running gateway as its clients see it."""

import json
from contextlib import contextmanager
from typing import NamedTuple

import httpx

TOKEN = "a-token-for-tests-0123456789"


class Event(NamedTuple):
    kind: str
    id: str
    data: dict


class Gateway(httpx.Client):
    """A client of `process`, which is `serve` or `run --serve`. It sends the token, if there is one."""

    def __init__(self, process, token=None):
        self.process = process
        self.url = process.wait_for("gateway started")[-1]["url"]
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=self.url, headers=headers, timeout=60, trust_env=False)

    @contextmanager
    def events(self, **options):
        with self.stream("GET", "/v1/events", **options) as response:
            assert response.status_code == 200, response.read()
            yield _events(response.iter_lines())


def start_gateway(service, port=0, **settings):
    token = (service.settings | settings).get("gateway_token")
    return Gateway(service.start("serve", "--port", port, **settings), token and token.strip())


def messages(events, count):
    """The next events other than `status`."""
    others = (event for event in events if event.kind != "status")
    return [next(others) for _ in range(count)]


def _events(lines):
    fields = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
        else:
            yield Event(fields["event"], fields["id"], json.loads(fields["data"]))
            fields = {}
