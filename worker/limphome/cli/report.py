"""`limphome report`."""

from pathlib import Path

import click

from limphome.cli.answering import FileAnswerer, state_option
from limphome.cli.render import plain
from limphome.cli.site_folder import site_option
from limphome.messages.errors import LimphomeError
from limphome.site.reader import load_site
from limphome.stages.wording import some_of
from limphome.web.page.report import render_report


@click.command("report")
@site_option
@click.argument("file")
@state_option
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PAGE.html",
    help="The page.",
)
def command(folder: Path, file: str, state_files: tuple[str, ...], out: Path) -> None:
    """Write the answer to the alarm in FILE as one page that needs no server and no network."""
    inputs = [Path(name) for name in (file, *state_files)]
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise LimphomeError(f"--out {out} would overwrite an input")
    site = load_site(folder)
    answerer = FileAnswerer(site, state_files)
    # Of several revisions of one alarm, the last stays.
    answers = {answer.alarm_id: answer for answer in answerer.answers(file)}
    if answerer.failed:
        # Whoever gets the page would not see that a message was left out of it.
        raise LimphomeError(f"{out} was not written, because of the errors above")
    if len(answers) > 1:
        raise LimphomeError(plain(f"a report shows one alarm, but {file} holds {some_of(list(answers))}"))
    (answer,) = answers.values()
    page = render_report(site, answer)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(page.encode())
    except OSError as error:
        raise LimphomeError(f"cannot write {out}: {error.strerror}") from None
    click.echo(f"Wrote {out}", err=True)
