"""The very commands, settings and probes of the Compose file and the manifests, with no container engine."""

import re
import shlex
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import redis

import limphome
from tests.support import e4, manifests, mock_feeds
from tests.support.containers import Host
from tests.support.receivers import Receiver, secret_of
from tests.support.services import ROOT, comparable
from tests.support.stores import wait_until

GUIDE = (ROOT / "docs" / "deploy.md").read_text()
SERVICES = ("ingress", "worker", "gateway", "webhook", "poller")


def documented(pattern):
    """The command that the guide gives after `pattern`, up to any redirection."""
    return shlex.split(re.search(rf"^{pattern} ([^<>\n]*)", GUIDE, re.M)[1])


def expected(alarm, updates=()):
    return comparable(limphome.decide(limphome.load_site(e4.SITE), alarm, updates))


def start_store(host):
    store = host.up("store")
    host.wait_healthy("store")
    return store


@pytest.mark.parametrize("platform", ["compose", "kubernetes"])
def test_every_service_starts_does_its_job_and_stops_in_time(platform, tmp_path):
    with Receiver() as receiver, mock_feeds.Samsara(["truck-1"]) as feed:
        dotenv = manifests.new_secrets(tmp_path) | {"POLL_FORMAT": "samsara"}
        options = feed.settings() | {"webhook_url": receiver.url, "webhook_secret": secret_of()}
        dotenv |= {f"LIMPHOME_{name.upper()}": value for name, value in options.items()}
        if platform == "compose":
            containers = manifests.compose_containers(dotenv)
        else:
            objects = manifests.read_objects(manifests.kustomize(tmp_path))
            containers = manifests.kubernetes_containers(objects, dotenv, tmp_path)
        assert set(containers) - {"load"} == {"store", *SERVICES}

        with Host(containers, tmp_path) as host:
            store = start_store(host)
            if platform == "compose":
                assert host.up("load").popen.wait(60) == 0
            running = {name: host.up(name) for name in SERVICES}
            if platform == "kubernetes":
                running["ingress"].wait_for("waiting for a site")
                load = documented("kubectl -n limphome exec deploy/ingress --")
                load[-1] = load[-1].replace("/tmp/", f"{tmp_path}/")
                assert host.execute("ingress", load).returncode == 0
            host.wait_for_workers(2)
            for name in SERVICES:
                running[name].wait_for(f"{name} started")
            with ThreadPoolExecutor() as together:
                list(together.map(host.wait_healthy, SERVICES))

            url, login = host.url("gateway", 8000) + "/v1/alarms", ("x", dotenv["LIMPHOME_GATEWAY_TOKEN"])
            with httpx.Client(trust_env=False) as client:
                assert client.post(url, json=e4.case(1)).status_code == 401
                assert client.post(url, json=e4.case(1), auth=login).status_code == 202
            (post,) = receiver.wait_for("case-1")
            assert comparable(post.json["data"]) == expected(e4.case(1))
            wait_until(
                lambda: "truck-1" in {a["vehicle_id"] for a in host.read("alarms")}, "the polled alarm"
            )
            assert (tmp_path / "tmp-worker" / "kernels" / "compiled").exists()
            assert_store_is_durable_and_locked(host)

            for process in running.values():
                process.popen.terminate()
            for name, process in running.items():
                assert process.popen.wait(containers[name].grace_s) == 0
            assert store.stop() == 0
            for name in ("LIMPHOME_REDIS_PASSWORD", "LIMPHOME_GATEWAY_TOKEN"):
                assert not any(dotenv[name] in process.output() for process in host.processes)


def assert_store_is_durable_and_locked(host):
    wanted = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
    assert host.redis.config_get(*wanted) == wanted
    anonymous = redis.Redis.from_url(f"redis://127.0.0.1:{host.store_port}", protocol=2)
    with anonymous, pytest.raises(redis.AuthenticationError):
        anonymous.ping()


def test_a_restored_backup_has_the_site_the_state_the_answers_and_the_waiting_alarms(tmp_path):
    backup, restore = (
        documented(rf"docker compose exec -T store(?= sh \S+ {verb})") for verb in ("backup", "restore")
    )
    waiting, later = (e4.case(1, alarm_id=name, vehicle_id=name) for name in ("waiting", "later"))
    with Host(manifests.compose_containers(manifests.new_secrets(tmp_path)), tmp_path) as host:
        store = start_store(host)
        assert host.up("load").popen.wait(60) == 0
        ingress, worker = host.up("ingress"), host.up("worker")
        host.write("state", *e4.updates())
        first = host.ask(e4.case(1))
        assert worker.stop() == 0
        host.write("alarms", waiting)
        snapshot = host.execute("store", backup).stdout
        host.write("alarms", later)

        for damaged in (b"", snapshot[:-100], snapshot.replace(b"limphome:", b"limphone:")):
            assert host.execute("store", restore, damaged).returncode == 2
        assert [path.name for path in host.data.iterdir()] == ["appendonlydir"]
        assert host.execute("store", restore, snapshot).returncode == 0

        assert ingress.stop() == 0
        for _ in range(2):  # the second start must keep what the first restored
            assert store.stop() == 0
            store = start_store(host)
        ingress.start()
        worker.start()
        host.write("alarms", e4.case(1))
        host.wait_settled()
        kept, second = host.answers()
        assert kept == first
        assert comparable(second) == expected(waiting, e4.updates())
        assert len(list(host.data.glob("replaced-*"))) == 1


def test_the_store_refuses_an_empty_password(tmp_path):
    containers = manifests.compose_containers(manifests.new_secrets(tmp_path))
    containers["store"].env["LIMPHOME_REDIS_PASSWORD"] = ""
    with Host(containers, tmp_path) as host:
        store = host.up("store")
        assert store.popen.wait(30) != 0
        assert "LIMPHOME_REDIS_PASSWORD" in store.output()
