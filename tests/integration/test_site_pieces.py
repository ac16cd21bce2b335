"""A site in the store, in pieces: what a load leaves there, and what a process on another machine gets."""

import pytest

import limphome
from limphome.messages.errors import LimphomeError
from limphome.pipeline.observe import monitor
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.sites import Sites, UnreadableSiteError, publish_site
from limphome.site.storage import pieces
from tests.support import e4, grid_site
from tests.support.sites import small_site

PIECE_BYTES = 1000
HOUR = pytest.approx(3600, abs=60)


@pytest.fixture
def store(bench_server, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", PIECE_BYTES)
    monkeypatch.setenv("LIMPHOME_CACHE_DIR", str(tmp_path / "here"))
    bench_server.redis.flushall()
    yield Store(Settings(redis_url=bench_server.url))
    bench_server.redis.config_set("maxmemory", 0)


@pytest.fixture
def site(store):
    return limphome.load_site(e4.SITE)


@pytest.fixture
def other(store, tmp_path):
    return small_site(tmp_path / "other")


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    """Gives the current site as a machine with an empty cache gets it."""

    def current(store):
        monkeypatch.setenv("LIMPHOME_CACHE_DIR", str(tmp_path / "elsewhere"))
        return Sites(store).current()

    return current


def lifetimes(store):
    return {key: store.redis.ttl(key) for key in store.redis.keys(store.keys.site_piece_prefix + "*")}


def before_script(store, monkeypatch, name, action):
    """Once."""
    run = store.script

    def script(called, /, **arguments):
        if called == name:
            monkeypatch.setattr(store, "script", run)
            action()
        return run(called, **arguments)

    monkeypatch.setattr(store, "script", script)


def is_same(fetched, site):
    return (fetched.version, fetched.workshops, fetched.network.links.tolist(), fetched.node_ids([0, 1])) == (
        site.version,
        site.workshops,
        site.network.links.tolist(),
        site.node_ids([0, 1]),
    )


def test_each_machine_fetches_the_pieces_once(store, site, elsewhere, tmp_path):
    publish_site(store, site)
    assert max(map(store.redis.strlen, lifetimes(store))) == PIECE_BYTES
    assert is_same(elsewhere(store), site)
    store.redis.delete(*lifetimes(store))
    assert is_same(elsewhere(store), site)


def test_the_machine_that_compiled_a_site_fetches_nothing(store, site):
    publish_site(store, site)
    store.redis.delete(*lifetimes(store))
    assert is_same(Sites(store).current(), site)


def test_only_the_pieces_that_the_current_site_lacks_expire(store, site, tmp_path, elsewhere):
    publish_site(store, site)
    first = lifetimes(store)
    assert set(first.values()) == {-1}
    folder = e4.copy_site(tmp_path / "edited", workshops=e4.edited("workshops", {"W3": {"repair_h": 0.25}}))
    edited = limphome.load_site(folder)
    publish_site(store, edited)
    expiring = {key: seconds for key, seconds in lifetimes(store).items() if seconds != -1}
    assert set() < expiring.keys() < first.keys(), "the roads are shared, and the workshops are not"
    assert list(expiring.values()) == [HOUR] * len(expiring)
    store.redis.delete(*expiring)
    assert is_same(elsewhere(store), edited)

    publish_site(store, site)
    assert {lifetimes(store)[key] for key in first} == {-1}


def test_a_load_that_is_stopped_leaves_the_store_as_it_was(store, site, other, monkeypatch, elsewhere):
    publish_site(store, site)
    before = lifetimes(store)

    def stop():
        # This is what a kill would leave.
        strays = [seconds for key, seconds in lifetimes(store).items() if key not in before]
        assert strays == [HOUR] * len(strays) != []
        raise KeyboardInterrupt

    before_script(store, monkeypatch, "switch_site", stop)
    with pytest.raises(KeyboardInterrupt):
        publish_site(store, other)
    assert lifetimes(store) == before
    assert is_same(elsewhere(store), site)


@pytest.mark.parametrize("meanwhile", ["another load ends", "the pieces are taken back"])
def test_a_load_ends_whole_whatever_another_does(store, site, other, monkeypatch, elsewhere, meanwhile):
    actions = {
        "another load ends": lambda: publish_site(store, other),
        "the pieces are taken back": lambda: store.redis.delete(*lifetimes(store)),
    }
    before_script(store, monkeypatch, "switch_site", actions[meanwhile])
    publish_site(store, site)
    for key, seconds in lifetimes(store).items():
        if seconds != -1:
            store.redis.delete(key)
    assert is_same(elsewhere(store), site)


@pytest.mark.parametrize(
    "damage", [lambda redis, key: redis.delete(key), lambda redis, key: redis.setrange(key, 30, "?!")]
)
def test_a_damaged_piece_is_refused_until_the_next_load(store, site, elsewhere, damage):
    publish_site(store, site)
    damage(store.redis, max(lifetimes(store), key=store.redis.strlen))
    with pytest.raises(UnreadableSiteError, match="damaged: run `limphome load` again"):
        elsewhere(store)
    publish_site(store, site)
    assert is_same(elsewhere(store), site)
    assert set(lifetimes(store).values()) == {-1}


def test_a_site_that_does_not_fit_is_refused_with_its_size(store, site, tmp_path, monkeypatch, elsewhere):
    publish_site(store, site)
    before = lifetimes(store)
    (tmp_path / "grid").mkdir()
    grid_site.write_site(tmp_path / "grid", 12_000)
    monkeypatch.setattr(pieces, "PIECE_BYTES", 100_000)
    store.redis.config_set("maxmemory", store.redis.info()["used_memory"] + 1_000_000)
    with pytest.raises(LimphomeError, match=r"too full for this site, which needs \d MB .* its maxmemory"):
        publish_site(store, limphome.load_site(tmp_path / "grid"))
    assert lifetimes(store) == before
    assert is_same(elsewhere(store), site)


def test_a_process_is_healthy_however_long_a_site_takes(store, site, monkeypatch):
    publish_site(store, site)
    checks = monitor.Monitor(store, whole_service=False)
    checks.note_progress()
    monkeypatch.setattr(monitor, "STALLED_AFTER_S", 0)
    statuses = []
    Sites(store, lambda _: statuses.append(checks.respond("/healthz")[0]), checks.loading).current()
    assert [*statuses, checks.respond("/healthz")[0]] == [200, 503]
