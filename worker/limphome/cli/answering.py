"""What the commands that answer a file of alarms with no broker share."""

from collections.abc import Callable, Iterator
from pathlib import Path

import click

from limphome.cli.message_files import read_messages
from limphome.cli.render import plain
from limphome.messages.errors import LimphomeError, MessageError
from limphome.messages.recommendation import Recommendation
from limphome.site.site import Site
from limphome.steps.batch import Batch, Result
from limphome.steps.enrich import Case

site_option = click.option(
    "--site", "folder", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The site folder."
)
state_option = click.option(
    "--state", "state_files", multiple=True, metavar="FILE", help="State updates that apply to the alarms."
)


class Answering:
    """Reports each message that cannot be used, and goes on with the others."""

    def __init__(
        self, site: Site, state_files: tuple[str, ...], search: str = "auto", list_all: bool = False
    ) -> None:
        self._batch = Batch(site, search, list_all)
        self.failed = False
        for warning in site.warnings:
            click.echo(plain(f"warning: {warning}"), err=True)
        for path in state_files:
            for where, raw in read_messages(path):
                try:
                    self._batch.apply(raw)
                except MessageError as error:
                    self._report(where, error)

    def answers(self, path: str) -> Iterator[Recommendation]:
        return self._each(path, self._batch.decide)

    def studies(self, path: str, work: Callable[[Case], Result]) -> Iterator[Result]:
        return self._each(path, lambda raw: self._batch.study(raw, work))

    def _each(self, path: str, take: Callable[[bytes], Result | None]) -> Iterator[Result]:
        empty = True
        for where, raw in read_messages(path):
            empty = False
            try:
                if result := take(raw):
                    yield result
                else:
                    click.echo(f"{where}: dropped, because it repeats an alarm above or is older", err=True)
            except MessageError as error:
                self._report(where, error)
        if empty:
            raise LimphomeError(f"{path} holds no alarm")

    def _report(self, where: str, error: MessageError) -> None:
        alarm = f", alarm {error.alarm_id}" if error.alarm_id else ""
        click.echo(plain(f"error: {where}{alarm}: {error.message} [{error.reason}]"), err=True)
        self.failed = True
