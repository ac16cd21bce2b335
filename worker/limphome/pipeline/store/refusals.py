"""Messages that the gateway or `send` refuses before they reach a stream."""

from collections.abc import Sequence

from limphome.messages.errors import MessageError
from limphome.messages.glimpse import glimpse
from limphome.messages.parse import looks_like_update
from limphome.messages.stop_order import BEFORE_REFUSED_ALARM, BEFORE_REFUSED_UPDATE, say_stop
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.streams import append


def heed_red_lamps(
    store: Store, refused: Sequence[tuple[bytes, MessageError]], accepted: Sequence[bytes] = ()
) -> None:
    """Put the order to stop into these errors where a red lamp is on.

    A red alarm goes to its stream all the same. There it lights the lamp, and becomes a dead letter that
    the dispatcher sees. `accepted` came with them, so their lamps are not yet lit.
    """
    if not refused:
        return
    glimpses = [glimpse(raw) for raw, _ in refused]
    red = [raw for (raw, _), shown in zip(refused, glimpses, strict=True) if shown.lamp == "red"]
    append(store, ((store.keys.alarms, raw) for raw in red))

    vehicle_ids = list({shown.vehicle_id for shown in glimpses if shown.vehicle_id})
    lit = set(store.script("lamps_on", vehicle_ids=vehicle_ids)["vehicle_ids"]) if vehicle_ids else set()
    for shown in (*glimpses, *map(glimpse, accepted)):
        if shown.vehicle_id and shown.lamp == "red":
            lit.add(shown.vehicle_id)
    for (_, error), shown in zip(refused, glimpses, strict=True):
        if shown.lamp == "red" or shown.vehicle_id in lit:
            say_stop(
                error, BEFORE_REFUSED_UPDATE if looks_like_update(shown.fields) else BEFORE_REFUSED_ALARM
            )
