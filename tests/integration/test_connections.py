"""The gateway and the monitor under slow, silent and surplus connections."""

import json
import select
import signal
import threading
from collections import Counter
from contextlib import contextmanager
from http import HTTPStatus

import httpx
import psutil
import pytest
from structlog.testing import capture_logs

from limphome.log_limit import LINES_PER_PERIOD, LogLimit
from limphome.pipeline.observe.monitor_server import MAX_CONNECTIONS, MonitorServer
from tests.support import e4
from tests.support.crowds import Crowd, head, is_closed_despite_a_byte
from tests.support.gateways import Gateway
from tests.support.services import Service
from tests.support.stores import StoreServer, free_port, wait_until

LARGE_FILE = "GET /docs/swagger-ui-bundle.js"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("connections")
    with StoreServer() as store, Service(store.redis, folder, redis_url=store.url) as service:
        service.monitor_port = free_port()
        yield service


@contextmanager
def limited_gateway(service, *limits, **settings):
    with Gateway(service.start(*limits, module="tests.support.limited_gateway", **settings)) as gateway:
        yield gateway
    lines = gateway.process.events()
    assert len(lines) == len(gateway.process.output().splitlines())
    assert [line for line in lines if line["level"] == "error"] == []
    assert max(Counter(line["event"] for line in lines).values()) <= 2 * LINES_PER_PERIOD


@pytest.fixture(scope="module")
def cramped(service):
    limits = ("open_files=1024", "large_bodies_bytes=1000000", "headers_s=300")
    with limited_gateway(service, *limits, monitor_port=service.monitor_port) as gateway:
        yield gateway


@pytest.fixture(scope="module")
def impatient(service):
    with limited_gateway(
        service, "headers_s=0.5", "body_s=0.5", "reading_s=0.5", "event_streams=1"
    ) as gateway:
        yield gateway


def post_an_alarm(gateway):
    """On a new connection."""
    body = json.dumps(e4.case(1)).encode()
    with Crowd(gateway.base_url.port) as crowd:
        return crowd.response_on(crowd.connect(head("POST /v1/alarms", len(body)) + body)).status


@contextmanager
def all_at_once(gateway):
    """The gateway finds whatever the block sends in one go."""
    gateway.get("/healthz")  # until it serves, its queue of connections is short
    gateway.process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        gateway.process.popen.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("sent", [b"", head("POST /v1/alarms", 100) + b"{"], ids=["silent", "half a body"])
def test_more_stalled_connections_than_open_files_keep_no_alarm_out(cramped, sent):
    with Crowd(cramped.base_url.port) as crowd:
        with all_at_once(cramped):
            stalled = [crowd.connect(sent) for _ in range(1100)]
        assert post_an_alarm(cramped) == 202
        assert crowd.refusal_on(stalled[0]) == (503, "too_many_connections")
    assert "out of system resource" not in cramped.process.output()


def test_800_streams_at_once_get_500_places_and_keep_them_in_a_crowd(cramped, service):
    with Crowd(cramped.base_url.port) as crowd:
        with all_at_once(cramped):
            connections = [crowd.connect(head("GET /v1/events")) for _ in range(800)]
        responses = [crowd.response_on(connection) for connection in connections]
        streams = [response for response in responses if response.status == 200]
        reasons = [json.load(response)["reason"] for response in responses if response.status != 200]
        assert (len(streams), reasons) == (500, ["too_many_streams"] * 300)

        for _ in range(400):
            crowd.connect()
        assert post_an_alarm(cramped) == 202
        service.write("recommendations", {"number": 1})
        for stream in streams:
            assert b'data: {"number": 1}\n' in iter(stream.readline, b"")


def test_a_burst_of_requests_shares_its_checks_of_the_store(cramped, service):
    def check_count():
        return service.redis.info("commandstats")["cmdstat_hget"]["calls"]

    with Crowd(cramped.base_url.port) as crowd:
        with all_at_once(cramped):
            checks_before = check_count()
            connections = [crowd.connect(head("GET /readyz")) for _ in range(200)]
        assert [crowd.response_on(connection).status for connection in connections] == [200] * 200
    assert check_count() - checks_before < 100


def test_large_bodies_share_one_limit_that_keeps_no_alarm_out(cramped):
    body = json.dumps(e4.case(1)).ljust(900_000).encode()
    with Crowd(cramped.base_url.port) as crowd:
        unfinished = [crowd.connect(head("POST /v1/alarms", len(body)) + body[:-1]) for _ in range(2)]
        poller = select.poll()
        for connection in unfinished:
            poller.register(connection, select.POLLIN)
        [(answered, _), *_] = poller.poll(30_000)
        refused = next(connection for connection in unfinished if connection.fileno() == answered)
        assert crowd.refusal_on(refused) == (503, "too_many_bytes")
        assert post_an_alarm(cramped) == 202
    wait_until(
        lambda: cramped.post("/v1/alarms", content=body).status_code == 202, "the room to come back", 30
    )
    assert cramped.post("/v1/alarms", content=body).status_code == 202


def test_broken_requests_leave_few_lines_in_the_log(cramped):
    with Crowd(cramped.base_url.port) as crowd:
        for _ in range(30):
            assert crowd.response_on(crowd.connect(b"not HTTP\r\n\r\n")).status == 400
            assert crowd.response_on(crowd.connect(head("POST /v1/feeds/rfms", 10**9))).status == 413
    assert len(cramped.process.events("Invalid HTTP request")) == LINES_PER_PERIOD
    assert len(cramped.process.events("a vendor's message was refused")) == LINES_PER_PERIOD


def test_the_log_says_how_many_lines_it_left_out(monkeypatch):
    limit = LogLimit()
    monkeypatch.setattr("limphome.log_limit.monotonic", lambda: 0)
    assert sum(limit.allows("noise") for _ in range(100)) == LINES_PER_PERIOD
    assert limit.allows("something else")
    monkeypatch.setattr("limphome.log_limit.monotonic", lambda: 60)
    with capture_logs() as lines:
        assert limit.allows("noise")
    assert [(line["like"], line["count"]) for line in lines] == [("noise", 100 - LINES_PER_PERIOD)]


def test_a_client_that_trickles_or_says_nothing_is_closed_and_an_idle_one_is_not(impatient):
    with Crowd(impatient.base_url.port) as crowd:
        idle = crowd.connect(head("GET /healthz"))
        assert crowd.response_on(idle).read() == b"ok\n"
        silent = crowd.connect()
        slow_body = crowd.connect(head("POST /v1/alarms", 100_000))
        trickling = [
            crowd.connect(b"GET /"),
            crowd.connect(head("GET /healthz") + b"GET /"),
            # This one is refused before its body, which no route then waits for.
            crowd.connect(head("POST /nowhere", 100_000)),
        ]
        wait_until(lambda: all(list(map(is_closed_despite_a_byte, trickling))), "all to be closed", 30)
        assert silent.recv(1) == b""
        assert crowd.refusal_on(slow_body) == (408, "request_timeout")
        idle.sendall(head("GET /healthz"))
        assert crowd.response_on(idle).status == 200


def test_a_client_that_never_reads_loses_its_connection_and_its_stream(impatient, service):
    process = psutil.Process(impatient.process.popen.pid)
    with Crowd(impatient.base_url.port) as crowd:
        stream = crowd.connect(head("GET /v1/events"))
        assert crowd.response_on(stream).status == 200
        download = crowd.connect(head(LARGE_FILE) * 10)
        assert crowd.response_on(download).status == 200
        service.write("dead-letters", *[{"payload": "x" * 1_000_000}] * 10)
        addresses = {stream.getsockname(), download.getsockname()}
        wait_until(
            lambda: addresses.isdisjoint(each.raddr for each in process.net_connections()),
            "both to close",
            30,
        )
        wait_until(
            lambda: crowd.response_on(crowd.connect(head("GET /v1/events"))).status == 200, "a place", 30
        )


def test_the_monitor_answers_in_a_crowd_with_few_threads(cramped, service):
    process = psutil.Process(cramped.process.popen.pid)
    threads_before = process.num_threads()
    with Crowd(service.monitor_port) as crowd:
        for _ in range(200):
            crowd.connect(b"GET /metrics HTTP/1.1\r\n")
        assert httpx.get(f"http://127.0.0.1:{service.monitor_port}/healthz", trust_env=False).text == "ok\n"
        assert process.num_threads() < threads_before + 2 * MAX_CONNECTIONS


def test_the_monitor_closes_a_client_that_trickles():
    with MonitorServer(
        ("127.0.0.1", 0), lambda _: (HTTPStatus.OK, "text/plain", b""), timeout_s=0.1
    ) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            with Crowd(server.server_port) as crowd:
                trickling = crowd.connect(b"GET /")
                assert wait_until(lambda: is_closed_despite_a_byte(trickling), "it to be closed", 30)
        finally:
            server.shutdown()
