"""Compiled parts of sites in files that are mapped into memory, so that a machine holds one copy of each.

A part is a dataclass or a named tuple of arrays and numbers, or of more such classes. Its arrays are mapped
copy-on-write: they are ordinary arrays to numpy and numba, and a process that writes into one changes only
its own copy of that page. A file is never changed once it has its name.

The cache only saves time and memory, so a failure here is no error: the part then stays in memory.
"""

import hashlib
import logging
import mmap
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO, TypeVar

from limphome.folders import cache_dir
from limphome.messages.errors import LimphomeError
from limphome.site.storage import archive
from limphome.site.storage.eviction import make_room
from limphome.site.storage.locks import mark_in_use, one_at_a_time, remove

_ALWAYS_VERIFIED_BYTES = 1_000_000
_WORTH_A_WARNING_BYTES = 50_000_000

Part = TypeVar("Part")

log = logging.getLogger(__name__)


def shared(kind: type[Part], key: str, build: Callable[[], Part]) -> Part:
    """The part with this key. If it is absent, one process builds it while the others wait.

    The key must change with everything that the part is made from, but for the code in `site/`.
    """
    if (part := fetch(kind, key)) is not None:
        return part
    with one_at_a_time(_entry_path(kind, key).with_suffix(".lock")):
        part = fetch(kind, key)
        return keep(build(), key) if part is None else part


def received(kind: type[Part], key: str, size_bytes: int, download: Callable[[], Iterable[bytes]]) -> Part:
    """As `shared`, for a part whose archive arrives in chunks. Raises LimphomeError if it is damaged."""
    if (part := fetch(kind, key)) is not None:
        return part
    path = _entry_path(kind, key)
    with one_at_a_time(path.with_suffix(".lock")):
        if (part := fetch(kind, key)) is not None:
            return part
        data = _written(path, archive.verified(download()), size_bytes)
    if data is None:
        data = mmap.mmap(-1, size_bytes, access=mmap.ACCESS_COPY)
        for chunk in archive.verified(download()):
            if data.tell() + len(chunk) > size_bytes:
                raise archive.DamagedSiteError
            data.write(chunk)
    return archive.view(kind, data)


def fetch(kind: type[Part], key: str, *, checksum: int | None = None, verify: bool = False) -> Part | None:
    """None if it is absent, cut short, or was written with another checksum than the one given.

    A large file is read through only with `verify`, so opening one takes no time.
    """
    path = _entry_path(kind, key)
    try:
        with path.open("rb") as file:
            data = _mapped(file)
        if checksum not in (None, archive.read_header(data).checksum):
            return None
        if verify or len(data) <= _ALWAYS_VERIFIED_BYTES:
            archive.verify(data)
        part = archive.view(kind, data)
    except (OSError, ValueError, LimphomeError):  # an empty file cannot be mapped, and raises ValueError
        return None
    with suppress(OSError):
        os.utime(path)  # marks it as recently used
    return part


def keep(part: Part, key: str) -> Part:
    """The same part from its file, or the part itself if none can be written."""
    chunks = archive.pack(part)
    data = _written(_entry_path(type(part), key), chunks, sum(map(len, chunks)))
    return part if data is None else archive.view(type(part), data)


@cache
def reader_digest() -> str:
    """Another release may read the same files differently, so it must not use this one's results."""
    package = Path(__file__).parents[2]
    sources = [
        *package.glob("site/**/*.py"),
        *package.glob("messages/*.py"),
        *package.glob("model/network.py"),
        *package.glob("model/amounts.py"),
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:8]


def _entry_path(kind: type, key: str) -> Path:
    digest = hashlib.sha256(f"{reader_digest()} {key}".encode()).hexdigest()[:32]
    return cache_dir() / "sites" / f"{kind.__name__.lower()}-{digest}.site"


def _mapped(file: BinaryIO) -> mmap.mmap:
    mark_in_use(file)
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)


def _written(path: Path, chunks: Iterable[archive.Chunk], size_bytes: int) -> mmap.mmap | None:
    """None if the file cannot be written."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        make_room(path.parent, size_bytes)
        handle, unfinished = tempfile.mkstemp(".unfinished", dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                mark_in_use(file)
                file.writelines(chunks)
                if size_bytes > _ALWAYS_VERIFIED_BYTES:
                    # After a power cut, the file could otherwise have its name and size but not its content.
                    file.flush()
                    os.fsync(file.fileno())
            Path(unfinished).replace(path)
        finally:
            remove(Path(unfinished))
        with path.open("rb") as finished:
            return _mapped(finished)
    except OSError as error:
        if size_bytes > _WORTH_A_WARNING_BYTES:
            log.warning(
                f"{path.parent} cannot be written ({error.strerror}), so each process keeps its own"
                f" {size_bytes / 1e6:,.0f} MB of the map: set LIMPHOME_CACHE_DIR to a folder with room"
            )
        return None
