"""Erases what the search finds, and searches again for what the service has written meanwhile.

What names only an alarm goes before what ties that alarm to the vehicle, so a run that is cut short can be
repeated.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeVar

from limphome.messages.errors import LimphomeError
from limphome.messages.fields import MAX_ID_CHARS
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.forgetting.traces import Traces, TraceSearch

# Closing an alarm writes its history, which the second round erases. The third then finds nothing.
_MAX_ROUNDS = 8
_ENTRIES_AT_ONCE = 50
_ALARMS_AT_ONCE = 20

Item = TypeVar("Item")


def forget_vehicle(store: Store, vehicle_id: str) -> Counter[str]:
    """Returns how many of each kind of thing it has erased."""
    _check_id(vehicle_id)
    search = TraceSearch(store, vehicle_id)
    erased: Counter[str] = Counter()
    try:
        for _ in range(_MAX_ROUNDS):
            in_this_round = _erase(store, vehicle_id, search, search.new_traces())
            if not in_this_round.total():
                return erased
            erased += in_this_round
    finally:
        store.script("forget_in_gateways")
    raise LimphomeError(
        "what was stored is erased, but more keeps coming for this vehicle: stop its feed, and run this again"
    )


def _erase(store: Store, vehicle_id: str, search: TraceSearch, traces: Traces) -> Counter[str]:
    keys = store.keys
    erased: Counter[str] = Counter()
    erased["updates"] = _erase_entries(store, keys.state, traces.updates)
    erased["dead letters"] = _erase_entries(store, keys.dead_letters, traces.dead_letters[::-1])
    erased["alarms"] = _erase_entries(store, keys.alarms, traces.alarms)
    for alarm_ids in _pages(sorted(traces.alarm_ids), _ALARMS_AT_ONCE):
        erased["keys"] += store.script("forget_alarms", vehicle_id=vehicle_id, alarm_ids=alarm_ids)["count"]
    erased["recommendations"] = _erase_entries(store, keys.recommendations, traces.recommendations)
    erased["histories"] = _erase_entries(store, keys.history, traces.history)
    erased["outcomes"] = _erase_entries(store, keys.outcomes, traces.outcomes)
    erased["keys"] += store.script("forget_vehicle", vehicle_id=vehicle_id)["count"]
    for bookings in _pages(search.bookings(), _ALARMS_AT_ONCE):
        reply = store.script("forget_bookings", bookings=[each._asdict() for each in bookings])
        erased["bookings"] += reply["count"]
    if last_id := search.last_change_id():
        store.script("forget_changes", last_id=last_id)
    return erased


def _erase_entries(store: Store, stream: str, entry_ids: Sequence[str]) -> int:
    pages = _pages(entry_ids, _ENTRIES_AT_ONCE)
    return sum(store.script("forget_entries", stream=stream, entry_ids=page)["count"] for page in pages)


def _pages(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _check_id(vehicle_id: str) -> None:
    is_text = vehicle_id.encode(errors="ignore").decode() == vehicle_id
    if not (is_text and vehicle_id.strip() and len(vehicle_id) <= MAX_ID_CHARS):
        raise LimphomeError(f"a vehicle's id is 1 to {MAX_ID_CHARS} characters of UTF-8, and is not blank")
