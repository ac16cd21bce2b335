"""A misspelt setting would silently leave its default in force: no token, say, or another store."""

import difflib
import os

import click

_PREFIX = "LIMPHOME_"
_FOLDERS = ("DATA_DIR", "CACHE_DIR")
# Only near misses count, since users' own programs and Kubernetes also set names with this prefix.
_LEAST_LIKENESS = 0.75


def drop_misspelt_settings() -> None:
    """Each gets a warning, and leaves the environment so that child processes do not repeat it."""
    given = {name: name.removeprefix(_PREFIX) for name in os.environ if name.startswith(_PREFIX)}
    if set(given.values()) <= set(_FOLDERS):
        return
    from limphome.pipeline.settings import Settings

    known = [*_FOLDERS, *(name.upper() for name in Settings.model_fields)]
    for name, ending in sorted(given.items()):
        near = difflib.get_close_matches(ending.upper(), known, 1, _LEAST_LIKENESS)
        if near and ending.upper() not in known:
            click.echo(f"warning: {name!a} is not a setting. Did you mean {_PREFIX}{near[0]}?", err=True)
            del os.environ[name]
