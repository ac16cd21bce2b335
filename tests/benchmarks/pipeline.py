"""The service against Celery's own ceiling, on the same store, and two worker processes against one."""

import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

from celery import chord

import limphome
from tests.benchmarks.burst import different_alarms
from tests.benchmarks.empty_tasks import create_app
from tests.benchmarks.measure import Row, print_rows, seconds
from tests.support.extracts import gps_alarms, import_extract
from tests.support.services import loaded_service
from tests.support.stores import wait_until

ROUNDS = 3
EMPTY_TASKS, E4_ALARMS, PORTO_ALARMS, LATENCY_SAMPLES = 8000, 3000, 80, 60


def rows():
    with tempfile.TemporaryDirectory() as folder:
        yield _throughput(folder)
        yield _latency(folder)
        yield _scaling(folder)


def _throughput(folder):
    pairs = []
    for _ in range(ROUNDS):
        with loaded_service(folder) as service:
            tasks_per_s = _empty_tasks_per_s(service)
            pairs.append((_alarms_per_s(service, list(different_alarms(0, E4_ALARMS)), 2), tasks_per_s))
    note = "{:.0f} alarms/s, {:.0f} tasks/s".format(*map(statistics.median, zip(*pairs, strict=True)))
    return Row("E4 alarms a second, over empty Celery tasks", [a / b for a, b in pairs], 0.9, note=note)


def _latency(folder):
    with loaded_service(folder) as service:
        app = create_app(service.store.url)
        service.start("empty", module="tests.benchmarks.empty_tasks")
        service.start("ingress")
        service.start_worker(2)
        service.wait_for_workers(2)
        nine = [app.signature("gathered") for _ in range(9)]

        def run_chord():
            chord([task.clone() for task in nine])(app.signature("gathered")).get(timeout=60)

        pairs = []
        for alarm in different_alarms(0, LATENCY_SAMPLES + 5):
            pairs.append((_after_a_pause(partial(_ask, service, alarm)), _after_a_pause(run_chord)))
    alarm_s, chord_s = map(statistics.median, zip(*pairs[5:], strict=True))
    ratios, note = [a / chord_s for a, _ in pairs[5:]], f"{alarm_s * 1e3:.1f} ms, {chord_s * 1e3:.1f} ms"
    return Row("Latency of an E4 alarm, over a chord of nine empty tasks", ratios, at_most=1.5, note=note)


def _scaling(folder):
    porto = import_extract("porto", Path(folder, "porto"))
    alarms = gps_alarms(limphome.load_site(porto), PORTO_ALARMS)

    def alarms_per_s(processes):
        with loaded_service(folder, porto) as service:
            return _alarms_per_s(service, alarms, processes)

    pairs = [(alarms_per_s(2), alarms_per_s(1)) for _ in range(ROUNDS)]
    note = "{:.1f} and {:.1f} alarms/s".format(*map(statistics.median, zip(*pairs, strict=True)))
    return Row("Two worker processes over one, on Porto", [a / b for a, b in pairs], 1.6, note=note)


def _after_a_pause(work):
    time.sleep(0.05)  # so that the service is idle again
    return seconds(work)


def _ask(service, alarm):
    stream = service.key("recommendations")
    last = service.redis.xrevrange(stream, count=1)
    service.write("alarms", alarm)
    assert service.redis.xread({stream: last[0][0] if last else 0}, block=4000)


def _empty_tasks_per_s(service):
    app = create_app(service.store.url)
    for _ in range(EMPTY_TASKS):
        app.send_task("forgotten", ignore_result=True)
    worker = service.start("empty", module="tests.benchmarks.empty_tasks")
    rate = _steady_rate(lambda: EMPTY_TASKS - service.redis.llen("celery"), EMPTY_TASKS)
    worker.kill()
    return rate


def _alarms_per_s(service, alarms, processes):
    service.write("alarms", *alarms)
    service.start_worker(processes)
    service.wait_for_workers(processes)
    service.start("ingress")
    return _steady_rate(lambda: service.redis.xlen(service.key("recommendations")), len(alarms))


def _steady_rate(done, total):
    """Through the middle 80% of a backlog that was written beforehand."""
    marks = []
    for share in (0.1, 0.9):
        wait_until(lambda share=share: done() >= share * total, "the backlog to shrink", 60)
        marks.append((done(), time.perf_counter()))
    return (marks[1][0] - marks[0][0]) / (marks[1][1] - marks[0][1])


if __name__ == "__main__":
    print_rows(rows())
