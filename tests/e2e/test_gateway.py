"""`run --serve` with a token and a webhook: from a post to its answer, by each way out."""

import base64
import hmac
import json
import re
import subprocess
import sys
import time
from urllib.parse import quote

import httpx
import pytest

from tests.support import e4, vendors
from tests.support.gateways import TOKEN, Gateway, messages
from tests.support.receivers import Receiver, secret_of
from tests.support.services import ROOT, Process, Service
from tests.support.stores import StoreServer, wait_until

SAMSARA_KEY = b"twenty bytes of key!"
SAMSARA_SECRET = base64.b64encode(SAMSARA_KEY).decode()


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def service(tmp_path_factory, receiver):
    settings = {
        "gateway_token": TOKEN,
        "samsara_webhook_secret": SAMSARA_SECRET,
        "webhook_url": receiver.url,
        "webhook_secret": secret_of(),
        "log_level": "debug",
    }
    folder = tmp_path_factory.mktemp("gateway")
    with StoreServer() as store, Service(store.redis, folder, redis_url=store.url, **settings) as service:
        yield service


@pytest.fixture(scope="module")
def gateway(service):
    site = e4.copy_site(service.folder / "site", faults=vendors.FAULTS_CSV)
    run = service.start("run", "--site", site, "--concurrency", 1, "--serve", "--port", 0)
    with Gateway(run, TOKEN) as gateway:
        yield gateway
    assert run.stop() == 0
    assert not [
        each for each in (TOKEN, SAMSARA_SECRET, secret_of()[6:], "Traceback") if each in run.output()
    ]


def answer_to(gateway, alarm_id):
    path = f"/v1/recommendations/{quote(alarm_id, safe='')}"
    return wait_until(lambda: (reply := gateway.get(path)).is_success and reply.json(), f"{alarm_id}", 200)


def risks(answer, role):
    decision = next(each for each in answer["decisions"] if each["id"] == answer[role])
    return decision["public_time_loss_h"], decision["mission_delay_h"]


def for_truck(message, truck):
    return json.dumps(message).replace(vendors.TRUCK, truck).encode()


def samsara_headers(body, age_s=0, key=SAMSARA_KEY):
    timestamp = str(int(time.time()) - age_s)
    signature = hmac.new(key, f"v1:{timestamp}:".encode() + body, "sha256").hexdigest()
    return {"X-Samsara-Timestamp": timestamp, "X-Samsara-Signature": f"v1={signature}"}


def test_an_answer_comes_by_event_by_lookup_and_by_webhook(gateway, receiver):
    with gateway.events() as events:
        posted = gateway.post("/v1/alarms", json=e4.case(1))
        assert (posted.status_code, posted.json()["alarm_ids"]) == (202, ["case-1"])
        answer = answer_to(gateway, "case-1")
        [event] = messages(events, 1)
    assert risks(answer, "recommended") == pytest.approx((2.337, 1.310), abs=1e-3)
    assert (event.kind, event.data) == ("recommendation", answer)
    [post] = receiver.wait_for("case-1")
    assert post.signed_with()
    assert post.json["data"] == answer


@pytest.mark.parametrize("name", vendors.CASE_1)
def test_case_1_in_each_format_gives_case_1s_numbers(gateway, name):
    format_name, told = vendors.CASE_1[name]
    assert gateway.post("/v1/updates", content=for_truck(vendors.MISSION, name)).status_code == 202
    replies = [gateway.post(f"/v1/feeds/{format_name}", content=for_truck(each, name)) for each in told]
    assert {reply.status_code for reply in replies} == {202}
    [alarm_id] = replies[-1].json()["alarm_ids"]
    answer = answer_to(gateway, alarm_id)
    # The GPS point lands within 50 m of case 1's place.
    assert risks(answer, "recommended") == pytest.approx((2.337, 1.310), rel=0.01)
    assert risks(answer, "baseline") == pytest.approx((179.24, 1.215), rel=0.01)
    again = gateway.post(f"/v1/feeds/{format_name}", content=for_truck(told[-1], name))
    assert (again.status_code, again.json()["alarm_ids"]) == (202, [])


def test_a_vendors_bad_record_costs_no_other(gateway):
    bad = vendors.rfms_status(vin="bad") | {"createdDateTime": "yesterday", "snapshotData": None}
    reply = gateway.post("/v1/feeds/rfms", json=vendors.rfms(bad, vendors.rfms_status(vin="good")))
    assert (reply.status_code, len(reply.json()["alarm_ids"]), reply.json()["refused"]) == (202, 1, 1)
    assert reply.json()["refusals"][0]["where"].endswith("vehicleStatuses[0]")
    alone = gateway.post("/v1/feeds/rfms", json=vendors.rfms(bad))
    assert (alone.status_code, alone.json()["field"]) == (422, "createdDateTime")
    assert gateway.post("/v1/feeds/samsara", json={"eventType": "Ping"}).status_code == 202
    assert "traccar" in gateway.post("/v1/feeds/tracar", json={}).json()["message"]


def test_any_text_is_an_alarm_id(gateway):
    ids = ["depot/7", "depot//7/", "/", "a/../b", "100% ?#&+", "a%2Fb", "Göteborg 🚚", "x", "x\n"]
    alarms = [e4.case(1, alarm_id=each, vehicle_id=f"id-{number}") for number, each in enumerate(ids)]
    assert gateway.post("/v1/alarms", json=alarms).json()["alarm_ids"] == ids
    assert [answer_to(gateway, each)["alarm_id"] for each in ids] == ids
    assert gateway.get("/v1/recommendations/depot/7").json()["alarm_id"] == "depot/7"
    assert gateway.get("/v1/recommendations/depot").status_code == 404


def test_samsaras_signature_stands_in_for_the_token_on_its_route_only(gateway):
    body = for_truck(vendors.samsara_event(), "signed")

    def post(headers, path="/v1/feeds/samsara", content=body):
        return httpx.post(gateway.url + path, content=content, headers=headers, trust_env=False)

    for headers in (
        {},
        samsara_headers(body, key=b"another key"),
        samsara_headers(body, age_s=400),
        samsara_headers(body, age_s=-400),
        samsara_headers(body + b" "),
        samsara_headers(body) | {"X-Samsara-Timestamp": "soon"},
    ):
        assert post(headers).status_code == 401
    assert post(samsara_headers(body), "/v1/feeds/traccar").status_code == 401
    # Had a refused one been stored, this would be a repeat and raise no alarm.
    accepted = post(samsara_headers(body, age_s=200))
    assert (accepted.status_code, len(accepted.json()["alarm_ids"])) == (202, 1)


def test_every_route_but_the_probes_needs_the_token(gateway):
    with httpx.Client(base_url=gateway.url, trust_env=False) as stranger:
        for path in ("/v1/events", "/v1/recommendations/case-1", "/openapi.json", "/docs", "/nowhere"):
            assert stranger.get(path).headers["WWW-Authenticate"].startswith("Basic")
        for header in (f"Bearer {TOKEN[:-1]}", "Bearer", "Basic ???", TOKEN, "Bearer é".encode()):
            assert stranger.post("/v1/alarms", headers={"Authorization": header}).status_code == 401
        assert [stranger.get(path).text for path in ("/healthz", "/readyz")] == ["ok\n", "ok\n"]

        stranger.auth = ("dispatcher", TOKEN)
        assert stranger.get("/openapi.json", headers={"Host": "limphome.example"}).status_code == 200
        # A browser adds the password to another site's requests too.
        assert stranger.post("/v1/alarms", headers={"Origin": "https://other.example"}).status_code == 403


@pytest.mark.parametrize("heading", ["A consumer", "A consumer on Redis"])
def test_the_guides_consumers_resume_where_they_stopped(gateway, service, tmp_path, heading):
    guide = (ROOT / "docs" / "integration.md").read_text(encoding="utf-8")
    code = re.search(rf"# {heading}\n.*?```python\n(.*?)```", guide, re.DOTALL)[1]
    command = [sys.executable, "-c", f"import os; os.chdir({str(tmp_path)!r})\n{code}"]
    consumer = Process(command, service.env(url=gateway.url), tmp_path / "consumer.log")
    first, second, third = (f"{heading} {number}" for number in (1, 2, 3))

    def send(alarm_id, **changes):
        gateway.post("/v1/alarms", json=e4.case(1, alarm_id=alarm_id, vehicle_id=alarm_id, **changes))
        service.wait_settled()

    def wait_for(text):
        wait_until(lambda: text in consumer.output() or not consumer.running, text)
        assert text in consumer.output()

    try:
        send(first)
        send(second)
        wait_for(f"{second}: workshop_first, W3")
        consumer.kill()
        send(third)
        consumer.start()
        wait_for(f"{third}: workshop_first, W3")
    finally:
        consumer.kill()
    assert consumer.output().count(first) == 1


# Last, since it leaves made-up state behind.
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_document(gateway, tmp_path):
    assert gateway.get("/openapi.json").json() == json.loads((ROOT / "schemas" / "openapi.json").read_bytes())
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{gateway.url}/openapi.json"]
    command += ["--seed", "5", "--max-examples", "20", "--phases", "examples,fuzzing", "--mode", "all"]
    command += ["--checks", f"{checks},ignored_auth", "--header", f"Authorization: Bearer {TOKEN}"]
    # An event stream never ends. Its own tests cover it.
    command += ["--exclude-path", "/v1/events", "--suppress-health-check", "all"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=250)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Tested: 11" in result.stdout
