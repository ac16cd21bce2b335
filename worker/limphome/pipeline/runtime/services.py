"""Starting and stopping the two long-running processes, `ingress` and `worker`."""

import gc
import os
import threading
from collections.abc import Callable

import structlog

from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.retry import OUTAGES, START_PATIENCE_S
from limphome.pipeline.settings import read_settings
from limphome.pipeline.signals import stop_signal
from limphome.pipeline.store.connection import Store, open_store
from limphome.pipeline.store.trouble import Outage

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

log = structlog.get_logger()


def run_ingress() -> None:
    stop = stop_signal()
    store = _checked_store("ingress")
    monitor = Monitor(store, whole_service=True)

    from limphome.pipeline.ingress.loop import Ingress
    from limphome.pipeline.store.sites import Sites

    sites = Sites(store, while_loading=monitor.loading)
    if _wait_for_site(store, sites.current, stop):
        Ingress(store, sites, monitor.note_progress).run(stop)


def run_worker(concurrency: int | None) -> int:
    """Returns the exit status."""
    stop = stop_signal()
    store = _checked_store("worker")
    monitor = Monitor(store, whole_service=False)

    from limphome.pipeline.store.broker import create_app
    from limphome.pipeline.worker import tasks
    from limphome.pipeline.worker.pool import create_pool

    _, sites = tasks.store_and_sites()
    if not _wait_for_site(store, sites.current, stop):
        return 0
    # The garbage collector then leaves what is loaded alone, so the forked processes go on sharing its pages.
    gc.freeze()
    worker = create_pool(
        create_app(store), tasks.__name__, concurrency or _usable_cores(), monitor.note_progress
    )
    if not stop.is_set():
        log.info("worker started", store=str(store.address), processes=worker.concurrency)
        worker.start()
        log.info("worker stopped")
    return int(worker.exitcode or 0)


def _checked_store(process: str) -> Store:
    # Before numpy is imported: a fork after BLAS has started its threads can freeze.
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    settings = read_settings()
    configure_logs(settings.log_level, process)
    with open_store(settings, START_PATIENCE_S) as store:
        store.check_server()
    return store


def _wait_for_site(store: Store, load: Callable[[], object], stop: threading.Event) -> bool:
    """A site that is missing is waited for. One that this release cannot read is an error."""
    from limphome.pipeline.store.sites import UnreadableSiteError

    outage = Outage(store)
    while not stop.is_set():
        try:
            load()
        except UnreadableSiteError:
            raise
        except OUTAGES as error:
            outage.wait(error)
        else:
            outage.end()
            return True
    return False


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
