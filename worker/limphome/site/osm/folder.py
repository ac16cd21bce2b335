"""The folder that an import writes to, which may hold files that the user has edited.

`.import.json` has a digest of each file that an import wrote. A file that differs from it is the user's.
"""

import hashlib
import json
from collections.abc import Collection, Mapping
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.tables.writing import replace_files

_MANIFEST = ".import.json"
_MANIFEST_FORMAT = 1


class ImportFolder:
    def __init__(self, path: Path, *, overwrite: bool) -> None:
        if path.exists() and not path.is_dir():
            raise LimphomeError(f"--out {path} is a file. Name a folder.")
        self.path = path
        self._overwrite = overwrite
        self._imported_digests = self._read_manifest()

    def is_edited(self, name: str) -> bool:
        """Whether the file exists and differs from what an import wrote."""
        path = self.path / name
        try:
            return path.exists() and _digest(path.read_bytes()) != self._imported_digests.get(name)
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

    def write(self, files: Mapping[str, bytes], *, must_load: bool) -> list[str]:
        """Write the files, with a backup of each edited one. Returns the names of the backups."""
        self.check_may_replace(files)
        edited = [name for name in files if self.is_edited(name)]
        backups = {self._free_backup_name(name): (self.path / name).read_bytes() for name in edited}
        contents = {**backups, **files, _MANIFEST: self._manifest_with(files)}
        replace_files(self.path, contents, must_load=must_load)
        return list(backups)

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

    def _manifest_with(self, files: Mapping[str, bytes]) -> bytes:
        new_digests = {name: _digest(content) for name, content in files.items()}
        manifest = {"format": _MANIFEST_FORMAT, "sha256": self._imported_digests | new_digests}
        return json.dumps(manifest, indent=2).encode()


def _digest(content: bytes) -> str:
    """Line ends are ignored, because Git may change them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def was_imported(path: Path) -> bool:
    return (path / _MANIFEST).is_file()
