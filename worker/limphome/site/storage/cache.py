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
_ABANDONED_AFTER_S = 3600

Part = TypeVar("Part")


def fetch(kind: type[Part], digest: str) -> Part | None:
    path = _entry(kind, digest)
    try:
        part = archive.unpack(kind, path.read_bytes())
    except (OSError, LimphomeError):
        return None
    with suppress(OSError):
        os.utime(path)
    return part


def keep(part: object, digest: str) -> None:
    path = _entry(type(part), digest)
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, unfinished = tempfile.mkstemp(".unfinished", dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.writelines(archive.pack(part))
            Path(unfinished).replace(path)
        finally:
            Path(unfinished).unlink(missing_ok=True)
        _trim(path.parent)


def _entry(kind: type, digest: str) -> Path:
    return (
        cache_dir() / "sites" / f"{kind.__name__.lower()}-{archive.FORMAT}-{_reader_digest()}-{digest}.site"
    )


@cache
def _reader_digest() -> str:
    """Another release may read the same files differently, so it must not use this one's results."""
    package = Path(__file__).parents[2]
    sources = [
        *package.glob("site/**/*.py"),
        *package.glob("messages/*.py"),
        *package.glob("model/network.py"),
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:8]


def _trim(folder: Path) -> None:
    """Drop the entries unused for longest, but never the two parts of the site in hand."""
    entries = sorted(((path.stat(), path) for path in folder.glob("*.site")), key=lambda e: -e[0].st_mtime_ns)
    total = 0
    for count, (status, path) in enumerate(entries, 1):
        total += status.st_size
        if count > 2 and (total > MAX_BYTES or count > MAX_ENTRIES):
            path.unlink(missing_ok=True)
    for path in folder.glob("*.unfinished"):
        if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
            path.unlink(missing_ok=True)
