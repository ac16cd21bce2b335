"""Replace several files of a folder so that, wherever the process is stopped, all are old or all are new.

Only one rename at a time is atomic. So each file first becomes a symbolic link to its old content, by way of
one link, `current`. One rename turns `current` to the new files, and then those take the links' places.
"""

import errno
import os
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from limphome.messages.errors import LimphomeError

if sys.platform != "win32":
    import fcntl

_WORK_FOLDER = ".import-work"
_CURRENT = Path(_WORK_FOLDER, "current")
_NO_LINKS_HERE = (errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL, errno.EACCES)


class Staging:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._work = folder / _WORK_FOLDER
        self.new = self._work / "new"
        self.scratch = self._work / "scratch"
        self._old = self._work / "old"

    def write(self, name: str, parts: Iterable[bytes]) -> None:
        with (self.new / name).open("wb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())

    def switch(self, names: Collection[str]) -> None:
        """Put these new files in the folder."""
        for name in names:
            if (self._folder / name).exists():
                shutil.copymode(self._folder / name, self.new / name)
        if not self._can_link():
            for name in names:
                (self.new / name).replace(self._folder / name)
            return
        for name in names:
            self._keep_old(name)
        for name in names:
            self._link(self._folder / name, _CURRENT / name)
        self._link(self._folder / _CURRENT, Path(self.new.name))
        self.clear()

    def prepare(self) -> None:
        self.clear()
        for folder in (self.new, self.scratch, self._old):
            folder.mkdir(parents=True)

    def clear(self) -> None:
        """Turn the links into the files that they lead to, old or new, and remove what else is left."""
        for path in list(self._folder.iterdir()):
            if path.is_symlink() and path.readlink() == _CURRENT / path.name:
                content = self._folder / _CURRENT / path.name
                if content.exists() and content.stat().st_size:
                    content.replace(path)
                else:
                    path.unlink()
        if self._work.exists():
            shutil.rmtree(self._work)

    def _can_link(self) -> bool:
        """Not on a memory stick, for instance, where the files are renamed one by one."""
        if sys.platform == "win32":
            return False
        try:
            (self._folder / _CURRENT).symlink_to(self._old.name)
        except OSError as error:
            if error.errno not in _NO_LINKS_HERE:
                raise
            return False
        return True

    def _keep_old(self, name: str) -> None:
        path = self._folder / name
        if not path.exists():
            (self._old / name).touch()  # a site reads an empty file as an absent one
            return
        try:
            (self._old / name).hardlink_to(path.resolve())
        except OSError:
            shutil.copy2(path, self._old / name)

    def _link(self, path: Path, target: Path) -> None:
        link = self._work / "link"
        link.symlink_to(target)
        link.replace(path)


@contextmanager
def staging(folder: Path) -> Iterator[Staging]:
    """Inside the folder, so on its file system. What a killed import left there is cleared first."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            staged = Staging(folder)
            try:
                staged.prepare()
                yield staged
            finally:
                staged.clear()
                if is_new:
                    with suppress(OSError):
                        folder.rmdir()  # only if it is still empty
    except OSError as error:
        raise LimphomeError(f"cannot write to {folder}: {error.strerror}") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LimphomeError(f"another import is writing to {folder}. Wait for it to end.") from None
        except OSError:
            pass  # some network drives have no locks
        yield
    finally:
        os.close(handle)
