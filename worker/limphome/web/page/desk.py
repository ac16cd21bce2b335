"""What a gateway keeps for all its pages."""

import asyncio
from contextlib import suppress
from functools import cache
from typing import Annotated, NamedTuple

from fastapi import Depends, Request

from limphome.pipeline.connect.vendor_messages import Inbox
from limphome.pipeline.retry import NotReadyError, StoreError
from limphome.pipeline.store.connection import Store
from limphome.site.site import Site
from limphome.web.backend import Backend
from limphome.web.hub import Hub
from limphome.web.page.rows import OpenAlarms
from limphome.web.page.surroundings import CurrentSurroundings
from limphome.web.problems import RefusedError

_READ_AHEAD_EVERY_S = 2


class Desk(NamedTuple):
    alarms: OpenAlarms
    surroundings: CurrentSurroundings
    inbox: Inbox

    def site(self) -> Site:
        """The copy that the vendors' messages use too: a large site takes hundreds of megabytes."""
        return self.inbox.current_site()

    def site_if_any(self) -> Site | None:
        try:
            return self.site()
        except NotReadyError:
            return None


@cache
def _desk_of(store: Store, inbox: Inbox) -> Desk:
    return Desk(alarms=OpenAlarms(), surroundings=CurrentSurroundings(store), inbox=inbox)


async def _desk_for(request: Request) -> Desk:
    return _desk_of(request.state.backend.store, request.state.inbox)


TheDesk = Annotated[Desk, Depends(_desk_for)]


async def read_ahead_forever(backend: Backend, hub: Hub, inbox: Inbox) -> None:
    """Reads the open alarms' answers as they come, so that the first page to open does not wait for that."""
    alarms = _desk_of(backend.store, inbox).alarms
    read_until = None
    while True:
        if (latest := hub.latest) != read_until:
            # The hub reports an outage, and a page that asks gets any other error.
            with suppress(StoreError, RefusedError, ValueError):
                await backend.call(alarms.read_new_answers)
                read_until = latest
        await asyncio.sleep(_READ_AHEAD_EVERY_S)
