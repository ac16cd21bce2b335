"""What the commands that answer a file of alarms with no broker share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import click

from limphome.cli.message_files import read_messages
from limphome.cli.render import plain
from limphome.cli.site_folder import echo_warnings
from limphome.cli.vendor_files import read_vendor_file
from limphome.feeds.findings import Findings
from limphome.feeds.memory import Memory
from limphome.feeds.translate import as_json, translate
from limphome.messages.errors import LimphomeError, MessageError
from limphome.messages.parse import unknown_fields
from limphome.messages.recommendation import Recommendation
from limphome.messages.updates import ClearedUpdate
from limphome.site.site import Site
from limphome.stages.batch import Batch, Result
from limphome.stages.enrich import Case
from limphome.stages.wording import some_of

state_option = click.option(
    "--state", "state_files", multiple=True, metavar="FILE", help="State updates that apply to the alarms."
)


class Answering:
    """Reports each message that cannot be used, and goes on with the others."""

    def __init__(
        self,
        site: Site,
        state_files: tuple[str, ...],
        search: str = "auto",
        list_all: bool = False,
        format_name: str | None = None,
    ) -> None:
        self._site, self._batch, self._format_name = site, Batch(site, search, list_all), format_name
        self._clearings: list[tuple[str, ClearedUpdate]] = []
        self.failed = False
        echo_warnings(site)
        for path in state_files:
            if format_name:
                found = self._read_vendor_file(format_name, path)
                self._apply(found.positions)
                self._clearings += found.clearings
            else:
                self._apply(read_messages(path))

    def answers(self, path: str) -> Iterator[Recommendation]:
        return self._each(path, self._batch.decide)

    def studies(self, path: str, work: Callable[[Case], Result]) -> Iterator[Result]:
        return self._each(path, lambda raw: self._batch.study(raw, work))

    def _each(self, path: str, take: Callable[[bytes], Result | None]) -> Iterator[Result]:
        empty, format_name = True, self._format_name
        for where, raw in self._vendor_alarms(format_name, path) if format_name else read_messages(path):
            empty = False
            try:
                if result := take(raw):
                    yield result
                else:
                    click.echo(f"{where}: dropped, because it repeats an alarm above or is older", err=True)
            except MessageError as error:
                self._report(where, error)
        if empty and not format_name:
            raise LimphomeError(f"{path} holds no alarm")

    def _vendor_alarms(self, format_name: str, path: str) -> list[tuple[str, bytes]]:
        found = self._read_vendor_file(format_name, path)
        if not found.origin:
            raise LimphomeError(f"{path} holds no message")
        found.clearings += self._clearings
        messages = translate(self._site, found, defaultdict(Memory))
        self._apply(messages.updates)
        if not messages.alarms and not found.refused:
            click.echo(plain(f"{path}: no fault to answer in {found.records} record(s)"), err=True)
        return [(where, as_json(alarm).encode()) for where, alarm in messages.alarms]

    def _read_vendor_file(self, format_name: str, path: str) -> Findings:
        found, others = read_vendor_file(format_name, path)
        for where, error in found.refused:
            self._report(where, error)
        self._apply(others)
        return found

    def _apply(self, updates: Iterable[tuple[str, object]]) -> None:
        warned: set[str] = set()
        for where, update in updates:
            try:
                unknown = set(unknown_fields(self._batch.apply(update))) - warned
            except MessageError as error:
                self._report(where, error)
                continue
            if unknown:
                warned |= unknown
                text = f"warning: {where}: unknown fields were not used: {some_of(sorted(unknown))}"
                click.echo(plain(text), err=True)

    def _report(self, where: str, error: MessageError) -> None:
        alarm = f", alarm {error.alarm_id}" if error.alarm_id else ""
        click.echo(plain(f"error: {where}{alarm}: {error.message} [{error.reason}]"), err=True)
        self.failed = True
