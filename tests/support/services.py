"""The service as real processes, seen from outside through a plain Redis client."""

import itertools
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import redis

import limphome
from limphome.pipeline.runtime.supervisor import die_with_parent
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.sites import publish_site
from tests.support import e4
from tests.support.stores import StoreServer, wait_until

ROOT = Path(__file__).parents[2]
WORKING_KEYS = ("job:*", "scores:*", "line:*", "ready", "leases", "celery:answer", "celery:evaluate")


class Process:
    """A command that runs in the background, with all its output in a file."""

    def __init__(self, command, env, log_file):
        self.command, self.env, self.log_file = command, env, log_file
        self.start()

    def start(self):
        with self.log_file.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command,
                env=self.env,
                cwd=ROOT,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=die_with_parent,
            )

    @property
    def running(self):
        return self.popen.poll() is None

    def children(self):
        return psutil.Process(self.popen.pid).children(recursive=True) if self.running else []

    def kill(self):
        """SIGKILL, for the process and its pool."""
        if self.running:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status."""
        self.popen.send_signal(number)
        return self.popen.wait(60)

    def output(self):
        return self.log_file.read_text(encoding="utf-8")

    def events(self, starting=""):
        lines = (json.loads(line) for line in self.output().split("\n")[:-1] if line.startswith("{"))
        return [line for line in lines if line.get("event", "").startswith(starting)]

    def wait_for(self, event):
        return wait_until(lambda: self.events(event), f"{event!r} in {self.log_file}")


class Service:
    """Settings are given without their prefix, as in `lease_s=2`. `client` is a plain client of the store."""

    def __init__(self, client, folder, **settings):
        self.redis = client
        self.folder = Path(folder)
        self.settings = settings
        self.prefix = settings.get("prefix", "limphome")
        self.processes = []
        self._numbers = itertools.count(1)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for process in self.processes:
            process.kill()
            if failure:
                print(f"--- {process.log_file}\n{process.output()[-3000:]}")

    def env(self, **settings):
        named = {f"LIMPHOME_{name.upper()}": str(value) for name, value in (self.settings | settings).items()}
        return os.environ | named

    def cli(self, *arguments, stdin=None, **settings):
        command = [sys.executable, "-m", "limphome", *map(str, arguments)]
        env = self.env(**settings)
        return subprocess.run(command, env=env, input=stdin, capture_output=True, text=True, timeout=200)

    def start(self, *arguments, module="limphome", **settings):
        log_file = self.folder / f"{arguments[0]}-{next(self._numbers)}.log"
        command = [sys.executable, "-m", module, *map(str, arguments)]
        self.processes.append(Process(command, self.env(**settings), log_file))
        return self.processes[-1]

    def start_worker(self, concurrency=1, **settings):
        return self.start("worker", "--concurrency", concurrency, **settings)

    def load(self, site=e4.SITE):
        result = self.cli("load", "--site", site)
        assert result.returncode == 0, result.stderr

    def key(self, name):
        return f"{self.prefix}:{name}"

    def write(self, stream, *messages):
        """Dicts or raw bytes, in one transaction. Returns their entry ids."""
        together = self.redis.pipeline()
        for message in messages:
            together.xadd(
                self.key(stream), {"data": message if isinstance(message, bytes) else json.dumps(message)}
            )
        return [entry_id.decode() for entry_id in together.execute()]

    def read(self, stream):
        after = "-"
        while page := self.redis.xrange(self.key(stream), after, count=500):
            yield from (json.loads(fields[b"data"]) for _, fields in page)
            after = b"(" + page[-1][0]

    def answers(self, alarm_id=None):
        return [each for each in self.read("recommendations") if alarm_id in (None, each["alarm_id"])]

    def dead_letters(self, alarm_id=None):
        return [each for each in self.read("dead-letters") if alarm_id in (None, each["alarm_id"])]

    def ask(self, alarm):
        """Send an alarm and return its latest answer."""
        self.write("alarms", alarm)
        self.wait_settled()
        answers = self.answers(alarm["alarm_id"])
        assert answers, self.dead_letters(alarm["alarm_id"])
        return answers[-1]

    def pending(self):
        return self.redis.xpending(self.key("alarms"), "limphome")["pending"]

    def settled(self):
        """Whether every entry of both inbound streams has been read and acknowledged."""
        try:
            for stream in map(self.key, ("alarms", "state")):
                last = self.redis.xinfo_stream(stream)["last-generated-id"]
                groups = self.redis.xinfo_groups(stream)
                if not groups or groups[0]["pending"] or groups[0]["last-delivered-id"] != last:
                    return False
        except (redis.ConnectionError, redis.ResponseError):
            return False
        return True

    def wait_settled(self, timeout_s=90):
        wait_until(self.settled, "every alarm to be settled", timeout_s)

    def planned(self):
        """Whether, besides, every open alarm has been planned again for all that touched it."""
        if not self.settled():
            return False
        together = self.redis.pipeline()
        together.hget(self.key("meta"), "tick").zrange(self.key("watched"), 0, 0, withscores=True)
        tick, earliest, busy = together.exists(*map(self.key, ("due", "ready", "leases"))).execute()
        return not busy and all(seen == int(tick or 0) for _, seen in earliest)

    def wait_for_workers(self, count):
        wait_until(lambda: self.redis.zcard(self.key("workers")) >= count, f"{count} worker processes")

    def working_keys(self):
        return [key for pattern in WORKING_KEYS for key in self.redis.keys(self.key(pattern))]


@contextmanager
def loaded_service(folder, site=None, **settings):
    """A store of its own, as `service.store`, that holds the site. No ingress or worker is started.

    A `site` goes through `limphome load`, which takes two seconds. Without one, this process publishes E4.
    """
    with StoreServer() as store, Service(store.redis, folder, redis_url=store.url, **settings) as service:
        service.store = store
        if site:
            service.load(site)
        else:
            with open_store(Settings(redis_url=store.url, prefix=service.prefix)) as connection:
                publish_site(connection, limphome.load_site(e4.SITE))
        yield service


def comparable(answer):
    """A recommendation as JSON values, without the one field that depends on the clock."""
    values = answer if isinstance(answer, dict) else json.loads(answer.model_dump_json())
    return {name: value for name, value in values.items() if name != "issued_at"}
