"""How long `limphome run`, at its default settings, takes to answer everything after a SIGKILL."""

import time
from pathlib import Path

import psutil
import redis

from limphome.pipeline.store.embedded import EmbeddedStore
from tests.support import e4
from tests.support.services import Service
from tests.support.stores import wait_until

ALARMS_IN_HAND = 104


def measure_recovery(folder):
    """Seconds from each kill until no alarm is waiting or pending."""
    data = Path(folder).resolve() / "data"
    client = redis.Redis(unix_socket_path=str(EmbeddedStore(data / "store").socket), protocol=2)
    with Service(client, folder, data_dir=data) as service:
        run = service.start("run", "--site", e4.SITE, "--concurrency", 2)
        run.wait_for("running")
        seconds = {victim: _recovery_s(service, run, victim) for victim in _children(run)}
        run.stop()
    return seconds


def _children(run):
    store, worker, ingress = sorted(
        psutil.Process(run.popen.pid).children(),
        key=lambda child: ("ingress" in child.cmdline(), "worker" in child.cmdline()),
    )
    single = {
        "pool process": worker.children()[:1],
        "worker": [worker],
        "ingress": [ingress],
        "store": [store],
    }
    return single | {"all at once": [store, worker, ingress]}


def _recovery_s(service, run, victim):
    service.ask(e4.case(1, alarm_id=f"before {victim}"))
    service.wait_for_workers(2)
    processes = _children(run)[victim]
    service.write("alarms", *(e4.case(1, alarm_id=f"{victim} {n}") for n in range(ALARMS_IN_HAND)))
    wait_until(
        lambda: service.redis.zcard(service.key("leases")) > 32, "both processes to hold work", 20, 0.001
    )
    for process in processes:
        process.kill()
    killed_at = time.monotonic()
    service.wait_settled()
    return time.monotonic() - killed_at
