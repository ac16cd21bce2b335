"""The site in the store: publishing it, and keeping it loaded in a process."""

from collections.abc import Callable

import structlog

from limphome.messages.errors import LimphomeError
from limphome.pipeline.retry import NotReadyError
from limphome.pipeline.store.causes import NO_SITE
from limphome.pipeline.store.connection import Store
from limphome.site.site import Site
from limphome.site.storage.compiled import from_bytes, to_bytes

# The current site, and the one before it for alarms that began with it.
_SITES_KEPT = 2

log = structlog.get_logger()


class UnreadableSiteError(NotReadyError):
    """Most likely a newer release stored it."""


def publish_site(store: Store, site: Site) -> None:
    store.script("switch_site", site_version=site.version, attachment=to_bytes(site))


class Sites:
    def __init__(self, store: Store, prepare: Callable[[Site], object] | None = None) -> None:
        self._store = store
        self._prepare = prepare
        self._loaded: dict[str, Site] = {}

    def current(self) -> Site:
        version = self._store.redis.get(self._store.keys.site)
        site = self.find(version.decode()) if version else None
        if site is None:
            raise NotReadyError(str(NO_SITE))
        return site

    def find(self, version: str) -> Site | None:
        """None once a replaced site has expired."""
        if version not in self._loaded:
            compiled = self._store.redis.get(self._store.keys.site_prefix + version)
            if compiled is None:
                return None
            self._loaded[version] = self._load(compiled)
            if len(self._loaded) > _SITES_KEPT:
                oldest_version = next(iter(self._loaded))
                del self._loaded[oldest_version]
        return self._loaded[version]

    def _load(self, compiled: bytes) -> Site:
        try:
            site = from_bytes(compiled)
        except LimphomeError as error:
            raise UnreadableSiteError(f"the site in the store cannot be used: {error}") from None
        if self._prepare:
            self._prepare(site)
        log.info("site loaded", site=site.settings.name, site_version=site.version)
        return site
