"""File locks between the processes that share a cache folder. A lock ends with its process.

They only save work and memory, so where the system or the file system has none, they do nothing.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl


@contextmanager
def one_at_a_time(lock_file: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):
            lock_file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            file = stack.enter_context(lock_file.open("ab"))
            stack.callback(remove, lock_file)
            if sys.platform != "win32":
                fcntl.flock(file, fcntl.LOCK_EX)
                stack.callback(fcntl.flock, file, fcntl.LOCK_UN)  # also for a child that was forked meanwhile
        yield


def mark_in_use(file: BinaryIO) -> None:
    """Until the file is closed, and every map of it too."""
    if sys.platform != "win32":
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_SH)


def is_in_use(path: Path) -> bool:
    """Windows needs no mark, because it refuses to remove a file that is open."""
    if sys.platform != "win32":
        try:
            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
