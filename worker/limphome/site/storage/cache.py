"""Compiled parts of sites on disk, by content. It only saves time, so a failure here is no error."""

import hashlib
import os
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from limphome.folders import cache_dir
from limphome.messages.errors import LimphomeError
from limphome.site.storage import archive

MAX_BYTES = 2_000_000_000
MAX_ENTRIES = 64
_ENTRIES_PER_SITE = 2  # its `Roads` and its `Operations`
_ABANDONED_AFTER_S = 3600

Part = TypeVar("Part")


def fetch(kind: type[Part], digest: str) -> Part | None:
    path = _entry_path(kind, digest)
    try:
        part = archive.unpack(kind, path.read_bytes())
    except (OSError, LimphomeError):
        return None
    with suppress(OSError):
        os.utime(path)  # marks it as recently used
    return part


def keep(part: object, digest: str) -> None:
    path = _entry_path(type(part), digest)
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, unfinished = tempfile.mkstemp(".unfinished", dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.writelines(archive.pack(part))
            Path(unfinished).replace(path)
        finally:
            Path(unfinished).unlink(missing_ok=True)
        _evict(path.parent)


def _entry_path(kind: type, digest: str) -> Path:
    name = f"{kind.__name__.lower()}-{archive.FORMAT}-{_reader_digest()}-{digest}.site"
    return cache_dir() / "sites" / name


@cache
def _reader_digest() -> str:
    """Another release may read the same files differently, so it must not use this one's results."""
    package = Path(__file__).parents[2]
    sources = [
        *package.glob("site/**/*.py"),
        *package.glob("messages/*.py"),
        *package.glob("model/network.py"),
        *package.glob("model/amounts.py"),
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:8]


def _evict(folder: Path) -> None:
    """Drop the least recently used entries, but never those of the site that was just loaded."""
    statuses = {path: path.stat() for path in folder.glob("*.site")}
    newest_first = sorted(statuses, key=lambda path: statuses[path].st_mtime_ns, reverse=True)
    total_bytes = 0
    for count, path in enumerate(newest_first, start=1):
        total_bytes += statuses[path].st_size
        over_limit = total_bytes > MAX_BYTES or count > MAX_ENTRIES
        if over_limit and count > _ENTRIES_PER_SITE:
            path.unlink(missing_ok=True)
    for path in folder.glob("*.unfinished"):
        if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
            path.unlink(missing_ok=True)
