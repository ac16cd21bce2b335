"""The folder that an import writes to, which may hold files that the user has edited.

`.import.json` has a digest of each file that an import wrote. A file that differs from it is the user's.
"""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.osm.staging import Staging
from limphome.site.tables.writing import _check_site_loads

_MANIFEST = ".import.json"
_MANIFEST_FORMAT = 1
_READ_BYTES = 1 << 20


class ImportFolder:
    def __init__(self, path: Path, staged: Staging, *, overwrite: bool) -> None:
        self.path = path
        self._staged = staged
        self._new_digests: dict[str, str] = {}
        self._overwrite = overwrite
        self._imported_digests = self._read_manifest()

    def is_edited(self, name: str) -> bool:
        """Whether the file exists and differs from what an import wrote."""
        path = self.path / name
        try:
            return path.exists() and _file_digest(path) != self._imported_digests.get(name)
        except OSError as error:
            raise LimphomeError(f"{path}: {error.strerror}") from None

    def check_may_replace(self, names: Collection[str]) -> None:
        """Refuse to replace a file that the user has edited, unless `--overwrite` was given."""
        edited = [name for name in names if self.is_edited(name)]
        if edited and not self._overwrite:
            raise LimphomeError(
                f"{self.path} holds your own version of {', '.join(edited)}, so nothing was written. "
                "Choose another --out, or add --overwrite to replace that and keep a .bak copy."
            )

    def stage(self, name: str, parts: Iterable[bytes]) -> None:
        """Write a new file, which stays out of sight until `commit`."""
        self._staged.write(name, parts)
        self._new_digests[name] = _file_digest(self._staged.new / name)

    def check_site_loads(self) -> None:
        """With the staged files, and the folder's others."""
        _check_site_loads(self.path, self._staged.new)

    def commit(self) -> list[str]:
        """Put the staged files in place, with a backup of each edited one. Returns the backups' names."""
        edited = [name for name in self._new_digests if self.is_edited(name)]
        self.check_may_replace(edited)
        backups = [self._free_backup_name(name) for name in edited]
        for name, backup in zip(edited, backups, strict=True):
            self._staged.write(backup, _parts_of(self.path / name))
        manifest = {"format": _MANIFEST_FORMAT, "sha256": self._imported_digests | self._new_digests}
        self._staged.write(_MANIFEST, [json.dumps(manifest, indent=2).encode()])
        self._staged.switch([*backups, *self._new_digests, _MANIFEST])
        return backups

    def _free_backup_name(self, name: str) -> str:
        number = 1
        while (self.path / f"{name}.{number}.bak").exists():
            number += 1
        return f"{name}.{number}.bak"

    def _read_manifest(self) -> dict[str, str]:
        try:
            manifest = json.loads((self.path / _MANIFEST).read_bytes())
            if manifest["format"] > _MANIFEST_FORMAT:
                raise LimphomeError(f"{self.path} was imported by a newer limphome. Upgrade this one.")
            return dict(manifest["sha256"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}  # so every file counts as edited


def _parts_of(path: Path) -> Iterator[bytes]:
    """Each ends with a whole line."""
    with path.open("rb") as file:
        while part := file.read(_READ_BYTES):
            yield part + file.readline()


def _file_digest(path: Path) -> str:
    """Line ends are ignored, because Git may change them."""
    digest = hashlib.sha256()
    for part in _parts_of(path):
        digest.update(part.replace(b"\r\n", b"\n") if b"\r" in part else part)
    return digest.hexdigest()


def was_imported(path: Path) -> bool:
    return (path / _MANIFEST).is_file()
