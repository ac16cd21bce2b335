"""Real Valkey and Redis servers for tests, which can be killed and started again on the same data."""

import atexit
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from limphome.pipeline.runtime.supervisor import die_with_parent
from limphome.pipeline.store.embedded import EmbeddedStore


def wait_until(condition, what, timeout_s=90, pause_s=0.02):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up after {timeout_s} s waiting for {what}"
        time.sleep(pause_s)
    return result


def free_port():
    """On Linux it stays bound but not listening: a server may take it, and nobody else is given it."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port = holder.getsockname()[1]
    if sys.platform == "linux":
        atexit.register(holder.close)
    else:
        holder.close()
    return port


def debian_redis():
    return shutil.which("redis-server") or pytest.skip("needs redis-server")


class StoreServer:
    """The embedded store's own command, or another `binary` with the same options.

    `options` are added to them, as in `maxmemory_policy="allkeys-lru"` or `port=free_port()`.
    `redis` is a plain client, which always goes through the unix socket.
    """

    def __init__(self, binary=None, **options):
        # pytest's own folders are too long for a socket's path.
        self.folder = Path(tempfile.mkdtemp(prefix="limphome-test-"))
        embedded = EmbeddedStore(self.folder)
        self.url = embedded.url
        self.socket = embedded.socket
        self._command = embedded.command()
        self._command[0] = binary or self._command[0]
        for name, value in ({"bind": "127.0.0.1"} | options).items():
            self._command += [f"--{name.replace('_', '-')}", str(value)]
        self.redis = redis.Redis(
            unix_socket_path=str(self.socket),
            password=options.get("requirepass"),
            protocol=2,
            retry=Retry(NoBackoff(), 0),
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self.redis.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self):
        self.process = subprocess.Popen(self._command, start_new_session=True, preexec_fn=die_with_parent)
        wait_until(self._answers, "the store")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "store.log").read_text()
        try:
            return self.redis.dbsize() >= 0
        except (redis.ConnectionError, redis.TimeoutError):
            return False
