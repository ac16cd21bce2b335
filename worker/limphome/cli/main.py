"""The `limphome` command. A subcommand is imported only when it runs, so that `decide` starts quickly."""

import difflib
import errno
import gc
import importlib
from typing import Any

import click

from limphome.cli.misspelt import drop_misspelt_settings
from limphome.messages.errors import LimphomeError

BAD_INPUT = 2

# Each lives in the module of its name, as `command`.
COMMANDS = {
    "demo": "Run the whole pipeline on the E4 example.",
    "init": "Write the example site, as a start.",
    "check": "Read a site and report what is wrong.",
    "import": "Make a site from OpenStreetMap, or add traffic counts.",
    "fit": "Learn the faults' lives from history, into faults.csv.",
    "match": "Show what a traffic feed's files give on a site.",
    "decide": "Answer alarms from a file, with no broker.",
    "simulate": "Play alarms out many times and compare policies.",
    "report": "Write one alarm's answer as a page that needs no server.",
    "run": "Run the whole service on this machine.",
    "load": "Publish a site to Redis.",
    "ingress": "Move alarms and updates from the streams to the workers.",
    "worker": "Evaluate alarms.",
    "serve": "Serve the HTTP gateway and the dispatcher's page.",
    "webhook": "Post the answers to LIMPHOME_WEBHOOK_URL.",
    "poll": "Pull a telematics feed or a road authority's traffic feed.",
    "send": "Write alarms and updates to the streams.",
    "tail": "Follow the recommendations.",
    "status": "Show the backlog, the workers, the site and the traffic feeds.",
    "dead-letters": "List or replay what could not be used.",
    "outcomes": "Export how far trucks got after each fault, for `fit`.",
    "token": "Add, list or remove the gateway's named tokens.",
    "forget": "Erase one vehicle's data from the store.",
    "health": "Check one ingress or worker.",
}
_EXTRA_BY_MODULE = {
    "osmium": "osm",
    "fastapi": "web",
    "fastapi_offline": "web",
    "h11": "web",
    "httpx": "web",
    "oauthlib": "web",
    "sse_starlette": "web",
    "standardwebhooks": "web",
    "starlette": "web",
    "uvicorn": "web",
}


class LazyGroup(click.Group):
    """Imports a command when it is asked for, and turns expected errors into one line and an exit code."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = "imports" if cmd_name == "import" else cmd_name.replace("-", "_")
        # Imports leave little garbage, and searching for it would take a quarter of `decide`'s time.
        gc.disable()
        try:
            command: click.Command = importlib.import_module(f"limphome.cli.{module}").command
        finally:
            gc.freeze()
            gc.enable()
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        typed = args[0]
        similar = difflib.get_close_matches(typed, COMMANDS, n=1)
        if similar and typed not in COMMANDS and not ctx.resilient_parsing:
            ctx.fail(f"No such command {typed!r}. Did you mean {similar[0]!r}?")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except LimphomeError as error:
            problem = str(error)
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            problem = f"{error.filename or 'the output'}: {error.strerror}"
        except ModuleNotFoundError as error:
            if error.name not in _EXTRA_BY_MODULE:
                raise
            extra = _EXTRA_BY_MODULE[error.name]
            problem = f"this needs the `{extra}` extra: in limphome's folder, run pip install '.[{extra}]'"
        click.echo(f"error: {problem}", err=True)
        raise click.exceptions.Exit(BAD_INPUT)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="limphome")
def main() -> None:
    """Deliver first or go to a workshop? Pareto decisions for trucks that raise a fault alarm."""
    drop_misspelt_settings()
