"""The site in the store: publishing it, and keeping it loaded in a process."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress

import structlog
from redis.exceptions import RedisError

from limphome.messages.errors import LimphomeError
from limphome.pipeline.retry import NotReadyError
from limphome.pipeline.store.causes import NO_SITE
from limphome.pipeline.store.connection import Store
from limphome.site.site import Site
from limphome.site.storage.archive import DamagedSiteError
from limphome.site.storage.pieces import Piece, cut_site, open_site

# The current site, and the one before it for alarms that began with it.
_SITES_KEPT = 2
_UNUSED_KEPT_S = 3600  # a replaced site, and the pieces of a load that was killed
_MAX_ATTEMPTS = 3

WhileLoading = Callable[[], AbstractContextManager[object]]

log = structlog.get_logger()


class UnreadableSiteError(NotReadyError):
    """Most likely a newer release stored it."""


def publish_site(store: Store, site: Site) -> None:
    """Send the pieces that the store lacks, one by one, and then switch to the site in one step."""
    contents, pieces = cut_site(site)
    sent: list[str] = []
    try:
        # Another attempt is needed only if a load that failed has taken back pieces that both have.
        for _ in range(_MAX_ATTEMPTS):
            lacking = {name: piece for name, piece in pieces.items() if not _keep_if_stored(store, name)}
            _check_room(store, list(lacking.values()))
            for name, piece in lacking.items():
                sent.append(name)
                store.script("add_site_piece", name=name, kept_s=_UNUSED_KEPT_S, attachment=piece.content())
            reply = store.script(
                "switch_site",
                site_version=site.version,
                pieces=list(pieces),
                replaced_kept_s=_UNUSED_KEPT_S,
                attachment=contents,
            )
            if reply["is_switched"]:
                return
        raise LimphomeError("the store keeps losing pieces of the site: set maxmemory-policy noeviction")
    except BaseException:
        # Left for their hour, they could keep the store too full to take alarms.
        with suppress(RedisError):
            store.script("drop_site_pieces", pieces=sent)
        raise


def _keep_if_stored(store: Store, piece_name: str) -> bool:
    return bool(store.script("keep_site_piece", name=piece_name, kept_s=_UNUSED_KEPT_S)["is_stored"])


def _check_room(store: Store, pieces: list[Piece]) -> None:
    """Refuse before the first piece, because a store that fills up stops the running service."""
    info = store.redis.info()
    needed_bytes = sum(piece.size_bytes for piece in pieces)
    free_bytes = max(info.get("maxmemory", 0) - info["used_memory"], 0)
    if info.get("maxmemory") and needed_bytes > free_bytes:
        raise LimphomeError(
            f"the store at {store.address} is too full for this site, which needs"
            f" {math.ceil(needed_bytes / 1e6):,} MB where {free_bytes // 10**6:,} MB are free:"
            " raise its maxmemory. A site that was replaced keeps its room for an hour"
        )


class Sites:
    def __init__(
        self,
        store: Store,
        prepare: Callable[[Site], object] | None = None,
        while_loading: WhileLoading = nullcontext,
    ) -> None:
        self._store = store
        self._prepare = prepare
        self._while_loading = while_loading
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
            site = self._load(version)
            if site is None:
                return None
            self._loaded[version] = site
            if len(self._loaded) > _SITES_KEPT:
                oldest_version = next(iter(self._loaded))
                del self._loaded[oldest_version]
        return self._loaded[version]

    def _load(self, version: str) -> Site | None:
        key = self._store.keys.site_prefix + version
        stored = self._store.redis.get(key)
        if stored is None:
            return None
        with self._while_loading():
            try:
                site = open_site(stored, self._read_pieces)
            except LimphomeError as error:
                if not self._store.redis.exists(key):
                    return None  # it expired while it was read
                raise UnreadableSiteError(f"the site in the store cannot be used: {error}") from None
            if self._prepare:
                self._prepare(site)
        log.info("site loaded", site=site.settings.name, site_version=site.version)
        return site

    def _read_pieces(self, names: list[str]) -> Iterator[bytes]:
        keys = [self._store.keys.site_piece_prefix + name for name in names]
        # A process tries again and again, and must not fetch most of a country each time.
        if self._store.redis.exists(*keys) < len(keys):
            raise DamagedSiteError
        for key in keys:
            if (piece := self._store.redis.get(key)) is None:
                raise DamagedSiteError
            yield piece
