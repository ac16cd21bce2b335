"""Debian's Redis as operators run it: TLS only, an ACL user with the documented rights, and Sentinel."""

import json
import re
import shutil
import subprocess
from contextlib import ExitStack

import pytest

import limphome
from tests.support import e4, vendors
from tests.support.gateways import messages, start_gateway
from tests.support.receivers import Receiver, secret_of
from tests.support.services import ROOT, Process, Service, comparable
from tests.support.stores import StoreServer, debian_redis, free_port, wait_until

RIGHTS = re.search(r"An ACL user needs `(.*?)`", (ROOT / "docs" / "operations.md").read_text())[1].split()
PASSWORD, ADMIN_PASSWORD, SENTINEL_PASSWORD = "s3cret/#?@:% x", "s3cret-admin", "s3cret-sentinel"


def certificate(folder, name):
    """Self-signed for 127.0.0.1, so it is its own authority."""
    openssl = shutil.which("openssl") or pytest.skip("needs openssl")
    cert, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=store"
    options = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run([openssl, *request.split(), *options], check=True, capture_output=True)
    return {"tls_cert_file": cert, "tls_key_file": key, "tls_ca_cert_file": cert, "tls_replication": "yes"}


@pytest.fixture
def tls(tmp_path):
    return certificate(tmp_path, "store")


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def start_redis(stack, tls, **options):
    port = free_port()
    login = {"requirepass": ADMIN_PASSWORD, "masterauth": ADMIN_PASSWORD}
    server = stack.enter_context(StoreServer(debian_redis(), tls_port=port, **tls, **login, **options))
    server.port = port
    server.redis.execute_command("ACL", "SETUSER", "fleet", "on", f">{PASSWORD}", *RIGHTS)
    return server


def start_sentinel(stack, folder, tls, master):
    port = free_port()
    lines = [f'{name.replace("_", "-")} "{value}"' for name, value in tls.items()]
    lines += ["bind 127.0.0.1", "port 0", f"tls-port {port}", "tls-auth-clients no", f'dir "{folder}"']
    lines += [f"requirepass {SENTINEL_PASSWORD}", f"sentinel monitor main 127.0.0.1 {master.port} 1"]
    lines += [f"sentinel auth-pass main {ADMIN_PASSWORD}", "sentinel down-after-milliseconds main 1500"]
    (folder / "sentinel.conf").write_text("\n".join(lines) + "\n")
    sentinel = Process(
        [debian_redis(), folder / "sentinel.conf", "--sentinel"], None, folder / "sentinel.log"
    )
    stack.callback(sentinel.kill)
    wait_until(lambda: "+slave" in sentinel.output(), "the Sentinel to find the replica")
    return port, sentinel


def start_service(stack, folder, server, tls, url, **settings):
    settings |= {"redis_url": url, "redis_password": PASSWORD, "redis_ca_file": tls["tls_cert_file"]}
    service = stack.enter_context(Service(server.redis, folder, **settings))
    service.load()
    service.start("ingress")
    service.start_worker(2)
    return service


def assert_answered_as_decide_does(service, alarms, updates):
    site = limphome.load_site(e4.SITE)
    answers = [(each["alarm_id"], comparable(each)) for each in service.answers()]
    expected = {each["alarm_id"]: comparable(limphome.decide(site, each, updates)) for each in alarms}
    assert sorted(alarm_id for alarm_id, _ in answers) == sorted(expected)
    assert dict(answers) == expected
    assert not any("s3cret" in process.output() for process in service.processes)


def trucks(name, count):
    return [e4.case(1, alarm_id=f"{name}-{n}", vehicle_id=f"{name}-{n}") for n in range(count)]


def test_the_whole_service_works_over_mutual_tls_with_the_documented_rights(stack, tls, tmp_path):
    server, receiver = start_redis(stack, tls), stack.enter_context(Receiver())
    client = f"ssl_certfile={tls['tls_cert_file']}&ssl_keyfile={tls['tls_key_file']}"
    service = start_service(stack, tmp_path, server, tls, f"rediss://fleet@127.0.0.1:{server.port}?{client}")
    service.start("webhook", webhook_url=receiver.url, webhook_secret=secret_of())
    gateway = stack.enter_context(start_gateway(service))

    alarms = trucks("tls", 20)
    assert gateway.post("/v1/updates", json=e4.updates()).status_code == 202
    service.ask(alarms[0])
    assert gateway.post("/v1/alarms", json=alarms[1:]).status_code == 202
    service.wait_settled()
    assert_answered_as_decide_does(service, alarms, e4.updates())
    receiver.wait_for("tls-19")
    assert gateway.get("/v1/recommendations/tls-0").json() == service.answers("tls-0")[0]
    with gateway.events(params={"after": "0"}) as events:
        assert messages(events, 1)[0].data["alarm_id"] == "tls-0"

    format_name, vendor_messages = next(iter(vendors.CASE_1.values()))
    assert gateway.post(f"/v1/feeds/{format_name}", json=vendor_messages[-1]).status_code == 202
    service.write("alarms", b"{")
    service.wait_settled()
    assert service.cli("dead-letters", "replay", "--reason", "invalid_json").returncode == 0
    status = service.cli("status", "--json").stdout
    assert json.loads(status)["worker_processes"] == 2
    assert "s3cret" not in status
    assert server.redis.acl_log() == [], "something was denied"

    refused = service.cli("status", redis_ca_file=certificate(tmp_path, "other")["tls_cert_file"])
    (line,) = refused.stderr.splitlines()
    assert (refused.returncode, "LIMPHOME_REDIS_CA_FILE" in line, "s3cret" in line) == (2, True, False)


def test_the_same_processes_answer_again_after_a_sentinel_failover(stack, tls, tmp_path):
    master = start_redis(stack, tls, tls_auth_clients="no", repl_diskless_sync_delay=0)
    replica = start_redis(stack, tls, tls_auth_clients="no")
    replica.redis.replicaof("127.0.0.1", master.port)
    wait_until(lambda: replica.redis.info()["master_link_status"] == "up", "the replica")
    port, sentinel = start_sentinel(stack, tmp_path, tls, master)
    url = f"rediss+sentinel://fleet@127.0.0.1:{port}/main"
    service = start_service(stack, tmp_path, master, tls, url, sentinel_password=SENTINEL_PASSWORD, lease_s=2)
    gateway = stack.enter_context(start_gateway(service))

    before, during, after = trucks("before", 1), trucks("during", 100), trucks("after", 5)
    service.write("state", *e4.updates())
    service.ask(before[0])
    service.write("alarms", *during)
    wait_until(lambda: replica.redis.xlen(service.key("alarms")) == 101, "the alarms to reach the replica")
    master.kill()
    service.redis = replica.redis
    wait_until(lambda: "+switch-master" in sentinel.output(), "the failover")

    wait_until(lambda: gateway.post("/v1/alarms", json=after).status_code == 202, "the gateway", pause_s=0.2)
    service.wait_settled()
    assert_answered_as_decide_does(service, before + during + after, e4.updates())
    assert all(process.running for process in service.processes)
    assert replica.redis.acl_log() == []
