"""A misspelt setting would silently leave its default in force: no token, say, or another store."""

import difflib
import os

import click

_PREFIX = "LIMPHOME_"
_FOLDER_SETTINGS = ("DATA_DIR", "CACHE_DIR")  # read by folders.py, and not part of `Settings`
# Only near misses count, since users' own programs and Kubernetes also set names with this prefix.
_MIN_SIMILARITY = 0.75


def drop_misspelt_settings() -> None:
    """Each gets a warning, and leaves the environment so that child processes do not repeat it."""
    variables = sorted(name for name in os.environ if name.startswith(_PREFIX))
    if all(variable.removeprefix(_PREFIX) in _FOLDER_SETTINGS for variable in variables):
        return
    # Imported late, so that a command with no settings to check starts quickly.
    from limphome.pipeline.settings import Settings

    known = [*_FOLDER_SETTINGS, *(name.upper() for name in Settings.model_fields)]
    for variable in variables:
        setting = variable.removeprefix(_PREFIX).upper()
        similar = difflib.get_close_matches(setting, known, n=1, cutoff=_MIN_SIMILARITY)
        if similar and setting not in known:
            meant = _PREFIX + similar[0]
            click.echo(f"warning: {variable!a} is not a setting. Did you mean {meant}?", err=True)
            del os.environ[variable]
