"""Why the store fails, in the words that the page, `status`, `/readyz` and the log all use."""

import re
from typing import NamedTuple

from redis import exceptions

from limphome.pipeline.retry import NotReadyError, is_store_full

_KEY_IN_ERROR = re.compile(r"WRONGTYPE the key <(.*)> holds", re.DOTALL)


class Trouble(NamedTuple):
    """What keeps the service from working. It holds no address and no secret, so anyone may see it."""

    reason: str  # a fixed code
    cause: str
    cure: str = ""

    def __str__(self) -> str:
        return f"{self.cause}: {self.cure}" if self.cure else self.cause


NO_SITE = Trouble("not_ready", "no site is loaded", "run `limphome load --site DIR`")
UNAVAILABLE = Trouble("store_unavailable", "the store is unavailable")
FULL = Trouble("store_full", "the store is full", "raise its maxmemory, or lower LIMPHOME_RETENTION_H")
DISK_FULL = Trouble(
    "store_unavailable",
    "the store's disk is full",
    "free some space there, and the service goes on by itself",
)


def trouble_in(error: Exception) -> Trouble:
    """As far as the error itself tells. `Store.trouble_of` also looks at the disk and the keys."""
    text = str(error)
    if isinstance(error, NotReadyError):
        return NO_SITE if text == str(NO_SITE) else Trouble("not_ready", text)
    if is_store_full(error):
        return FULL
    if "No space left" in text:
        return DISK_FULL
    if named := _KEY_IN_ERROR.search(text):
        cause = f"the key {named[1]!r} holds something that limphome did not write"
        return Trouble("store_unavailable", cause, "rename or delete it")
    if isinstance(error, exceptions.AuthenticationError):
        return UNAVAILABLE._replace(cause="the store refuses the user or password")
    if isinstance(error, exceptions.NoPermissionError) or "ACL" in text:
        return UNAVAILABLE._replace(cause="the store denies its user something that limphome needs")
    if isinstance(error, exceptions.ReadOnlyError) or "READONLY" in text:
        return UNAVAILABLE._replace(cause="the store is a read-only replica", cure="use its master")
    if isinstance(error, exceptions.BusyLoadingError):
        return UNAVAILABLE._replace(cause="the store is still reading its data")
    if isinstance(error, exceptions.ResponseError):
        words = text.partition(" script: ")[0][:300]
        return UNAVAILABLE._replace(cause=f"the store refuses a command ({words})")
    return UNAVAILABLE
