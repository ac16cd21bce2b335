"""The examples that ship in the package: the paper's site, the same roads with prices, and a county."""

from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from limphome.messages.errors import LimphomeError

PRICED = "priced"  # the folder of the priced site, inside the paper's


def write_example(folder: Path) -> None:
    """It overwrites nothing, and writes nothing if a file that is already there differs."""
    contents = _contents_by_path()
    present = {name for name in contents if (folder / name).exists()}
    changed = sorted(name for name in present if (folder / name).read_bytes() != contents[name])
    if (folder / PRICED).is_file():
        changed.append(PRICED)
    if changed:
        raise LimphomeError(f"{folder} already has its own {', '.join(changed)}: choose another folder")
    (folder / PRICED).mkdir(parents=True, exist_ok=True)
    for name in contents.keys() - present:
        with (folder / name).open("xb") as file:
            file.write(contents[name])


def write_county(folder: Path) -> None:
    """The made-up county in which the demo's shift is set."""
    folder.mkdir(parents=True)
    for name, content in _files_in(files("limphome") / "example" / "shift").items():
        (folder / name).write_bytes(content)


def _contents_by_path() -> dict[str, bytes]:
    """The package holds the tables once, and each of the two sites gets a copy."""
    packaged = files("limphome") / "example"
    papers = _files_in(packaged)
    tables = {name: content for name, content in papers.items() if name.endswith(".csv")}
    priced = tables | _files_in(packaged / PRICED)
    return papers | {f"{PRICED}/{name}": content for name, content in priced.items()}


def _files_in(folder: Traversable) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}
