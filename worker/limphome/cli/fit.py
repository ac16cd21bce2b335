"""`limphome fit`."""

import json
from collections.abc import Sequence
from pathlib import Path

import click

from limphome.cli.render.terminal import plain
from limphome.cli.site_folder import site_option
from limphome.fitting.edits import Edit, edits_for, lost_figures_warnings, whole_row
from limphome.fitting.fits import Fit, fit_history
from limphome.fitting.forms import FORMS, Unit
from limphome.fitting.history.endings import EndingWords
from limphome.fitting.history.reader import parse_code, read_history
from limphome.fitting.present import PresentFaults
from limphome.fitting.report.page import render_report
from limphome.fitting.rewrite import is_in_workbook, replace_faults, rewritten
from limphome.fitting.wording import facts_of
from limphome.json_lines import json_line
from limphome.messages.errors import LimphomeError


def _one_code(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    try:
        if text is not None and not text.strip():
            raise ValueError("is blank")
        return text and parse_code(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _html_file(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter("must end in .html")
    return path


@click.command("fit")
@click.argument("file", type=click.Path(path_type=Path))
@site_option
@click.option("--dry-run", is_flag=True, help="Show what would change, and leave faults.csv as it is.")
@click.option("--json", "as_json", is_flag=True, help="Print each fitted row as one object.")
@click.option(
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_html_file,
    metavar="PAGE.html",
    help="Draw the fits, as a page that needs no server.",
)
@click.option("--distribution", type=click.Choice(list(FORMS)), help="Fit this one, and do not choose.")
@click.option("--code", callback=_one_code, help="The code of every row, if FILE has no such column.")
@click.option("--unit", type=click.Choice(["km", "mi"]), help="Of the distances, if their heading has none.")
@click.option("--breakdown", multiple=True, metavar="WORD", help="Another word in FILE for a breakdown.")
@click.option("--survived", multiple=True, metavar="WORD", help="Another word in FILE for no breakdown.")
def command(
    file: Path,
    folder: Path,
    dry_run: bool,
    as_json: bool,
    report: Path | None,
    distribution: str | None,
    code: str | None,
    unit: Unit | None,
    breakdown: tuple[str, ...],
    survived: tuple[str, ...],
) -> None:
    """Learn each fault's remaining life from the history in FILE, and write it to faults.csv.

    FILE is a CSV file or a workbook with the columns code, km or hours, and outcome (breakdown or repaired).
    `limphome outcomes` prints one.
    """
    if report and report.exists() and file.exists() and report.samefile(file):
        raise LimphomeError(f"--report {report} would overwrite the history")
    present = PresentFaults.read(folder.expanduser())
    words = EndingWords(breakdown, survived)
    known_codes = {key.code for key in present.rows}
    history = read_history(file, code=code, unit=unit, words=words, known_codes=known_codes)
    count = len(history.cases)
    _say(f"Read {count:,} {'case' if count == 1 else 'cases'}, with {history.columns_read}")
    fitting = fit_history(history, present, FORMS[distribution] if distribution else None)
    for warning in (*history.warnings, *fitting.warnings, *lost_figures_warnings(fitting.fits, present)):
        _say(f"warning: {warning}")
    for key, cause in fitting.not_fitted.items():
        _say(f"warning: {key} is not fitted: {cause}")

    edits = edits_for(fitting.fits, present)
    only_shows = not edits or (dry_run and is_in_workbook(present))
    content = None if only_shows else rewritten(present, edits.values())
    if report:
        _write_report(report, render_report(file.name, history, fitting))
    if content not in (None, present.content) and not dry_run:
        assert content
        replace_faults(present, content)

    for fit in fitting.fits:
        click.echo(_as_json(fit, edits[fit.key]) if as_json else _as_text(fit, edits[fit.key]))
    if not edits or content == present.content:
        _say(f"{present.path} is unchanged")
    else:
        _say(_summary(present.path, list(edits.values()), dry_run=dry_run))


def _as_json(fit: Fit, edit: Edit) -> bytes:
    lengths = {"median": fit.estimate.median, "first_tenth": fit.estimate.first_tenth}
    figures = {
        name: {part: float(f"{value:.6g}") for part, value in length._asdict().items()}
        for name, length in lengths.items()
    }
    return json_line(json.dumps({**whole_row(edit), **figures}))


def _as_text(fit: Fit, edit: Edit) -> str:
    facts = facts_of(fit)
    if edit.cells["placeholder"]:
        facts["Placeholder"] = "still, as its repair's figures or what it leans on are guesses"
    lines = [f"{fit.key}{'' if edit.row else ' (a new row)'}"]
    lines += [f"  {label:<14}{text}" for label, text in facts.items()]
    return "\n".join(map(plain, lines)) + "\n"


def _summary(path: Path, edits: Sequence[Edit], *, dry_run: bool) -> str:
    added = sum(edit.row is None for edit in edits)
    counts = f"{len(edits) - added:,} row(s) changed and {added:,} added"
    if dry_run:
        return f"A dry run: {path} would have {counts}"
    return f"Wrote {path}: {counts}. A running service needs `limphome load` to use it"


def _write_report(path: Path, page: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(page.encode(errors="backslashreplace"))
    except OSError as error:
        raise LimphomeError(f"cannot write {path}: {error.strerror}") from None
    _say(f"Wrote {path}")


def _say(text: str) -> None:
    click.echo(plain(text), err=True)
