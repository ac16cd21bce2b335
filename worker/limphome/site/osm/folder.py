"""Import into a folder that may hold earlier work. `.import.json` records what the last import wrote."""

import hashlib
import json
from collections.abc import Collection, Mapping
from itertools import count
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.tables.writing import replace_files

RECORD = ".import.json"
_FORMAT = 1


class Folder:
    def __init__(self, path: Path, *, overwrite: bool) -> None:
        if path.exists() and not path.is_dir():
            raise LimphomeError(f"--out {path} is a file. Name a folder.")
        self.path = path
        self.overwrite = overwrite
        self.digests = self._recorded()

    def is_edited(self, name: str) -> bool:
        """Whether the file is there and is not as an import left it."""
        path = self.path / name
        try:
            return path.exists() and _digest(path.read_bytes()) != self.digests.get(name)
        except OSError as error:
            raise LimphomeError(f"{path}: {error.strerror}") from None

    def claim(self, names: Collection[str]) -> list[str]:
        """The edited files among those that must be replaced. Refuses them without `--overwrite`."""
        edited = [name for name in names if self.is_edited(name)]
        if edited and not self.overwrite:
            raise LimphomeError(
                f"{self.path} holds your own version of {', '.join(edited)}, so nothing was written. "
                "Choose another --out, or add --overwrite to replace that and keep a .bak copy."
            )
        return edited

    def write(self, files: Mapping[str, bytes], *, check: bool) -> list[str]:
        """Returns the names of the backups that it made."""
        backups = {self._backup_name(name): (self.path / name).read_bytes() for name in self.claim(files)}
        digests = self.digests | {name: _digest(content) for name, content in files.items()}
        record = json.dumps({"format": _FORMAT, "sha256": digests}, indent=2).encode()
        replace_files(self.path, {**backups, **files, RECORD: record}, check=check)
        return list(backups)

    def _backup_name(self, name: str) -> str:
        names = (f"{name}.{number}.bak" for number in count(1))
        return next(each for each in names if not (self.path / each).exists())

    def _recorded(self) -> dict[str, str]:
        try:
            record = json.loads((self.path / RECORD).read_bytes())
            if record["format"] > _FORMAT:
                raise LimphomeError(f"{self.path} was imported by a newer limphome. Upgrade this one.")
            return dict(record["sha256"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}  # so every file counts as the user's own


def _digest(content: bytes) -> str:
    """Git may change the line ends, which is no edit."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()
