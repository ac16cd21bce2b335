"""Keeps the cache folder within bounds."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from limphome.site.storage.locks import is_in_use, remove

MAX_BYTES = 6_000_000_000  # a country of five million links, and the one that it replaces
MAX_ENTRIES = 128
_SPARE_DISK_BYTES = 200_000_000
_ABANDONED_AFTER_S = 60


def make_room(folder: Path, needed_bytes: int) -> None:
    """For one more entry, by removing the least recently used of those that no process has open."""
    for path, status in _statuses(folder, "*.unfinished", "*.lock").items():
        if time.time() - status.st_mtime > _ABANDONED_AFTER_S and not is_in_use(path):
            remove(path)

    entries = _statuses(folder, "*.site")
    excess_bytes = max(
        sum(status.st_size for status in entries.values()) + needed_bytes - MAX_BYTES,
        needed_bytes + _SPARE_DISK_BYTES - shutil.disk_usage(folder).free,
    )
    excess_entries = len(entries) + 1 - MAX_ENTRIES
    in_use_count = 0
    for path in sorted(entries, key=lambda path: entries[path].st_mtime_ns):
        if excess_bytes <= 0 and excess_entries <= 0:
            break
        # While processes hold many entries open, their number is no reason to remove one that was just made.
        is_fresh = time.time() - entries[path].st_mtime < _ABANDONED_AFTER_S
        is_spared = is_fresh and excess_bytes <= 0 and in_use_count > MAX_ENTRIES // 2
        if is_in_use(path):
            in_use_count += 1
        elif not is_spared:
            remove(path)
            excess_bytes -= entries[path].st_size
            excess_entries -= 1


def _statuses(folder: Path, *patterns: str) -> dict[Path, os.stat_result]:
    statuses = {}
    for pattern in patterns:
        for path in folder.glob(pattern):
            with suppress(OSError):  # another process has removed it
                statuses[path] = path.stat()
    return statuses
