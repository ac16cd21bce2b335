"""The public surface as lines of text. A release may add lines, and must never lose one."""

import inspect
import json

import click

import limphome
from limphome.cli.main import main
from limphome.messages.errors import Reason
from limphome.pipeline.observe import metrics
from limphome.pipeline.observe.status import Status
from limphome.pipeline.settings import Settings
from tools.schemas import FOLDER, STREAMS


def surface():
    names = [
        *metrics.GAUGES,
        *metrics.COUNTERS,
        *metrics.FEED_GAUGES,
        metrics.FEED_PLACES[0],
        metrics.DEAD_LETTERS[0],
        metrics.LATENCY[0],
        metrics.STORE_UP[0],
    ]
    return {
        *_python(),
        *_command("limphome", main),
        *(f"setting LIMPHOME_{name.upper()}" for name in Settings.model_fields),
        *(f"metric limphome_{name}" for name in names),
        *(f"status {name}" for name in Status.model_fields),
        *(f"reason {reason}" for reason in Reason),
        *(f"stream {stream.name}" for stream in STREAMS),
        *(
            f"route {method} {path}"
            for path, methods in _schema("openapi")["paths"].items()
            for method in methods
        ),
        *(line for stream in STREAMS for line in _message(stream)),
    }


def _python():
    for name in limphome.__all__:
        yield f"python {name}"
        if inspect.isfunction(function := getattr(limphome, name)):
            for position, parameter in enumerate(inspect.signature(function).parameters.values()):
                place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
                yield f"python {name} {place} {parameter.replace(annotation=parameter.empty)}"


def _command(name, command):
    yield f"command {name}"
    for option in (parameter for parameter in command.params if isinstance(parameter, click.Option)):
        yield from (f"command {name} {flag}" for flag in option.opts + option.secondary_opts)
        yield from (
            f"command {name} {option.opts[0]}={choice}" for choice in getattr(option.type, "choices", ())
        )
    for subcommand in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from _command(f"{name} {subcommand}", command.get_command(None, subcommand))


def _schema(name):
    return json.loads((FOLDER / f"{name}.json").read_bytes())


def _message(stream):
    """Senders count on a field staying optional, and readers on its staying there."""
    schema = _schema(f"{stream.message}.schema")
    for part in (schema, *schema.get("$defs", {}).values()):
        for field in part.get("properties", {}):
            yield f"field {stream.message} {part['title']}.{field}"
            if stream.inbound and field not in part.get("required", ()):
                yield f"field {stream.message} {part['title']}.{field} optional"
