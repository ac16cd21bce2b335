"""Write site files so that a spreadsheet shows them as they are, and a failure changes nothing."""

import csv
import io
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.reader import load_site

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """With a byte-order mark, without which Excel garbles names."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([escape_formula(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def escape_formula(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running the cell. The table reader takes it off."""
    if not isinstance(cell, str) or not cell.startswith(_FORMULA_STARTS):
        return cell
    is_negative_number = cell[0] == "-" and cell[1:].replace(".", "", 1).isdecimal()
    return cell if is_negative_number else f"'{cell}"


def replace_files(folder: Path, files: Mapping[str, bytes], *, must_load: bool = True) -> None:
    """Put the files in the folder, once all are on disk and, if `must_load`, the site loads with them."""
    with _staging(folder) as staged:
        for name, content in files.items():
            (staged / name).write_bytes(content)
        if must_load:
            _check_site_loads(folder, staged)
        folder.mkdir(exist_ok=True)
        for name in files:
            if (folder / name).exists():
                shutil.copymode(folder / name, staged / name)
            (staged / name).replace(folder / name)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A temporary folder on the same file system, where a rename is atomic."""
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        beside = folder if folder.is_dir() else folder.parent
        with tempfile.TemporaryDirectory(prefix=".import-", dir=beside) as staged:
            yield Path(staged)
    except OSError as error:
        raise LimphomeError(f"cannot write to {folder}: {error.strerror}") from None


def _check_site_loads(folder: Path, staged: Path) -> None:
    for path in (*folder.glob("*.csv"), *folder.glob("*.xlsx"), *folder.glob("*.toml")):
        if not (staged / path.name).exists():
            shutil.copyfile(path, staged / path.name)
    try:
        load_site(staged)
    except LimphomeError as error:
        problems = str(error).replace(str(staged), str(folder))
        raise LimphomeError(f"nothing was written, as the site would not load:\n{problems}") from None
