"""The links that a feed's round has changed, on their way from the poller to an ingress."""

import numpy as np

from limphome.model.arrays import Ints
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.feeds.parts import STORED_LINK
from limphome.site.site import Site


def pack_changed_links(roads_key: str, links: Ints) -> bytes:
    return roads_key.encode() + b" " + links.astype(STORED_LINK).tobytes()


def read_changed_links(store: Store, site: Site, change_number: str) -> Ints | None:
    """None if the store has let them go, or they are links of another map."""
    for stored in store.redis.zrangebyscore(store.keys.changed_links, change_number, change_number):
        _, roads_key, packed = stored.split(b" ", maxsplit=2)  # the script puts the number first
        if roads_key.decode() == site.cache_keys.roads:
            return np.frombuffer(packed, STORED_LINK).astype(np.int32)
    return None
