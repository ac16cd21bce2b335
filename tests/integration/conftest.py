import pytest

import limphome
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import GROUP
from limphome.pipeline.store.sites import publish_site
from tests.support import e4
from tests.support.by_hand import Bench
from tests.support.stores import StoreServer


@pytest.fixture(scope="module")
def bench_server():
    with StoreServer(appendonly="no") as server:
        yield server


@pytest.fixture
def bench(bench_server, monkeypatch):
    monkeypatch.setattr("signal.setitimer", lambda *_: None)  # the test's own timeout uses that timer
    bench_server.redis.flushall()
    store = Store(Settings(redis_url=bench_server.url))
    publish_site(store, limphome.load_site(e4.SITE))
    for stream in (store.keys.alarms, store.keys.state):
        store.redis.xgroup_create(stream, GROUP, 0, mkstream=True)
    return Bench(store)
