"""Which files a site folder has, and whether they are the same as before."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from limphome.site.problems import Problems, SiteError, quoted
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Table

ROAD_FILES = ("config.csv", "node.csv", "link.csv", "geometry.csv", "movement.csv")
SITE_FILES = (*ROAD_FILES, "site.toml", "workshops.csv", "stops.csv", "traffic.csv", "faults.csv")
REQUIRED_FILES = ("site.toml", "node.csv", "link.csv", "workshops.csv")


class SiteFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems = Problems()
        try:
            entries = sorted(path.iterdir())
            # Windows and macOS find `Link.CSV` by themselves, so Linux must too. The exact name sorts last.
            self.files = {entry.name.lower(): entry for entry in entries if entry.name.lower() in SITE_FILES}
            self._stamps = self._current_stamps()
            self._digests = {name: _file_digest(file) for name, file in self.files.items()}
        except OSError as error:
            raise SiteError([_unreadable(path, error)]) from None
        if not self.files:
            needs = f"a site needs {', '.join(REQUIRED_FILES)}; `limphome init` writes an example"
            raise SiteError([f"{path}: is not a site folder: {needs}"])
        self._strays = {
            name: entry.name
            for name in SITE_FILES
            for entry in entries
            if name not in self.files and _stem(entry.name) == _stem(name) and entry.is_file()
        }

    def names(self, of: Iterable[str]) -> set[str]:
        """As the contract spells them, and as the folder does."""
        return {*of} | {self.files[name].name for name in of if name in self.files}

    def digest(self, of: Iterable[str] = SITE_FILES) -> str:
        parts = [f"{name} {self._digests.get(name) or self._strays.get(name)!a}" for name in of]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:32]

    def unchanged(self) -> bool:
        try:
            return self._current_stamps() == self._stamps
        except OSError:
            return False

    def find(self, name: str) -> Path | None:
        if name in REQUIRED_FILES and name not in self.files:
            stray = f" (there is a {quoted(self._strays[name])})" if name in self._strays else ""
            self.problems.error(name, f"is missing{stray}")
        return self.files.get(name)

    def table(self, name: str, columns: Columns) -> Table | None:
        """None if the file is absent, or is optional and empty."""
        path = self.find(name)
        if path is None or (name not in REQUIRED_FILES and _is_empty(path)):
            return None
        return Table(path, columns, self.problems)

    def report_stray_files(self) -> None:
        for name, stray in self._strays.items():
            if name not in REQUIRED_FILES:
                self.problems.warn(name, f"is absent, and {quoted(stray)} is not read in its place")

    def _current_stamps(self) -> list[tuple[int, int]]:
        return [(status.st_mtime_ns, status.st_size) for status in map(Path.stat, self.files.values())]


def _file_digest(path: Path) -> str:
    if not path.is_file():
        raise SiteError([f"{path}: is not a plain file"])
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_empty(path: Path) -> bool:
    return path.stat().st_size < 16 and not path.read_bytes().strip(b"\xef\xbb\xbf \r\n")


def _stem(name: str) -> str:
    return name.lower().partition(".")[0].strip().removesuffix("s")


def _unreadable(folder: Path, error: OSError) -> str:
    if isinstance(error, NotADirectoryError):
        return f"{folder}: is a file; give the folder that holds the site's files"
    if not folder.exists():
        return f"{folder}: there is no such folder; `limphome init` writes an example site"
    return f"{error.filename}: cannot be read: {error.strerror}"
