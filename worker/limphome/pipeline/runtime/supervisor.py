"""Child processes that are restarted when they die, and stopped in the reverse of their starting order."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from math import inf
from typing import Self

import structlog

from limphome.pipeline.retry import SHUTDOWN_GRACE_S

_PR_SET_PDEATHSIG = 1
_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 5
_STABLE_AFTER_S = 10
_REMINDER_S = 60

log = structlog.get_logger()


class Child:
    def __init__(
        self,
        name: str,
        command: Sequence[str],
        env: Mapping[str, str],
        inherited_fds: Sequence[int] = (),
        obstacle: Callable[[], str | None] = lambda: None,
    ) -> None:
        """A dead child is not started again while `obstacle` gives a reason why that would be in vain."""
        self._obstacle = obstacle
        self._obstacle_logged_at = -inf
        self.name = name
        self._command = command
        self._env = env
        self._inherited_fds = inherited_fds
        self._pause_s = _FIRST_PAUSE_S
        self._restart_at: float | None = None
        self._start()

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def keep_alive(self) -> None:
        if self.running:
            return
        now = time.monotonic()
        if self._restart_at is None:
            self._kill_group()
            was_stable = now - self._started_at > _STABLE_AFTER_S
            self._pause_s = _FIRST_PAUSE_S if was_stable else min(2 * self._pause_s, _LONGEST_PAUSE_S)
            self._restart_at = now + self._pause_s
            log.warning("a child died: restarting it", child=self.name, status=self._process.returncode)
        elif obstacle := self._obstacle():
            if now >= self._obstacle_logged_at + _REMINDER_S:
                self._obstacle_logged_at = now
                log.error(obstacle, waiting=self.name)
        elif now >= self._restart_at:
            self._restart_at = None
            self._start()

    def stop(self) -> None:
        if self.running:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(SHUTDOWN_GRACE_S + 1)
        if self._restart_at is None:
            self._kill_group()
        self._process.wait()

    def _start(self) -> None:
        # In a session of its own, so that Ctrl-C reaches only the supervisor, which stops things in order.
        self._process = subprocess.Popen(
            self._command,
            env=self._env,
            stdin=subprocess.DEVNULL,
            pass_fds=self._inherited_fds,
            start_new_session=True,
            preexec_fn=die_with_parent,
        )
        self._started_at = time.monotonic()
        log.debug("child started", child=self.name, pid=self._process.pid)

    def _kill_group(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)


class Supervisor:
    def __init__(self) -> None:
        self._children: list[Child] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in reversed(self._children):
            child.stop()

    def add(self, child: Child) -> Child:
        self._children.append(child)
        return child

    @property
    def all_running(self) -> bool:
        return all(child.running for child in self._children)

    def keep_alive(self) -> None:
        for child in self._children:
            child.keep_alive()


def die_with_parent() -> None:
    """Even a SIGKILL of the parent then leaves nothing behind. Only Linux offers this."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
