"""`forget` on a real store. Each test searches all that is left for the vehicle's id."""

import gzip
import json
import re
from contextlib import suppress
from importlib.resources import files

import pytest
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.messages.errors import LimphomeError, MessageError
from limphome.pipeline.connect.vendor_messages import Inbox
from limphome.pipeline.connect.webhook.outbox import Outbox
from limphome.pipeline.ingress.intake import admit_alarms, apply_updates
from limphome.pipeline.observe.status import read_status
from limphome.pipeline.store.forgetting.erasing import forget_vehicle
from limphome.pipeline.store.keys import GROUP, Keys
from limphome.pipeline.store.open_alarms import open_alarms
from limphome.pipeline.store.sites import publish_site
from limphome.pipeline.store.snapshots import Snapshots
from limphome.pipeline.store.streams import append, entries_of, last_entry_id
from tests.support import e4, vendors
from tests.support.desk import booking, choice, close, site_with_bays
from tests.support.stores import StoreServer, wait_until

GONE = "truck-1"
KEPT = ("truck-17", "old truck-1")
RED = {"code": "SPN 100 FMI 1", "lamp": "red"}
# In the ids of its alarms, so that what names only an alarm is found too.
MARK = "ghost"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = site_with_bays(tmp_path_factory.mktemp("forget"))
    (folder / "faults.csv").write_text(vendors.FAULTS_CSV)
    return limphome.load_site(folder)


@pytest.fixture
def desk(bench, site):
    publish_site(bench.store, site)
    return bench


def alarm(vehicle_id, name="a", **changes):
    alarm_id = f"{MARK if vehicle_id == GONE else vehicle_id}-{name}"
    return e4.case(1, **{"alarm_id": alarm_id, "vehicle_id": vehicle_id} | changes)


def read_by_an_ingress(desk, stream, *raw):
    append(desk.store, [(stream, each if isinstance(each, bytes) else json.dumps(each)) for each in raw])
    return entries_of(stream, desk.redis.xreadgroup(GROUP, "a", {stream: ">"})[0][1])


def live_a_day(desk, vehicle_id):
    """It leaves the vehicle in every kind of key and stream."""
    closed, chosen, red = (alarm(vehicle_id, name) for name in ("closed", "chosen", "red"))
    desk.play(
        e4.of_truck("vehicle", -9, vehicle_id, vehicle={"height_m": 4}),
        e4.of_truck("mission", -9, vehicle_id, mission=closed["mission"]),
        e4.position(-1, "8-9", 9, vehicle_id),
        booking(900, 960, booking_id=f"b{len(vehicle_id)}", vehicle_id=vehicle_id),
        closed,
        close(closed["alarm_id"]),
        alarm(vehicle_id, "broke", fault={"code": "SPN 110"}, time=e4.at_minute(-8)),
        e4.of_truck("breakdown", -7, vehicle_id, location={"link_id": "8-9", "offset_km": 11}),
        e4.of_truck("cleared", -6, vehicle_id),
    )
    for body in (
        vendors.rfms(vendors.rfms_status(vin=vehicle_id)),
        vendors.rfms_status(vin=vehicle_id, state="?"),
    ):
        with suppress(MessageError):
            Inbox(desk.store).store("rfms", json.dumps(body).encode())
    desk.update()
    desk.admit()
    desk.play(chosen)
    picked = choice(desk.answers(chosen["alarm_id"])[-1], note="ring first")
    desk.play(picked, picked | {"revision": 99}, picked | {"decision_id": None})
    assert desk.answers(chosen["alarm_id"])[-1]["chosen"]
    desk.admit(red | {"fault": RED, "location": {"link_id": "nowhere", "offset_km": 1}, "time": 5})


def dump(redis):
    """Every key's name, and every member, field or entry, each as a line of text."""
    readers = {
        b"string": lambda key: [redis.get(key)],
        b"hash": lambda key: redis.hgetall(key).items(),
        b"list": lambda key: redis.lrange(key, 0, -1),
        b"set": redis.smembers,
        b"zset": lambda key: redis.zrange(key, 0, -1),
        b"stream": redis.xrange,
    }
    keys = [key for key in redis.scan_iter() if b":site" not in key]
    return {f"{key} {member}" for key in keys for member in readers[redis.type(key)](key)}


def traces(redis):
    return sorted(line[:300] for line in dump(redis) if re.search(rf"(?<!old ){GONE}(?!7)|{MARK}", line))


def of_the_others(redis):
    lines = (line for line in dump(redis) if not line.startswith("b'limphome:changes"))
    return {line for line in lines if any(vehicle_id in line for vehicle_id in KEPT)}


def test_it_erases_the_vehicle_from_everything_and_touches_no_other(desk):
    for vehicle_id in (GONE, *KEPT):
        live_a_day(desk, vehicle_id)
    Outbox(desk.store).take()
    kinds = {re.match(r"b'limphome:([a-z-]+)", line)[1] for line in traces(desk.redis)}
    expected = (
        "alarms state recommendations dead-letters changes history readings alarm earlier letters vehicle"
    )
    assert kinds >= {*expected.split(), "size", "lamps", "faults", "open", "closing", "watch", "events"}
    assert kinds >= {"outcomes", "ends"}
    others = of_the_others(desk.redis)

    environment = {"LIMPHOME_REDIS_URL": desk.store.settings.redis_url.get_secret_value()}
    first, second = (CliRunner().invoke(main, ["forget", GONE], env=environment) for _ in range(2))
    assert (first.exit_code, first.stdout[:16]) == (0, "Erased updates: ")
    assert (second.exit_code, second.stdout[:17]) == (0, "Nothing is stored")
    assert traces(desk.redis) == []
    assert of_the_others(desk.redis) == others

    desk.work()
    delivered = []
    while delivery := Outbox(desk.store).take():
        delivered.append(delivery.entry_id)
        Outbox(desk.store).finish(delivery)
    outbound = [desk.redis.xlen(each) for each in (desk.keys.recommendations, desk.keys.dead_letters)]
    assert (len(delivered), read_status(desk.store).webhooks_waiting) == (sum(outbound), 0)
    assert traces(desk.redis) == []


def test_a_run_that_is_cut_short_at_any_step_can_be_repeated(desk, monkeypatch):
    live_a_day(desk, GONE)
    saved = {key: desk.redis.dump(key) for key in desk.redis.scan_iter()}
    script = desk.store.script

    def cut_short_after(steps):
        allowed = iter(range(steps))

        def run(name, **arguments):
            next(allowed)
            return script(name, **arguments)

        with monkeypatch.context() as patch, suppress(StopIteration, RuntimeError):
            patch.setattr(desk.store, "script", run)
            forget_vehicle(desk.store, GONE)
            return False
        return True

    steps = 1
    while cut_short_after(steps):
        forget_vehicle(desk.store, GONE)
        assert traces(desk.redis) == [], steps
        desk.redis.flushall()
        for key, value in saved.items():
            desk.redis.restore(key, 0, value)
        steps += 1
    assert steps > 8


def test_work_in_flight_does_not_bring_it_back_or_hold_up_the_rest(desk):
    keys, site = desk.keys, desk.sites.current()
    desk.play(alarm(GONE, "open"), alarm(GONE, "other"))
    desk.update(e4.of_truck("breakdown", 5, GONE), choice(desk.answers(f"{MARK}-other")[-1]))
    running = desk.take() + desk.take()
    # Another vehicle's alarm waits behind one of its own, under the same id.
    desk.admit(alarm(GONE, alarm_id="shared"), alarm(KEPT[0], alarm_id="shared"))
    running += desk.take()
    desk.admit(alarm(GONE, "ready"))
    assert len(running) >= 3
    off_the_map = e4.position(7, "nowhere", 1, GONE)
    updates = [e4.position(6, "8-9", 12, each) for each in (GONE, KEPT[0])]
    updates = read_by_an_ingress(desk, keys.state, *updates, off_the_map, booking(0, 9, vehicle_id=GONE))
    alarms = read_by_an_ingress(desk, keys.alarms, alarm(GONE, "read", fault=RED), alarm(KEPT[1]))
    unread = [alarm(GONE, "unread"), alarm(KEPT[1], "unread"), alarm(GONE, "last")]
    append(desk.store, [(keys.alarms, json.dumps(each)) for each in unread])
    append(desk.store, [(keys.state, json.dumps(close(f"{MARK}-unread")))])

    forget_vehicle(desk.store, GONE)
    desk.ledger.settle(running)
    apply_updates(desk.store, site, updates)
    admit_alarms(desk.store, site, alarms)
    desk.admit()
    desk.work()

    assert traces(desk.redis) == []
    assert open_alarms(desk.store).keys() == {"shared", "old truck-1-a", "old truck-1-unread"}
    assert desk.redis.exists(keys.vehicle_prefix + KEPT[0])
    assert desk.redis.keys("*:job:*") + desk.redis.keys("*:line:*") == []
    desk.play(alarm(KEPT[0], "next"))
    for stream in (keys.alarms, keys.state):
        [group] = desk.redis.xinfo_groups(stream)
        assert (group["pending"], group["lag"]) == (0, 0)


def test_its_bay_comes_free_and_a_workers_copy_of_the_state_misses_nothing(desk):
    desk.play(alarm(GONE), alarm(KEPT[0]))
    desk.play(choice(desk.answers(f"{MARK}-a")[-1]))
    assert desk.advised("truck-17-a")[-1][1] != "W3"
    snapshots = Snapshots(desk.store)
    snapshots.at(last_entry_id(desk.store, desk.keys.changes))
    desk.update(booking(900, 960, vehicle_id=GONE), e4.update(workshop_id="W1", wait_h=1))

    forget_vehicle(desk.store, GONE)
    readings = snapshots.at(last_entry_id(desk.store, desk.keys.changes)).readings
    assert [each.slot for each in readings] == [("workshop", "W1", "wait_h")]
    desk.play(alarm(KEPT[1]))
    assert desk.advised("old truck-1-a")[-1][1] == "W3"


def test_an_alarm_id_that_two_vehicles_have_used_stays_with_the_other(desk):
    desk.play(alarm(KEPT[0], alarm_id="theirs"), alarm(GONE, alarm_id="theirs"))
    desk.play(alarm(GONE, alarm_id="ours"), alarm(KEPT[0], alarm_id="ours"))
    desk.play(choice(desk.answers("theirs")[-1]) | {"revision": 9})
    forget_vehicle(desk.store, GONE)
    assert traces(desk.redis) == []
    assert list(open_alarms(desk.store)) == ["theirs"]
    assert [letter["reason"] for letter in desk.letters()] == ["outdated_choice"]


def broken_forms(vehicle_id):
    sound = json.dumps(alarm(vehicle_id, alarm_id="x"))
    unescaped = json.dumps(json.loads(sound), ensure_ascii=False)
    return [
        sound[:-9].encode(),
        unescaped.encode("utf-16"),
        unescaped.encode("utf-16-be"),
        unescaped.replace("{", '{"note": "é",', 1).encode("cp1252"),
        gzip.compress(sound.encode()),
        json.dumps(sound).encode(),
        repr(json.loads(sound)).encode(),
        sound.replace("vehicle_id", "vehicleId").encode(),
        f"[{sound}]".encode(),
        f"a1;{vehicle_id};58.2;14.8".encode(),
        f"<alarm><vehicle>{vehicle_id}</vehicle></alarm>".encode(),
        f"vehicle_id={vehicle_id}&lat=58.2".encode(),
        json.dumps(vendors.samsara_event(vehicle=vehicle_id)).encode(),
    ]


@pytest.mark.parametrize("vehicle_id", [GONE, "Åke 7", "17", "t.*"])
def test_broken_messages_and_their_dead_letters_go_too(desk, vehicle_id):
    def send(vehicle_id):
        admit_alarms(desk.store, site, read_by_an_ingress(desk, desk.keys.alarms, *broken_forms(vehicle_id)))
        for body in (vendors.samsara_event(vehicle=vehicle_id), vendors.rfms_status(vin=vehicle_id)):
            with suppress(MessageError):
                Inbox(desk.store).store("rfms", json.dumps(body).encode()[:-1])
        fields = {"vehicle_id": vehicle_id, "lat": 58.2}
        desk.redis.xadd(desk.keys.alarms, fields)
        desk.admit()

    site = desk.sites.current()
    for other_id in (f"{vehicle_id}0", f"old {vehicle_id}", f"{vehicle_id}-b"):
        send(other_id)
    desk.update(e4.update(link_id=vehicle_id, closed=True))
    streams = (desk.keys.alarms, desk.keys.state, desk.keys.dead_letters)
    before = [desk.redis.xrange(each) for each in streams]
    send(vehicle_id)
    assert any(letter["payload_encoding"] == "base64" for letter in desk.letters())

    forget_vehicle(desk.store, vehicle_id)
    assert [desk.redis.xrange(each) for each in streams] == before


def test_it_works_on_a_full_store(desk):
    live_a_day(desk, GONE)
    desk.redis.config_set("maxmemory", 1)
    try:
        forget_vehicle(desk.store, GONE)
    finally:
        desk.redis.config_set("maxmemory", 0)
    assert traces(desk.redis) == []


def test_it_says_so_if_the_vehicle_keeps_sending(desk, monkeypatch):
    script = desk.store.script

    def run_and_send(name, **arguments):
        append(desk.store, [(desk.keys.state, json.dumps(e4.position(1, "8-9", 9, GONE)))])
        return script(name, **arguments)

    desk.play(alarm(GONE))
    monkeypatch.setattr(desk.store, "script", run_and_send)
    with pytest.raises(LimphomeError, match="stop its feed"):
        forget_vehicle(desk.store, GONE)


@pytest.mark.parametrize("vehicle_id", ["", " ", "x" * 257, "\udcff"])
def test_what_cannot_be_an_id_is_refused(desk, vehicle_id):
    with pytest.raises(LimphomeError, match="a vehicle's id"):
        forget_vehicle(desk.store, vehicle_id)


def test_every_kind_of_key_that_is_named_after_something_has_been_thought_of():
    """A new one must be erased by lua/forget_*.lua, or be listed here as holding no vehicle."""
    folder = files("limphome.pipeline.store") / "lua"
    scripts = "".join(each.read_text("utf-8") for each in folder.iterdir() if each.name.startswith("forget_"))
    prefixes = {name for name in Keys._fields if name.endswith("_prefix")}
    erased_by_closing = {"events"}
    without_vehicles = {"site", "site_piece", "feed", "changed", "refused", "celery"}
    left = {name.removesuffix("_prefix") for name in prefixes if f"KEY.{name}" not in scripts}
    assert left == erased_by_closing | without_vehicles


def test_the_manuals_steps_purge_the_stores_files():
    def rewrite():
        server.redis.bgrewriteaof()
        busy = ("aof_rewrite_in_progress", "aof_rewrite_scheduled")
        wait_until(lambda: not any(map(server.redis.info().get, busy)), "the rewrite")

    def is_in_files():
        with suppress(FileNotFoundError):
            return any(b"secret" in each.read_bytes() for each in server.folder.glob("appendonlydir/*"))
        return True

    with StoreServer(rdbcompression="no") as server:
        for vehicle_id in ("secret", "other"):
            server.redis.xadd("limphome:alarms", {"data": json.dumps({"vehicle_id": vehicle_id})})
        assert (
            CliRunner().invoke(main, ["forget", "secret"], env={"LIMPHOME_REDIS_URL": server.url}).exit_code
            == 0
        )
        rewrite()
        # A stream only marks an entry as deleted, and a snapshot copies its blocks as they are.
        assert is_in_files()

        server.redis.config_set("aof-use-rdb-preamble", "no")
        rewrite()
        server.kill()
        server.start()
        rewrite()
        wait_until(lambda: not is_in_files(), "the old files to go", timeout_s=20)
        assert server.redis.xlen("limphome:alarms") == 1
