"""A refused record that may hold a fault is kept, so that a person can ring the driver."""

from typing import NamedTuple

from limphome.feeds.faults import Lamp
from limphome.messages.errors import MessageError
from limphome.messages.stop_order import BEFORE_REFUSED_ALARM


class FaultRecord(NamedTuple):
    """A vendor's record about faults, with what it shows even if the rest cannot be read."""

    content: object  # a message of its own in the vendor's format
    vehicle_id: str | None = None
    lamp: Lamp | None = None
    fault_fields: object = None  # without times, so that they are equal when the vehicle repeats itself


class FaultRecordError(MessageError):
    """The refusal of a `FaultRecord`. It names the vehicle, and for a red lamp it says to stop."""

    def __init__(self, cause: MessageError, record: FaultRecord) -> None:
        text = cause.message
        if record.vehicle_id:
            text += f" (vehicle {record.vehicle_id})"
        if record.lamp == "red":
            text = BEFORE_REFUSED_ALARM + text
        super().__init__(cause.reason, text)
        self.field = cause.field
        self.record = record
