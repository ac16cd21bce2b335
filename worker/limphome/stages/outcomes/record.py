"""One alarm's outcome, as the store keeps it for years. It holds no positions."""

from enum import StrEnum

from pydantic import BaseModel


class EndedBy(StrEnum):
    BREAKDOWN = "breakdown"
    ALREADY_BROKEN_DOWN = "already_broken_down"
    # The truck was seen to move on from the advised workshop, or from where it was to wait for help.
    WORKSHOP = "workshop"
    ROADSIDE = "roadside"
    # The alarm closed, for one of the causes that its history names.
    CLEARED = "cleared"
    CLOSED = "closed"
    EXPIRED = "expired"
    DISPLACED = "displaced"


class FaultOutcome(BaseModel):
    alarm_id: str
    vehicle_id: str
    alarm_s: float  # of the first alarm with this id
    code: str | None
    lamp: str | None
    ended_by: EndedBy
    broke_down_s: float | None
    km: float | None  # None if it is not known
    hours: float | None  # of driving
    limp_speed_kmh: float | None  # if it was advised to keep that for most of the way
    advised_chance: float | None  # of a breakdown on the first answer's pick
    chance_by_end: float | None  # that the first answer's life gave of a breakdown within `km` and `hours`
