"""Wrong settings and unfit stores: one clear line, with no secret in it."""

import pytest
from structlog.testing import capture_logs

from limphome.messages.errors import LimphomeError
from limphome.pipeline.settings import Settings, read_settings
from limphome.pipeline.store.address import address_of
from limphome.pipeline.store.broker import create_app, send_answer_tasks
from limphome.pipeline.store.connection import open_store
from tests.support.services import loaded_service
from tests.support.stores import StoreServer, free_port

SECRET = "s3cret/#?@:% x"
ESCAPED = "s3cret%2F%23%3F%40%3A%25%20x"


@pytest.fixture(scope="module")
def server():
    port = free_port()
    with StoreServer(
        port=port, requirepass=SECRET, appendonly="no", maxmemory_policy="allkeys-lru"
    ) as server:
        server.port = port
        rules = ["~limphome:*", "+@all", "-@dangerous", "+info"]
        server.redis.execute_command("ACL", "SETUSER", "fleet", "on", f">{SECRET}", *rules)
        yield server


def refusal(**settings):
    with pytest.raises(LimphomeError) as caught, open_store(Settings(**settings)):
        pass
    assert "s3cret" not in str(caught.value)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    "url",
    [
        "localhost:6379",
        "http://:s3cret@localhost",
        "redis://:s3cret/1@localhost",
        "redis://:s3cret#1@localhost",
        "redis://:s3cret?a=1@localhost",
        "redis://:s3cret",
        "redis://:s3cret@localhost:99999",
        "redis://:s3cret@localhost/one",
        "redis://:s3cret@[::1",
        "redis://localhost:1,localhost:2",
        "redis+sentinel://:s3cret@localhost",
        "rediss://localhost?ssl_ca_certs=/no/such/file",
        "unix://relative.sock",
    ],
)
def test_a_malformed_url_names_the_setting(url):
    with pytest.raises(LimphomeError, match=r"^LIMPHOME_REDIS_URL ") as caught:
        address_of(Settings(redis_url=url))
    assert "s3cret" not in str(caught.value)


def test_a_sentinel_url_gives_hosts_master_and_database():
    address = address_of(Settings(redis_url=f"redis+sentinel://fleet:{ESCAPED}@one,[::1]:5000/main/2"))
    assert (address.hosts, address.master, address.db) == ((("one", 26379), ("::1", 5000)), "main", 2)
    assert (address.username, address.password) == ("fleet", SECRET)
    assert str(address) == "main (Sentinel at one:26379,[::1]:5000)"


@pytest.mark.parametrize(
    ("name", "value"), [("LEASE_S", "soon"), ("PREFIX", "a b"), ("REDIS_CA_FILE", "/none")]
)
def test_a_wrong_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"LIMPHOME_{name}", value)
    with pytest.raises(LimphomeError, match=f"^LIMPHOME_{name}: "):
        read_settings()


def test_each_way_to_log_in_serves_both_the_ledger_and_celery(server):
    for db, settings in enumerate(
        [
            {"redis_url": f"redis://:{ESCAPED}@127.0.0.1:{server.port}"},
            {"redis_url": f"redis://fleet:{ESCAPED}@127.0.0.1:{server.port}/1"},
            {"redis_url": f"redis://fleet@127.0.0.1:{server.port}/2", "redis_password": SECRET},
            {"redis_url": f"unix://fleet:{ESCAPED}@{server.socket}?db=3"},
        ]
    ):
        with open_store(Settings(**settings)) as store, create_app(store) as app:
            send_answer_tasks(app, 1)
            assert store.redis.llen("limphome:celery:answer") == 1
            assert f"db{db}" in server.redis.info("keyspace")
            assert app.conf.accept_content == ["json"]


def test_a_store_that_cannot_be_used_names_the_cure(server):
    address = f"127.0.0.1:{server.port}"
    assert "password" in refusal(redis_url=f"redis://:s3cret-wrong@{address}")
    assert "password" in refusal(redis_url=f"redis://{address}")
    assert "~other:*" in refusal(redis_url=f"redis://fleet:{ESCAPED}@{address}", prefix="other")
    assert "cannot reach" in refusal(redis_url=f"unix://:s3cret@{server.folder}/absent.sock")
    server.redis.hset("newer:meta", "format", 99)
    assert "upgrade limphome" in refusal(redis_url=server.url, redis_password=SECRET, prefix="newer")


def test_a_store_that_could_lose_data_is_warned_about(server):
    with open_store(Settings(redis_url=server.url, redis_password=SECRET)) as store, capture_logs() as logs:
        store.check_server()
    assert [line["event"].partition(": set ")[2] for line in logs] == [
        "appendonly yes",
        "maxmemory-policy noeviction",
    ]


def test_a_site_that_cannot_be_read_stops_the_ingress_and_leaves_the_alarms(tmp_path):
    with loaded_service(tmp_path) as service:
        service.redis.set(service.key("site:") + service.redis.get(service.key("site")).decode(), b"unknown")
        service.write("alarms", {})
        result = service.cli("ingress")
        assert result.returncode == 2
        (line,) = result.stderr.splitlines()
        assert line.startswith("error: the site in the store cannot be used")
        assert service.dead_letters() == []
