"""Answers a file of alarms with no broker, for `decide`, `report` and `simulate`."""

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
from limphome.messages.errors import LimphomeError, MessageError, Reason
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


class FileAnswerer:
    """Reports each message that cannot be used, and goes on with the others."""

    def __init__(
        self,
        site: Site,
        state_files: tuple[str, ...],
        *,
        search: str = "auto",
        list_all: bool = False,
        format_name: str | None = None,
    ) -> None:
        self._site = site
        self._batch = Batch(site, search=search, list_all=list_all)
        self._format_name = format_name
        self._clearings: list[tuple[str, ClearedUpdate]] = []
        self.failed = False
        echo_warnings(site)
        for path in state_files:
            if format_name:
                found = self._read_vendor_file(format_name, path)
                self._apply_updates(found.positions)
                self._clearings += found.clearings
            else:
                self._apply_updates(read_messages(path))

    def answers(self, path: str) -> Iterator[Recommendation]:
        return self._for_each_alarm(path, self._batch.decide)

    def studies(self, path: str, work: Callable[[Case], Result]) -> Iterator[Result]:
        """What `work` makes of each alarm's case, in place of its recommendation."""
        return self._for_each_alarm(path, lambda raw: self._batch.study(raw, work))

    def _for_each_alarm(self, path: str, handle: Callable[[bytes], Result | None]) -> Iterator[Result]:
        alarms = self._vendor_alarms(self._format_name, path) if self._format_name else _own_alarms(path)
        for where, raw in alarms:
            try:
                if result := handle(raw):
                    yield result
                else:
                    click.echo(f"{where}: dropped, because it repeats an alarm above", err=True)
            except MessageError as error:
                if error.reason == Reason.OUTDATED_ALARM:
                    # No failure: a later alarm with its id has been answered above.
                    click.echo(plain(f"{where}: dropped, because it is older. {error.message}"), err=True)
                else:
                    self._print_error(where, error)

    def _vendor_alarms(self, format_name: str, path: str) -> list[tuple[str, bytes]]:
        found = self._read_vendor_file(format_name, path)
        if not found.origin:
            raise LimphomeError(f"{path} holds no message")
        found.clearings += self._clearings
        messages = translate(self._site, found, defaultdict(Memory))
        self._apply_updates(messages.updates)
        for where, error in messages.too_late:
            self._print_error(where, error)
        if not messages.alarms and not found.refused:
            click.echo(plain(f"{path}: no fault to answer in {found.records} record(s)"), err=True)
        return [(where, as_json(alarm).encode()) for where, alarm in messages.alarms]

    def _read_vendor_file(self, format_name: str, path: str) -> Findings:
        found, other_updates = read_vendor_file(format_name, path)
        for where, error in found.refused:
            self._print_error(where, error)
        self._apply_updates(other_updates)
        return found

    def _apply_updates(self, updates: Iterable[tuple[str, object]]) -> None:
        already_warned: set[str] = set()
        for where, update in updates:
            try:
                applied = self._batch.apply(update)
            except MessageError as error:
                self._print_error(where, error)
                continue
            unknown = set(unknown_fields(applied)) - already_warned
            if unknown:
                already_warned |= unknown
                text = f"warning: {where}: unknown fields were not used: {some_of(sorted(unknown))}"
                click.echo(plain(text), err=True)

    def _print_error(self, where: str, error: MessageError) -> None:
        alarm = f", alarm {error.alarm_id}" if error.alarm_id else ""
        click.echo(plain(f"error: {where}{alarm}: {error.message} [{error.reason}]"), err=True)
        self.failed = True


def _own_alarms(path: str) -> Iterator[tuple[str, bytes]]:
    """The messages of a file in limphome's own format, which must hold at least one."""
    is_empty = True
    for message in read_messages(path):
        is_empty = False
        yield message
    if is_empty:
        raise LimphomeError(f"{path} holds no alarm")
