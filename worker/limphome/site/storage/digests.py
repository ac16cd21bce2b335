"""The hashes of large files, remembered for as long as the files look untouched."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from limphome.folders import cache_dir

MIN_REMEMBERED_BYTES = 1_000_000
_MAX_REMEMBERED = 256
_DIGEST_CHARS = 64
_SECOND_NS = 1_000_000_000
# A second write within one tick of the file system's clock leaves the file's times as they were.
_FINE_TICK_NS = _SECOND_NS // 10
_COARSE_TICK_NS = 3 * _SECOND_NS


class FileState(NamedTuple):
    """A program can set `modified_ns` back, but not `changed_ns`."""

    size_bytes: int
    modified_ns: int
    changed_ns: int
    inode: int

    @classmethod
    def of(cls, path: Path) -> "FileState":
        status = path.stat()
        return cls(
            size_bytes=status.st_size,
            modified_ns=status.st_mtime_ns,
            changed_ns=status.st_ctime_ns,
            inode=status.st_ino,
        )

    def is_settled(self) -> bool:
        """Whether any later write would change the state."""
        has_fine_times = self.modified_ns % _SECOND_NS != 0
        tick_ns = _FINE_TICK_NS if has_fine_times else _COARSE_TICK_NS
        return time.time_ns() - max(self.modified_ns, self.changed_ns) > tick_ns


def file_digest(path: Path) -> str:
    """The SHA-256 of its content."""
    state = FileState.of(path)
    if state.size_bytes < MIN_REMEMBERED_BYTES or not state.is_settled():
        return _hashed(path)
    name = hashlib.sha256(os.fsencode(path.resolve()) + repr(state).encode()).hexdigest()[:32]
    note = cache_dir() / "digests" / name
    with suppress(OSError, ValueError):
        if len(digest := note.read_text("ascii")) == _DIGEST_CHARS and digest.isalnum():
            return digest
    digest = _hashed(path)
    if FileState.of(path) == state:
        with suppress(OSError):
            _remember(note, digest)
    return digest


def _hashed(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _remember(note: Path, digest: str) -> None:
    note.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    note.write_text(digest, "ascii")
    oldest_first = sorted(note.parent.iterdir(), key=lambda path: path.stat().st_mtime_ns)
    for path in oldest_first[:-_MAX_REMEMBERED]:
        path.unlink()
