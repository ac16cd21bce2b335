"""A job that one version has split, and whose tasks reach a worker of another, as in a rolling upgrade."""

import base64
import json

import pytest

import limphome
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.broker import create_app, send_evaluate_tasks
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.sites import Sites
from limphome.pipeline.worker.ledger import Ledger
from limphome.pipeline.worker.work import Worker
from tests.support import e4
from tests.support.services import comparable, loaded_service
from tests.support.stores import wait_until

SPLIT_ID = "0123456789abcdef"


@pytest.fixture
def service(tmp_path):
    """With one job ready, and no process running."""
    with loaded_service(tmp_path, lease_s=1.5, max_attempts=1) as service:
        ingress = service.start("ingress")
        service.write("alarms", e4.case(1))
        wait_until(lambda: service.redis.exists(service.key("ready")), "the alarm to be admitted")
        ingress.stop()
        yield service


@pytest.fixture
def store(service):
    return Store(Settings(redis_url=service.store.url, lease_s=1.5))


@pytest.mark.parametrize(
    "stored_name", [SPLIT_ID, f"split-3/9.0/{SPLIT_ID}"], ids=["the first release", "a later release"]
)
def test_another_versions_split_is_ignored_and_the_alarm_is_answered_whole(service, store, stored_name):
    site = Sites(store).current()
    (job,) = Ledger(store, "another version").take(site.version, 1).jobs
    context = [
        [job.id, job.alarm_id, job.payload, 0, [], {}, "0", "", None],
        site.version,
        "0-0",
        ["exhaustive", []],
        [0.0, "digest", 1],
    ]
    service.redis.hset(
        service.key(f"job:{job.id}"), mapping={"run": stored_name, "context": json.dumps(context)}
    )
    service.redis.hset(service.key(f"scores:{job.id}"), 0, json.dumps([[0.0] * 12]))
    send_evaluate_tasks(create_app(store), job.id, SPLIT_ID, 3)

    worker = service.start_worker()
    wait_until(lambda: not service.redis.exists(service.key("celery:evaluate")), "the tasks to be run")
    service.start("ingress")
    service.wait_settled()

    assert list(map(comparable, service.answers())) == [comparable(limphome.decide(site, e4.case(1)))]
    assert service.dead_letters() == []
    assert [event for event in worker.events() if event["level"] == "error"] == []


def test_the_first_release_takes_this_versions_split_for_an_abandoned_one(service, store, monkeypatch):
    """It reads a context, and adds scores, only if the job's `run` is the id that its task carries."""
    monkeypatch.setattr("signal.setitimer", lambda *_: None)  # the test's own timeout uses that timer
    Worker(store, Sites(store), create_app(store)).answer_ready_jobs()

    task = json.loads(service.redis.lindex(service.key("celery:evaluate"), 0))
    (job_id, split_id, _), *_ = json.loads(base64.b64decode(task["body"]))
    stored_name = service.redis.hget(service.key(f"job:{job_id}"), "run").decode()
    assert stored_name != split_id
    assert stored_name.endswith(split_id)
