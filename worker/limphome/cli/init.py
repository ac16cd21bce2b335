"""`limphome init`: write the example site, as a start."""

import shlex
from importlib.resources import files
from pathlib import Path

import click

from limphome.messages.errors import LimphomeError


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def command(folder: Path) -> None:
    """Write the E4 example into DIR: a site, two alarms and some updates. It overwrites nothing."""
    example_folder = files("limphome") / "example"
    example = {file.name: file.read_bytes() for file in example_folder.iterdir() if file.is_file()}
    try:
        _write_new(folder, example)
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else error.strerror
        raise LimphomeError(f"cannot write to {folder}: {cause}") from None
    site = shlex.quote(str(folder))
    alarm = shlex.quote(str(folder / "case1.json"))
    click.echo(f"Wrote the E4 example to {folder}. The figures in faults.csv are placeholders. Next:")
    click.echo(f"  limphome check --site {site}")
    click.echo(f"  limphome decide --site {site} {alarm}")


def _write_new(folder: Path, contents: dict[str, bytes]) -> None:
    present = {name for name in contents if (folder / name).exists()}
    changed = sorted(name for name in present if (folder / name).read_bytes() != contents[name])
    if changed:
        raise LimphomeError(f"{folder} already has its own {', '.join(changed)}: choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in contents.keys() - present:
        with (folder / name).open("xb") as file:
            file.write(contents[name])
