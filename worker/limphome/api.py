"""Decide an alarm with no broker."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from limphome.messages.recommendation import Recommendation
from limphome.site.reader import SiteError, load_site
from limphome.site.site import Site
from limphome.stages.batch import Batch

__all__ = ["Recommendation", "Site", "SiteError", "decide", "load_site"]

Message = Mapping[str, Any] | str | bytes


def decide(
    site: Site,
    alarm: Message,
    updates: Iterable[Message] = (),
    *,
    search: Literal["auto", "exhaustive", "bounded"] = "auto",
    all_decisions: bool = False,
) -> Recommendation:
    """Answer one alarm, exactly as the service would after these state updates.

    Messages are dicts or JSON text. `all_decisions` lifts the site's `max_decisions`.
    Raises `MessageError`, with the `reason` and `message` of a dead letter, if one cannot be used.
    """
    if isinstance(updates, Mapping | str | bytes):
        raise TypeError("updates must be a list of messages: write [update] for one")
    batch = Batch(site, search, all_decisions)
    for update in updates:
        batch.apply(update)
    recommendation = batch.decide(alarm)
    assert recommendation is not None  # only a repeated alarm gets none
    return recommendation
