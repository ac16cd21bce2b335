"""What the live page lists: the trucks with open alarms, the most urgent first, and the dead letters."""

from datetime import datetime

from pydantic import BaseModel

from limphome.messages.dead_letter import DeadLetter
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.dead_letters import count_dead_letters, newest_dead_letters
from limphome.pipeline.store.open_alarms import vehicles_with_red_lamps
from limphome.pipeline.store.streams import written_at
from limphome.web.page.rows import AlarmRow, by_truck

LETTERS_SHOWN = 50
_PAYLOAD_CHARACTERS_SHOWN = 2000
_LAMPS_NAMED = 20


class RedLamp(BaseModel):
    vehicle_id: str
    alarm_id: str | None
    """Null if its alarm was refused, and the truck has no open one."""
    has_advice: bool
    needs_decision: bool


class AlarmListing(BaseModel):
    open: int
    trucks: int
    needing_decision: int
    """How many of the trucks."""
    red_lamps: int
    """How many vehicles have one."""
    newest_lamps: list[RedLamp]
    first_red: AlarmRow | None
    red_without_advice: list[str]
    """Vehicles whose red alarm was refused, and that have no open one."""
    found: int
    """How many trucks match the search, before the limit."""
    rows: list[AlarmRow]
    """For each truck, its most urgent alarm that matches."""
    watched_revision: int | None
    """Of the alarm that the page shows. Null if that is not open."""
    is_watched_withdrawn: bool
    watched_truck: list[AlarmRow]
    """All open alarms of its truck."""
    dead_letters: int


class ListedDeadLetter(BaseModel):
    time: datetime
    letter: DeadLetter
    cut: bool
    """Whether the payload is shortened."""


def alarm_listing(
    store: Store, rows: list[AlarmRow], *, find: str, limit: int, watched_id: str | None
) -> AlarmListing:
    """The `rows` are in order."""
    trucks = by_truck(rows)
    words = find.casefold().split()
    found = by_truck([row for row in rows if row.matches(words)]) if words else trucks
    red_rows = [row for row in rows if row.red_lamp]
    lamps = _red_lamps(store, red_rows)
    watched = next((row for row in rows if row.alarm_id == watched_id), None)
    return AlarmListing(
        open=len(rows),
        trucks=len(trucks),
        needing_decision=sum(alarms[0].needs_decision for alarms in trucks.values()),
        red_lamps=len(lamps),
        newest_lamps=lamps[-_LAMPS_NAMED:],
        first_red=red_rows[0] if red_rows else None,
        red_without_advice=[lamp.vehicle_id for lamp in lamps if lamp.alarm_id is None][:_LAMPS_NAMED],
        found=len(found),
        rows=[
            alarms[0].model_copy(update={"other_alarms": len(trucks[vehicle_id]) - 1})
            for vehicle_id, alarms in list(found.items())[:limit]
        ],
        watched_revision=watched.revision if watched else None,
        is_watched_withdrawn=watched is not None and watched.is_withdrawn,
        watched_truck=trucks[watched.vehicle_id] if watched else [],
        dead_letters=count_dead_letters(store),
    )


def _red_lamps(store: Store, red_rows: list[AlarmRow]) -> list[RedLamp]:
    """The one that came on last is last."""
    first_rows = {vehicle_id: alarms[0] for vehicle_id, alarms in by_truck(red_rows).items()}
    lit_vehicles = dict.fromkeys(vehicles_with_red_lamps(store))
    # An answer can still tell of a lamp that has gone out by age, or that an earlier release did not keep.
    vehicle_ids = [*(name for name in first_rows if name not in lit_vehicles), *lit_vehicles]
    return [_red_lamp(vehicle_id, first_rows.get(vehicle_id)) for vehicle_id in vehicle_ids]


def _red_lamp(vehicle_id: str, row: AlarmRow | None) -> RedLamp:
    return RedLamp(
        vehicle_id=vehicle_id,
        alarm_id=row.alarm_id if row else None,
        has_advice=row is not None and not row.is_withdrawn,
        needs_decision=row is None or row.needs_decision,
    )


def newest_letters(store: Store) -> list[ListedDeadLetter]:
    return [
        ListedDeadLetter(
            time=written_at(entry_id),
            letter=letter.model_copy(update={"payload": letter.payload[:_PAYLOAD_CHARACTERS_SHOWN]}),
            cut=len(letter.payload) > _PAYLOAD_CHARACTERS_SHOWN,
        )
        for entry_id, letter in newest_dead_letters(store, LETTERS_SHOWN)
    ]
