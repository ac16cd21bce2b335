"""A burst of alarms: the processes' memory must stay flat, and no working key may be left."""

import argparse
import tempfile
import time
from random import Random

import psutil

from tests.support import e4
from tests.support.services import loaded_service
from tests.support.stores import wait_until

CHECKPOINTS = 5
MOST_GROWTH = 1.05
MB = 1e6


def different_alarms(start, count):
    random = Random(start)
    for number in range(start, start + count):
        alarm = e4.sweep_alarm(number % 52 + 1) | {
            "alarm_id": f"burst-{number}",
            "vehicle_id": f"truck-{number}",
        }
        alarm["remaining_life"]["std"] = random.uniform(40, 100)
        yield alarm


def resident_mb(process):
    return (
        sum(each.memory_info().rss for each in [psutil.Process(process.popen.pid), *process.children()]) / MB
    )


def measure(service, alarms):
    """Rows of: alarms answered, the memory of ingress, worker and store, and the most in flight."""
    ingress, worker = service.start("ingress"), service.start_worker(2)
    service.wait_for_workers(2)
    ingress.wait_for("ingress started")
    started = time.monotonic()
    for start in range(0, alarms, 1000):
        service.write("alarms", *different_alarms(start, min(1000, alarms - start)))
    rows, in_flight = [], 0
    for goal in (alarms * step // CHECKPOINTS for step in range(1, CHECKPOINTS + 1)):
        while service.redis.xlen(service.key("recommendations")) < goal:
            assert ingress.running
            assert worker.running
            in_flight = max(in_flight, service.pending())
            time.sleep(0.1)
        store_mb = service.redis.info("memory")["used_memory"] / MB
        rows.append((goal, resident_mb(ingress), resident_mb(worker), store_mb, in_flight))
    return rows, time.monotonic() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alarms", type=int, default=50_000)
    alarms = parser.parse_args().alarms
    with tempfile.TemporaryDirectory() as folder, loaded_service(folder) as service:
        rows, seconds = measure(service, alarms)
        print(f"{'answered':>12}{'ingress MB':>12}{'worker MB':>12}{'store MB':>12}{'in flight':>12}")
        for row in rows:
            print("".join(f"{value:>12,.0f}" for value in row))
        wait_until(lambda: not service.working_keys(), "the working keys to go", 10)
        print(f"{alarms / seconds:.0f} alarms a second. No working key is left.")
    growth = max(rows[-1][column] / rows[0][column] for column in (1, 2))
    print(f"Memory at the end, over memory after the first fifth: at most {growth:.3f}")
    if growth > MOST_GROWTH:
        raise SystemExit(f"FAILED: the limit is {MOST_GROWTH}")


if __name__ == "__main__":
    main()
