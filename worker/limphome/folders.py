"""Where limphome keeps files of its own. Whoever writes there creates the folder."""

import os
from pathlib import Path

import platformdirs


def data_dir() -> Path:
    """For what must last, such as the embedded store."""
    return _path_from("LIMPHOME_DATA_DIR") or platformdirs.user_data_path("limphome", appauthor=False)


def cache_dir() -> Path:
    """For what can be made again, such as compiled sites."""
    return _path_from("LIMPHOME_CACHE_DIR") or platformdirs.user_cache_path("limphome", appauthor=False)


def _path_from(setting: str) -> Path | None:
    value = os.environ.get(setting, "").strip()
    return Path(value).expanduser().absolute() if value else None
