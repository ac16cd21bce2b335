"""The tiles of the site that is loaded. They are made in the background, so that no request does that."""

import asyncio
import ctypes
import platform
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple

from limphome.site.site import Site
from limphome.web.page.roads.build import road_tiles, tiles_version
from limphome.web.page.roads.tiles import RoadTiles


class VersionedTiles(NamedTuple):
    version: str
    tiles: RoadTiles


class CurrentTiles:
    """For use on the event loop."""

    def __init__(self, current_site: Callable[[], Site]) -> None:
        self._current_site = current_site
        self._look_up: Future[VersionedTiles] | None = None
        self.latest: VersionedTiles | None = None

    def refresh(self) -> Future[VersionedTiles]:
        """Starts to look for the site's tiles, and to make them if need be. Callers share one look-up."""
        if self._look_up is None or self._look_up.done():
            self._look_up = Future()
            self._look_up.set_running_or_notify_cancel()  # so that a caller who gives up cannot cancel it
            # A daemon, so that a gateway can stop while it makes a country's tiles.
            threading.Thread(target=self._find, args=[self._look_up], name="road tiles", daemon=True).start()
        return self._look_up

    async def wait(self, timeout_s: float) -> VersionedTiles | None:
        """None if they are still being made."""
        with suppress(TimeoutError):
            return await asyncio.wait_for(asyncio.wrap_future(self.refresh()), timeout_s)
        return None

    def _find(self, result: Future[VersionedTiles]) -> None:
        try:
            site = self._current_site()
            version = tiles_version(site)
            if self.latest is None or self.latest.version != version:
                self.latest = VersionedTiles(version, road_tiles(site))
                _give_back_freed_memory()
            result.set_result(self.latest)
        except Exception as error:
            result.set_exception(error)


def _give_back_freed_memory() -> None:
    """glibc would keep what the cutting has freed, for as long as the gateway runs."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
