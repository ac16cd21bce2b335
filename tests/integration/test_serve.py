"""The gateway alone on a real store, with no token: its refusals, its event stream, and outages."""

import gzip
import json
import signal
import socket
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPResponse

import psutil
import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from limphome.messages.errors import LimphomeError
from limphome.pipeline.settings import Settings
from limphome.web.limits import Limits
from limphome.web.server import listen
from tests.support import e4
from tests.support.browsers import chromium, find_chromium
from tests.support.gateways import messages, start_gateway
from tests.support.receivers import Receiver
from tests.support.services import Service
from tests.support.stores import StoreServer, wait_until

MAX_EVENT_STREAMS = Limits().event_streams


@pytest.fixture(scope="module")
def store():
    with StoreServer() as store:
        yield store


@pytest.fixture(scope="module")
def service(store, tmp_path_factory):
    with Service(store.redis, tmp_path_factory.mktemp("serve"), redis_url=store.url) as service:
        yield service


@pytest.fixture(scope="module")
def gateway(service):
    with start_gateway(service) as gateway:
        yield gateway
    assert "Traceback" not in gateway.process.output()


@pytest.fixture(autouse=True)
def _empty_streams(service):
    for stream in ("alarms", "state", "recommendations", "dead-letters"):
        service.redis.xtrim(service.key(stream), 0, approximate=False)


@contextmanager
def begun(gateway, head, body=b""):
    """The response to a request of which no more than this is ever sent."""
    with socket.create_connection(("127.0.0.1", gateway.base_url.port), timeout=60) as connection:
        connection.sendall(f"{head}\r\nHost: localhost\r\n\r\n".encode() + body)
        with HTTPResponse(connection) as response:
            response.begin()
            yield response


def numbered(numbers):
    return [{"number": number} for number in numbers]


def test_202_means_that_the_store_has_the_very_bytes(gateway, service):
    body = (e4.SITE / "case1.json").read_bytes()
    assert gateway.post("/v1/alarms", content=body).status_code == 202
    assert [fields for _, fields in service.redis.xrange(service.key("alarms"))] == [{b"data": body}]


@pytest.mark.parametrize(
    ("body", "reason", "field"),
    [
        (json.dumps(e4.case(1, time="10:00")), "invalid_message", "time"),
        (
            json.dumps([e4.case(1, remaining_life=e4.normal_life(9, -1))]),
            "invalid_message",
            "remaining_life.std",
        ),
        (json.dumps(e4.case(1, schema_version=2)), "unsupported_version", "schema_version"),
        (json.dumps(e4.case(1)).encode("utf-16"), "invalid_json", None),
        ('{"\\ud800": 1, "\\ud800": 2}', "invalid_json", None),
        ("[" * 5000, "invalid_json", None),
        ("", "invalid_json", None),
    ],
    ids=["time", "nested", "version", "utf-16", "surrogate", "deep", "empty"],
)
def test_422_names_the_field_and_stores_nothing(gateway, service, body, reason, field):
    reply = gateway.post("/v1/alarms", content=body)
    assert (reply.status_code, reply.json()["reason"], reply.json()["field"]) == (422, reason, field)
    assert list(service.read("alarms")) == []


@pytest.mark.parametrize(
    ("encode", "where"),
    [(json.dumps, "[1]"), (lambda records: "\r\n".join(map(json.dumps, records)), "line 2")],
)
def test_one_bad_record_costs_no_other(gateway, service, encode, where):
    first, *rest = e4.updates()
    receipt = gateway.post("/v1/updates", content=encode([first, first | {"time": 5}, *rest])).json()
    assert (receipt["updates"], receipt["refused"]) == (3, 1)
    assert [(each["where"], each["field"]) for each in receipt["refusals"]] == [(where, "time")]
    assert list(service.read("state")) == e4.updates()


def test_a_receipt_counts_every_refused_record_and_lists_the_first_hundred(gateway):
    receipt = gateway.post("/v1/alarms", json=[e4.case(1), *[{}] * 101]).json()
    assert (receipt["refused"], len(receipt["refusals"])) == (101, 100)


def test_json_lines_are_told_from_one_message_on_several_lines(gateway, service):
    alarm = json.dumps(e4.case(1))
    assert gateway.post("/v1/alarms", content=alarm.replace(": {", ":\n{")).json()["refused"] == 0
    assert gateway.post("/v1/alarms", content=f"\ufeffnot JSON\n\n{alarm}\n").json()["refused"] == 1
    assert gateway.post("/v1/alarms", content=f"[\n{alarm},\n{alarm}").status_code == 422
    assert list(service.read("alarms")) == [e4.case(1)] * 2


def test_413_comes_before_the_body_has_been_sent(gateway):
    with begun(gateway, "POST /v1/alarms HTTP/1.1\r\nContent-Length: 1000001") as response:
        assert (response.status, json.load(response)["reason"]) == (413, "too_large")
    chunk = b"%x\r\n%s\r\n" % (1_000_001, b" " * 1_000_001)
    with begun(gateway, "POST /v1/updates HTTP/1.1\r\nTransfer-Encoding: chunked", chunk) as response:
        assert response.status == 413
    assert gateway.post("/v1/feeds/rfms", content=b" " * 20_000_001).status_code == 413
    assert gateway.post("/v1/updates", json=[0] * 10_001).status_code == 413
    assert gateway.post("/v1/updates", content="{}\n" * 10_001).status_code == 413
    assert gateway.post("/v1/alarms", content=json.dumps(e4.case(1)).ljust(1_000_000)).status_code == 202


def test_other_refusals_have_the_same_shape(gateway):
    replies = [
        gateway.post("/v1/alarms", content=gzip.compress(b"{}"), headers={"Content-Encoding": "gzip"}),
        gateway.get("/v1/alarms"),
        gateway.get("/v1/events", params={"after": "yesterday"}),
        gateway.get("/v1/events", headers={"Last-Event-ID": "9" * 30 + "-0_0-0"}),
        gateway.post("/v1/feeds/samsara", json={"eventType": "Ping"}),
    ]
    assert [reply.status_code for reply in replies] == [415, 405, 422, 422, 503]
    assert all(reply.json().keys() == {"reason", "message", "field"} for reply in replies)
    assert "limphome load" in replies[-1].json()["message"]


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({"Host": "LocalHost:8000", "Origin": "http://localhost:8000"}, True),
        ({"Host": "[::1]:8000"}, True),
        ({"Sec-Fetch-Site": "same-origin"}, True),
        ({"Host": "other.example", "Sec-Fetch-Site": "same-origin"}, False),
        ({"Host": "127.0.0.1.other.example"}, False),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, False),
        ({"Origin": "null"}, False),
        ({"Sec-Fetch-Site": "same-site"}, False),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}, False),
    ],
)
def test_another_sites_page_can_neither_post_nor_read(gateway, service, headers, allowed):
    posted = gateway.post("/v1/alarms", json=e4.case(1), headers=headers)
    read = gateway.get("/v1/recommendations/none", headers=headers)
    assert (posted.status_code, read.status_code) == ((202, 404) if allowed else (403, 403))
    assert len(list(service.read("alarms"))) == allowed


def test_another_site_may_link_to_the_page_but_not_post_a_form(gateway, service):
    navigation = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert gateway.get("/", headers=navigation).status_code == 200
    assert gateway.post("/v1/alarms", json=e4.case(1), headers=navigation).status_code == 403
    assert list(service.read("alarms")) == []


@pytest.mark.parametrize(
    ("settings", "host", "named"),
    [
        ({}, "0.0.0.0", "LIMPHOME_GATEWAY_TOKEN"),
        ({}, "", "LIMPHOME_GATEWAY_TOKEN"),
        ({"gateway_token": " \n"}, "127.0.0.1", "LIMPHOME_GATEWAY_TOKEN"),
        ({"samsara_webhook_secret": "not base64!"}, "127.0.0.1", "LIMPHOME_SAMSARA_WEBHOOK_SECRET"),
        ({}, "127.0.0.1", r"port \d+ is in use.* --port"),
    ],
)
def test_it_refuses_to_listen_unsafely(gateway, settings, host, named):
    # The port is taken, so nothing can come to listen even if a check fails.
    with pytest.raises(LimphomeError, match=named):
        listen(Settings(**settings), host, gateway.base_url.port)


def test_a_stream_starts_now_and_resumes_with_nothing_lost_or_repeated(gateway, service):
    service.write("recommendations", {"number": "earlier"})
    with gateway.events() as events:
        first = next(events)
    assert "no site is loaded" in first.data.pop("trouble")
    assert (first.kind, first.data) == ("status", {"store": True, "ingress": False, "workers": False})

    # More than the gateway keeps in memory, so that both ways of catching up are used.
    service.write("dead-letters", *numbered([-1]))
    service.write("recommendations", *numbered(range(1200)))
    service.write("dead-letters", *numbered([1200]))
    seen, last_id = [], first.id
    for count in (1, 70, 1100, 31):
        with gateway.events(headers={"Last-Event-ID": last_id}, params={"after": "0"}) as events:
            seen += messages(events, count)
        last_id = seen[-1].id
    by_kind = {
        kind: [each.data for each in seen if each.kind == kind] for kind in {each.kind for each in seen}
    }
    assert by_kind == {"recommendation": numbered(range(1200)), "dead_letter": numbered([-1, 1200])}

    for after in (last_id, "9999999999999999-0_9999999999999999-0"):
        with gateway.events(params={"after": after}) as events:
            service.write("dead-letters", {"after": after})
            assert messages(events, 1)[0].data == {"after": after}
    with gateway.events(params={"after": "0"}) as events:
        assert messages(events, 1)[0].data == {"number": "earlier"}


def test_a_stream_that_is_behind_in_one_kind_of_event_repeats_none_of_the_other(gateway, service):
    with gateway.events() as events:
        entry_ids = []
        for number, stream in enumerate(
            ["recommendations", "recommendations", "dead-letters", "recommendations"]
        ):
            entry_ids += service.write(stream, {"number": number})
            messages(events, 1)
    # Both ids are recent, so the gateway serves this from memory.
    with gateway.events(params={"after": f"{entry_ids[0]}_{entry_ids[2]}"}) as events:
        assert [each.data for each in messages(events, 2)] == numbered([1, 3])


def test_a_new_stream_does_not_repeat_what_has_been_removed(gateway, service):
    with gateway.events() as events:
        (entry_id,) = service.write("dead-letters", {"number": 0})
        messages(events, 1)
    service.redis.xdel(service.key("dead-letters"), entry_id)
    with gateway.events() as events:
        service.write("dead-letters", {"number": 1})
        assert messages(events, 1)[0].data == {"number": 1}


def test_json_that_goes_out_by_lines_holds_nothing_that_ends_a_line(gateway, service):
    alarm_id = "a\u0085b\u2028c\u2029d"
    alarm = json.dumps(e4.case(1, alarm_id=alarm_id), ensure_ascii=False)
    receipt = gateway.post("/v1/alarms", content=f"{alarm}\n{alarm}\n").json()
    assert receipt["alarm_ids"] == [alarm_id] * 2

    decided = CliRunner().invoke(main, ["decide", "--site", str(e4.SITE), "--json", "-"], alarm.encode())
    [answer] = map(json.loads, decided.stdout.splitlines())
    assert answer["alarm_id"] == alarm_id
    # As a worker stores it, or an earlier release did: unescaped.
    service.write("recommendations", json.dumps(answer, ensure_ascii=False).encode())
    with gateway.events(params={"after": "0"}) as events:
        assert messages(events, 1)[0].data == answer
    [line] = service.cli("tail", "--json", "--no-follow").stdout.splitlines()
    assert json.loads(line) == answer


def test_the_status_event_says_which_kind_of_process_is_missing(gateway, service):
    service.load()
    ingress = service.start("ingress")
    try:
        with gateway.events() as events:
            health = next(event.data for event in events if event.data["ingress"] or event.data["workers"])
    finally:
        ingress.stop()
        service.redis.delete(service.key("site"))
    assert health == {"store": True, "ingress": True, "workers": False}


def test_a_closed_stream_frees_its_place(gateway):
    for _ in range(MAX_EVENT_STREAMS + 1):
        with gateway.events() as events:
            next(events)


def test_a_full_store_is_a_503_and_can_still_be_read(gateway, service):
    service.redis.config_set("maxmemory", 1)
    try:
        reply = gateway.post("/v1/alarms", json=e4.case(1))
        assert gateway.get("/v1/recommendations/none").status_code == 404
    finally:
        service.redis.config_set("maxmemory", 0)
    assert (reply.status_code, reply.json()["reason"], reply.headers["Retry-After"]) == (
        503,
        "store_full",
        "2",
    )
    assert gateway.post("/v1/alarms", json=e4.case(1)).status_code == 202


def test_a_store_that_hangs_is_a_503_with_nothing_written_later(gateway, service, store):
    store.process.send_signal(signal.SIGSTOP)
    try:
        assert gateway.post("/v1/alarms", json=e4.case(1)).status_code == 503
    finally:
        store.process.send_signal(signal.SIGCONT)
    assert gateway.post("/v1/alarms", json=e4.case(2)).status_code == 202
    assert list(service.read("alarms")) == [e4.case(2)]


def test_it_starts_without_the_store_and_idle_streams_cost_nothing_and_end_with_it(service, store):
    store.kill()
    try:
        gateway = start_gateway(service)
        assert [gateway.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        assert gateway.post("/v1/alarms", json=e4.case(1)).json()["reason"] == "store_unavailable"
        stack = ExitStack()
        events = stack.enter_context(gateway.events(params={"after": "0"}))
        assert next(events).data["store"] is False
    finally:
        store.start()

    with closing(gateway), stack:
        service.write("recommendations", {"number": 1})
        assert next(event for event in events if event.kind != "status").data == {"number": 1}
        idle = [
            stack.enter_context(begun(gateway, "GET /v1/events HTTP/1.1")) for _ in range(MAX_EVENT_STREAMS)
        ]
        assert [response.status for response in idle] == [200] * (MAX_EVENT_STREAMS - 1) + [503]
        assert gateway.post("/v1/alarms", json=e4.case(1)).status_code == 202
        assert psutil.Process(gateway.process.popen.pid).num_threads() < 20
        assert service.redis.info("clients")["connected_clients"] < 20

        service.write("recommendations", {"number": 2})
        for response in idle[:-1]:
            assert b'data: {"number": 2}\n' in iter(response.readline, b"")
        assert gateway.process.stop() == 0
    assert [line for line in gateway.process.events() if line["level"] == "error"] == []


def test_in_a_browser_the_docs_ask_no_other_host_and_another_page_is_shut_out(gateway, service):
    if not find_chromium():
        pytest.skip("needs Chromium")
    with chromium() as browser, Receiver() as other_site:
        page = browser.new_page()
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(f"{gateway.url}/docs")
        page.get_by_text("Post Alarms").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        wait_until(lambda: page.wait_for_timeout(20) or list(service.read("alarms")), "the example alarm")
        assert errors == []
        assert [url for url in requests if not url.startswith((gateway.url, "data:"))] == []

        page.goto(other_site.url)
        post = "([url, body]) => fetch(url, {method: 'POST', mode: 'no-cors', body}).catch(() => {})"
        page.evaluate(post, [f"{gateway.url}/v1/alarms", json.dumps(e4.case(2))])
        assert requests[-1] == f"{gateway.url}/v1/alarms"
    assert list(service.read("alarms")) == [e4.case(1)]
