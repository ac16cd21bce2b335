"""Deliver first or go to a workshop? The names here are the public Python API; all else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

from limphome.messages.errors import LimphomeError, MessageError

if TYPE_CHECKING:
    from limphome.api import Recommendation, Site, SiteError, decide, load_site

__all__ = ["LimphomeError", "MessageError", "Recommendation", "Site", "SiteError", "decide", "load_site"]


def __getattr__(name: str) -> object:
    # On first use, so that commands such as `send` do not wait for the numerical libraries.
    if name in __all__:
        return getattr(import_module("limphome.api"), name)
    raise AttributeError(f"module 'limphome' has no attribute {name!r}")
