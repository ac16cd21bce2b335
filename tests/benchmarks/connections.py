"""A gateway with 1,024 open files under stalled and surplus connections. It takes about a minute."""

import json
import resource
import tempfile
import time
from collections import Counter

import httpx
import psutil

from tests.support import e4
from tests.support.crowds import Crowd, head
from tests.support.gateways import start_gateway
from tests.support.services import Service
from tests.support.stores import StoreServer, free_port

OPEN_FILES = 1024
TRIES = 5
PATIENCE_S = 3


def stalled(count, sending=b""):
    def connect(crowd):
        deadline = time.monotonic() + 20
        opened = 0
        while opened < count and time.monotonic() < deadline:
            crowd.connect(sending)
            opened += 1
        return f"{opened} opened"

    return connect


def streams_at_once(crowd):
    connections = [crowd.connect() for _ in range(800)]
    for connection in connections:
        connection.sendall(head("GET /v1/events"))
    return dict(Counter(crowd.response_on(connection).status for connection in connections))


def seconds_for(method, url, body=None):
    """None if it fails."""
    with httpx.Client(timeout=PATIENCE_S, trust_env=False) as client:
        started_at = time.monotonic()
        try:
            client.request(method, url, content=body).raise_for_status()
        except httpx.HTTPError:
            return None
        return time.monotonic() - started_at


def measure(service, name, connect, at_monitor=False):
    monitor_port = free_port()
    with start_gateway(service, monitor_port=monitor_port) as gateway:
        process = psutil.Process(gateway.process.popen.pid)
        with Crowd(monitor_port if at_monitor else gateway.base_url.port) as crowd:
            outcome = connect(crowd)
            time.sleep(1)
            request = ("POST", f"{gateway.url}/v1/alarms", json.dumps(e4.case(1)))
            if at_monitor:
                request = ("GET", f"http://127.0.0.1:{monitor_port}/healthz")
            times_s = [each for _ in range(TRIES) if (each := seconds_for(*request))]
            print(
                f"{name} ({outcome}): {len(times_s)} of {TRIES} requests answered, "
                f"the slowest in {max(times_s, default=0) * 1000:.0f} ms; {process.num_fds()} files, "
                f"{process.num_threads()} threads, {process.memory_info().rss / 1e6:.0f} MB; "
                f"{gateway.process.log_file.stat().st_size:,} bytes of log",
                flush=True,
            )
            gateway.process.kill()


class CrampedService(Service):
    def start(self, *arguments, **settings):
        process = super().start(*arguments, **settings)
        resource.prlimit(process.popen.pid, resource.RLIMIT_NOFILE, (OPEN_FILES, OPEN_FILES))
        return process


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        StoreServer() as store,
        CrampedService(store.redis, folder, redis_url=store.url) as service,
    ):
        measure(service, "No other client", stalled(0))
        measure(service, "Silent", stalled(1100))
        measure(service, "Half a body", stalled(1100, head("POST /v1/alarms", 100) + b"{"))
        measure(service, "Never reading", stalled(100, head("GET /docs/swagger-ui-bundle.js") * 4))
        large_body = head("POST /v1/feeds/rfms", 20_000_000) + b" " * 19_000_000
        measure(service, "19 MB of a body", stalled(50, large_body))
        measure(service, "Event streams", streams_at_once)
        measure(service, "Silent at the monitor", stalled(1100), at_monitor=True)


if __name__ == "__main__":
    main()
