"""Which files a site folder has, and whether they are the same as before."""

import hashlib
from collections.abc import Collection, Iterable
from pathlib import Path

from limphome.site.problems import Problems, SiteError, quoted
from limphome.site.storage.digests import FileState, file_digest
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Table

VOLUMES_FILE = "link_volumes.csv"
_LATER_ROAD_FILES = ("banned_paths.csv", "link_limits.csv", "surroundings.csv")
# The release knew none of these. A folder without them keeps the version that it had there.
_LATER_FILES = (*_LATER_ROAD_FILES, VOLUMES_FILE, "spares.csv")
ROAD_FILES = ("config.csv", "node.csv", "link.csv", "geometry.csv", "movement.csv", *_LATER_ROAD_FILES)
TRAFFIC_FILES = ("traffic.csv", VOLUMES_FILE)
SITE_FILES = (
    *ROAD_FILES,
    "site.toml",
    "workshops.csv",
    "stops.csv",
    *TRAFFIC_FILES,
    "faults.csv",
    "spares.csv",
)
REQUIRED_FILES = ("site.toml", "node.csv", "link.csv", "workshops.csv")


class SiteFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems = Problems()
        try:
            entries = sorted(path.iterdir())
            # Windows and macOS find `Link.CSV` by themselves, so Linux must too. The exact name sorts last.
            texts = {entry.name.lower(): entry for entry in entries if entry.name.lower() in SITE_FILES}
            workbooks = {
                name: entry
                for entry in entries
                if entry.suffix.lower() == ".xlsx" and (name := _standard_name(entry.name)) in SITE_FILES
            }
            self.files = workbooks | texts
            self._states_at_start = self._file_states()
            self._digests = {name: _file_digest(file) for name, file in self.files.items()}
        except OSError as error:
            raise SiteError([_why_unreadable(path, error)]) from None
        if not self.files:
            advice = f"a site needs {', '.join(REQUIRED_FILES)}; `limphome init` writes an example"
            raise SiteError([f"{path}: is not a site folder: {advice}"])
        self.problems.real_names = {name: file.name for name, file in workbooks.items() if name not in texts}
        self._unread_workbooks = {name: file.name for name, file in workbooks.items() if name in texts}
        # For a file that is absent, one with nearly its name: `links.csv` or `link.csv.txt` for `link.csv`.
        self._misnamed = {
            name: entry.name
            for name in SITE_FILES
            for entry in entries
            if name not in self.files
            and _singular_stem(entry.name) == _singular_stem(name)
            and entry.is_file()
        }

    def has_errors_in(self, names: Collection[str]) -> bool:
        # A problem is filed under the standard name, or under the name as the folder spells it.
        return any(_standard_name(file) in names for file in self.problems.error_counts)

    def digest(self, names: Iterable[str]) -> str:
        """A hash of these files. One that is not read counts by its name, because a warning quotes that."""
        lines = []
        for name in names:
            content = self._digests.get(name) or self._misnamed.get(name)
            if content or name not in _LATER_FILES:
                lines.append(f"{name} {content!a}")
            if workbook := self._unread_workbooks.get(name) or self.problems.real_names.get(name):
                lines.append(ascii(workbook))
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:32]

    def unchanged(self) -> bool:
        """Whether the files are still as they were when the folder was opened."""
        try:
            return self._file_states() == self._states_at_start
        except OSError:
            return False

    def find(self, name: str) -> Path | None:
        """None if the file is absent, which is reported if it is required."""
        if name in REQUIRED_FILES and name not in self.files:
            hint = f" (there is a {quoted(self._misnamed[name])})" if name in self._misnamed else ""
            self.problems.error(name, f"is missing{hint}")
        return self.files.get(name)

    def table(self, name: str, columns: Columns) -> Table | None:
        """None if the file is absent, or is optional and empty."""
        path = self.find(name)
        if path is None or (name not in REQUIRED_FILES and _is_empty(path)):
            return None
        return Table(path, columns, self.problems)

    def report_misnamed_files(self) -> None:
        for name, wrong_name in self._misnamed.items():
            if name not in REQUIRED_FILES:
                self.problems.warn(name, f"is absent, and {quoted(wrong_name)} is not read in its place")
        for name, workbook in self._unread_workbooks.items():
            self.problems.warn(workbook, f"is not read, because there is a {name}: remove one of the two")

    def _file_states(self) -> list[FileState]:
        return [FileState.of(path) for path in self.files.values()]


def table_file(path: Path) -> Path:
    """A site's CSV file, or the workbook that stands in for it."""
    workbook = path.with_suffix(".xlsx")
    return workbook if workbook.is_file() and not path.exists() else path


def _standard_name(file_name: str) -> str:
    name = file_name.lower()
    return f"{name.removesuffix('.xlsx')}.csv" if name.endswith(".xlsx") else name


def _file_digest(path: Path) -> str:
    if not path.is_file():
        raise SiteError([f"{path}: is not a plain file"])
    return file_digest(path)


def _is_empty(path: Path) -> bool:
    """Whether it holds no more than a byte-order mark and a few blank lines."""
    return path.stat().st_size < 16 and not path.read_bytes().strip(b"\xef\xbb\xbf \r\n")


def _singular_stem(name: str) -> str:
    return name.lower().partition(".")[0].strip().removesuffix("s")


def _why_unreadable(folder: Path, error: OSError) -> str:
    if isinstance(error, NotADirectoryError):
        return f"{folder}: is a file; give the folder that holds the site's files"
    if not folder.exists():
        return f"{folder}: there is no such folder; `limphome init` writes an example site"
    return f"{error.filename}: cannot be read: {error.strerror}"
