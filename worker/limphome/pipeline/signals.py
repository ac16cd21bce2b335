"""The signals that ask a process to stop."""

import signal
import threading
from collections.abc import Callable


def on_stop_signal(action: Callable[[], None]) -> None:
    """For Ctrl-C, SIGTERM and a closed terminal."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        is_under_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
        if not is_under_nohup:
            signal.signal(number, lambda *_: action())


def stop_signal() -> threading.Event:
    """Poll it, since a signal handler cannot safely wake its own thread from `wait`."""
    stop = threading.Event()
    on_stop_signal(stop.set)
    return stop
