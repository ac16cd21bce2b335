"""What happened to one alarm: what was advised, what was chosen, and how it ended."""

from datetime import datetime
from enum import StrEnum

from limphome.messages.recommendation import Outbound


class EventKind(StrEnum):
    ADVISED = "advised"
    CHOSEN = "chosen"
    REFUSED = "refused"  # a choice
    WITHDRAWN = "withdrawn"  # no advice is possible
    BROKE_DOWN = "broke_down"
    LEFT = "left"  # the truck was seen to move on, repaired or under tow
    # An alarm's last event is one of these:
    CLEARED = "cleared"  # by an update for its vehicle
    CLOSED = "closed"  # by a dispatcher
    EXPIRED = "expired"
    DISPLACED = "displaced"  # by later alarms of its vehicle


class HistoryEvent(Outbound):
    kind: str
    """`advised`, `chosen`, `refused`, `withdrawn`, `broke_down` or `left`. The last of a closed alarm is
    `cleared`, `closed`, `expired` or `displaced`. Expect new ones."""
    time: datetime
    """By the store's clock."""
    text: str | None = None
    """The decision in one line, or the cause of a refusal."""
    revision: int | None = None
    reason: str | None = None
    """Why the advice was revised."""
    cost: float | None = None
    """Expected, of that decision."""
    by: str | None = None
    sender: str | None = None
    """The name of the token that it came with."""
    note: str | None = None


class AlarmHistory(Outbound):
    id: str | None
    """Of a closed alarm's record. A search goes on from it. Null while the alarm is open."""
    alarm_id: str
    vehicle_id: str
    alarm_time: datetime
    fault_code: str | None
    fault_name: str | None
    lamp: str | None
    events: list[HistoryEvent]
    """Oldest first."""
    events_left_out: int
    """From the middle of a very long history."""
