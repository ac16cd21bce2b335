"""The scripts on a real Valkey and a real Redis 7, driven step by step in the orders that races produce."""

import json
import random

import pytest

import limphome
from limphome.messages.errors import MessageError
from limphome.messages.parse import parse_update
from limphome.pipeline.ingress.intake import admit_alarms, apply_updates
from limphome.pipeline.observe.metrics import service_metrics
from limphome.pipeline.observe.status import read_status
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import GROUP
from limphome.pipeline.store.open_alarms import latest_recommendation
from limphome.pipeline.store.scripts import READING_FIELDS
from limphome.pipeline.store.sites import Sites, publish_site
from limphome.pipeline.store.snapshots import Snapshots
from limphome.pipeline.store.streams import append, entries_of, position_before_last
from limphome.pipeline.worker.ledger import Ledger
from limphome.pipeline.worker.settlements import answered, failed, handed_back
from limphome.stages.repeats import Version
from limphome.stages.state import Reading, latest, readings_of
from tests.support import e4
from tests.support.stores import StoreServer, debian_redis


@pytest.fixture(scope="module")
def site():
    return limphome.load_site(e4.SITE)


@pytest.fixture(scope="module", params=["valkey", "redis"])
def server(request):
    with StoreServer(debian_redis() if request.param == "redis" else None, appendonly="no") as server:
        yield server


@pytest.fixture
def store(server, site):
    server.redis.flushall()
    store = Store(Settings(redis_url=server.url))
    publish_site(store, site)
    for stream in (store.keys.alarms, store.keys.state):
        store.redis.xgroup_create(stream, GROUP, 0, mkstream=True)
    return store


def site_of(store):
    return Sites(store).current()


def read(store, stream, *messages, ingress="a"):
    """Write messages and read them, as an ingress does before it acts on them."""
    append(store, [(stream, json.dumps(message)) for message in messages])
    return entries_of(stream, store.redis.xreadgroup(GROUP, ingress, {stream: ">"})[0][1])


def admit(store, *alarm_ids):
    admit_alarms(
        store,
        site_of(store),
        read(store, store.keys.alarms, *(e4.case(1, alarm_id=name) for name in alarm_ids)),
    )


def end_leases(store, store_was_up=True):
    """As if a whole lease had passed."""
    store.redis.zadd(store.keys.leases, dict.fromkeys(store.redis.zrange(store.keys.leases, 0, -1), 0))
    store.redis.hset(store.keys.meta, "up_since" if store_was_up else "pulse", 0)
    return [(job["alarm_id"], job["attempts"]) for job in store.script("reclaim")["reclaimed"]]


def test_an_alarm_is_not_admitted_before_one_that_another_ingress_has_read(store, site):
    first = read(store, store.keys.alarms, e4.case(1), ingress="slow or dead")
    second = read(store, store.keys.alarms, e4.case(1, time="2026-03-10T10:05:00+01:00"))
    assert admit_alarms(store, site_of(store), second) == (0, first + second)
    assert admit_alarms(store, site_of(store), first + second) == (1, [])
    admit_alarms(store, site_of(store), first)
    assert store.redis.lrange(store.keys.job_queue_prefix + "case-1", 0, -1) == [
        e.id.encode() for e in first + second
    ]
    assert [job.id for job in Ledger(store, "w").take(site.version, 32).jobs] == [first[0].id]


def test_two_ingresses_that_bring_one_bad_message_make_one_dead_letter(store, site):
    alarms, updates = read(store, store.keys.alarms, {}), read(store, store.keys.state, {})
    for _ in range(2):
        admit_alarms(store, site_of(store), alarms)
        apply_updates(store, site, updates)
    assert store.redis.xlen(store.keys.dead_letters) == 2


def test_an_entry_deleted_before_its_admission_is_reported(store):
    (entry,) = read(store, store.keys.alarms, e4.case(1))
    store.redis.xdel(store.keys.alarms, entry.id)
    assert admit_alarms(store, site_of(store), admit_alarms(store, site_of(store), []).remaining) == (0, [])
    assert b"deleted" in store.redis.xrange(store.keys.dead_letters)[0][1][b"data"]


def test_work_that_ran_twice_is_published_once(store, site):
    admit(store, "case-1")
    ledgers = [Ledger(store, name) for name in ("thought dead", "second")]
    (job,) = ledgers[0].take(site.version, 32).jobs
    end_leases(store)
    assert [each.id for each in ledgers[1].take(site.version, 32).jobs] == [job.id]
    ledgers[0].settle([handed_back(job)])
    assert not store.redis.exists(store.keys.ready), "only the holder may hand a job back"

    answer = limphome.decide(site, e4.case(1))
    for ledger in ledgers:
        ledger.settle([answered(job, answer, Version(1.0, "digest", 1))])
    ledgers[1].settle([failed(job, MessageError("internal_error", "late"), store.keys.alarms)])
    assert (store.redis.xlen(store.keys.recommendations), store.redis.xlen(store.keys.dead_letters)) == (1, 0)
    assert latest_recommendation(store, "case-1") == answer.model_dump_json().encode()
    assert latest_recommendation(store, "another") is None


def test_an_attempt_is_used_only_when_a_worker_dies_on_that_alarm_alone(store, site):
    admit(store, "a", "b")
    ledger = Ledger(store, "w")
    assert len(ledger.take(site.version, 32).jobs) == 2
    assert end_leases(store) == [("a", 0), ("b", 0)]

    assert [job.alarm_id for job in ledger.take(site.version, 32).jobs] == ["a"]
    assert end_leases(store, store_was_up=False) == []
    assert end_leases(store) == [("a", 1)]

    ledger.take(site.version, 32)
    store.script("heartbeat", registry=store.keys.workers, process="w")
    assert end_leases(store) == [("a", 1)]


def test_scores_of_an_abandoned_split_never_mix_with_the_next(store, site):
    admit(store, "a")
    ledger = Ledger(store, "w")
    (job,) = ledger.take(site.version, 32).jobs
    ledger.split(job.id, "old", [])
    assert ledger.gather(job.id, "old", 0, 2, "old 0") is None
    ledger.settle([handed_back(job)])
    ledger.take(site.version, 32)
    ledger.split(job.id, "new", [])
    for split_id in ("new", "new", "old"):
        assert ledger.gather(job.id, split_id, 1, 2, f"{split_id} 1") is None
    assert ledger.gather(job.id, "new", 0, 2, "new 0") == ["new 0", "new 1"]


def test_no_job_is_taken_for_a_replaced_site(store):
    admit(store, "a")
    assert Ledger(store, "w").take("an older version", 32) is None
    assert store.redis.zcard(store.keys.ready) == 1


def random_updates(seed, count):
    """Few slots and few times, so that most collide and many tie."""
    draw = random.Random(seed)
    for _ in range(count):
        day = draw.choice([10, 10, 10, 11, 17, 30])  # a slot keeps one reading for each
        time = f"2026-03-{day}T09:{draw.randrange(10):02}:00.{draw.randrange(2)}+01:00"
        if draw.random() < 0.5:
            yield e4.update(
                link_id=draw.choice(["10-3", "9-10", "8-9"]), flow=draw.randrange(2000), time=time
            )
        else:
            fields = draw.choice(
                [{"wait_h": draw.random()}, {"available": draw.random() < 0.5, "repair_h": 1}]
            )
            yield e4.update(workshop_id=f"W{draw.randint(1, 5)}", time=time, **fields)


def test_a_worker_reaches_every_version_of_the_state_in_any_order(store, site):
    versions, readings = {"0-0": ()}, []
    for update in random_updates(seed=1, count=200):
        (entry,) = read(store, store.keys.state, update)
        apply_updates(store, site, [entry])
        readings += [
            each._replace(arrived_s=entry.arrived_s) for each in readings_of(site, parse_update(update))
        ]
        versions[position_before_last(store, store.keys.changes, 0)] = latest(readings)
    assert 30 < len(versions) < 200
    snapshots = Snapshots(store)
    for version in random.Random(2).choices(list(versions), k=200):
        assert snapshots.at(version).readings == versions[version]
        assert snapshots.at(version) is snapshots.at(version)


def test_a_version_that_the_changes_no_longer_reach_is_refused_not_guessed(store, site):
    def set_wait(hours):
        update = e4.update(workshop_id="W3", wait_h=hours, time=f"2026-03-10T09:0{hours}:00+01:00")
        apply_updates(store, site, read(store, store.keys.state, update))
        return position_before_last(store, store.keys.changes, 0)

    snapshots = Snapshots(store)
    snapshots.at(set_wait(1))
    trimmed, kept = set_wait(2), set_wait(3)
    store.redis.xtrim(store.keys.changes, maxlen=1, approximate=False)
    assert [reading.value for reading in snapshots.at(kept).readings] == [3]
    assert snapshots.at(trimmed) is None


def test_status_counts_what_waits_and_what_is_in_flight(store):
    admit(store, "a", "b")
    append(store, [(store.keys.alarms, "{}")] * 3 + [(store.keys.state, "{}")])
    status = read_status(store)
    assert (status.alarms_waiting, status.alarms_in_flight, status.updates_waiting) == (3, 2, 1)
    assert (status.worker_processes, status.state_age_seconds) == (0, None)


def settle_with_an_answer(store, site):
    ledger = Ledger(store, "w")
    (job,) = ledger.take(site.version, 32).jobs
    ledger.settle([answered(job, limphome.decide(site, e4.case(1)), Version(1773133200.123456, "digest", 1))])


def test_an_answered_alarm_is_no_longer_in_flight(store, site):
    admit(store, "case-1")
    settle_with_an_answer(store, site)
    assert read_status(store).alarms_in_flight == 0


def test_each_answer_of_a_batch_is_published_byte_for_byte(store, site):
    admit(store, "first", "second")
    store.script("heartbeat", registry=store.keys.workers, process="w")
    ledger = Ledger(store, "w")
    jobs = ledger.take(site.version, 32).jobs
    texts = ['"quoted" \\ Å 🚚', '{"argv_position": 1}']
    answers = [limphome.decide(site, e4.case(1, fault={"code": "X", "description": text})) for text in texts]
    version = Version(1773133200.0, "digest", 1)
    ledger.settle([answered(job, answer, version) for job, answer in zip(jobs, answers, strict=True)])
    published = [fields[b"data"] for _, fields in store.redis.xrange(store.keys.recommendations, "-", "+")]
    assert published == [answer.model_dump_json().encode() for answer in answers]


def test_an_answers_latency_is_counted_in_its_own_bucket(store, site):
    seconds, _ = store.redis.time()
    store.redis.xadd(store.keys.alarms, {"data": json.dumps(e4.case(1))}, f"{(seconds - 40) * 1000}-0")
    admit_alarms(store, site_of(store), read(store, store.keys.alarms))
    settle_with_an_answer(store, site)
    samples = [sample for metric in service_metrics(read_status(store)) for sample in metric.samples]
    buckets = {sample.labels["le"]: sample.value for sample in samples if "le" in sample.labels}
    assert (buckets["30"], buckets["100"], buckets["+Inf"]) == (0, 1, 1)


def test_a_payload_and_a_time_cross_the_scripts_unchanged(store, site):
    awkward = '"n": [12345678901234567890123, 1.10, {}, [], null], "text": "\\u0000 \\/ / \\" \u2028 \x7f 🚚"'
    payload = f"\ufeff{json.dumps(e4.case(1))[:-1]},\r\n\t{awkward}}}"
    append(store, [(store.keys.alarms, payload)])
    admit_alarms(store, site_of(store), read(store, store.keys.alarms))
    ledger = Ledger(store, "w")
    (job,) = ledger.take(site.version, 32).jobs
    assert job.payload == payload

    ledger.settle([handed_back(job)])
    settle_with_an_answer(store, site)
    assert store.redis.hget(store.keys.alarm_prefix + "case-1", "time_s") == b"1773133200.123456"


def test_the_scripts_know_the_fields_of_a_reading():
    assert Reading._fields == (*READING_FIELDS, "arrived_s")


def test_a_worker_that_has_lost_its_job_cannot_split_it(store, site):
    admit(store, "a")
    first, second = Ledger(store, "first"), Ledger(store, "second")
    (job,) = first.take(site.version, 32).jobs
    first.settle([handed_back(job)])
    second.take(site.version, 32)
    assert second.split(job.id, "the second's", "its context")
    assert not first.split(job.id, "the first's", "a late context")
    assert second.context(job.id, "the second's") == "its context"


def test_a_reclaimed_job_is_not_split_again(store, site):
    admit(store, "a")
    ledger = Ledger(store, "w")
    assert ledger.take(site.version, 32).may_split
    end_leases(store)
    assert not ledger.take(site.version, 32).may_split


def test_a_late_heartbeat_gives_a_reclaimed_job_no_lease(store, site):
    admit(store, "a")
    (job,) = Ledger(store, "w").take(site.version, 32).jobs
    end_leases(store)
    store.script("heartbeat", registry=store.keys.workers, process="w", job_id=job.id)
    assert not store.redis.exists(store.keys.leases)


def test_the_retention_takes_no_alarm_that_is_unread_or_in_flight(store, site):
    for entry_id in ("1-0", "2-0"):
        store.redis.xadd(store.keys.alarms, {"data": json.dumps(e4.case(1))}, entry_id)
    admit_alarms(store, site_of(store), read(store, store.keys.alarms))
    store.redis.xadd(store.keys.alarms, {"data": json.dumps(e4.case(1))}, "3-0")
    settle_with_an_answer(store, site)
    store.script("trim")
    assert [entry_id for entry_id, _ in store.redis.xrange(store.keys.alarms)] == [b"2-0", b"3-0"]
