"""What is published in the place of an answer."""

from typing import Literal

from limphome.messages.recommendation import Outbound


class DeadLetter(Outbound):
    """A message that could not be used, with its cause."""

    schema_version: int = 1
    alarm_id: str | None
    vehicle_id: str | None = None
    """Where the payload shows it, so that a person can ring the driver."""
    lamp: str | None = None
    """`amber` or `red`, where the payload shows it."""
    reason: str
    """A fixed code, such as `invalid_json` or `no_workshop`. Expect new ones."""
    message: str
    payload: str
    """The message as it arrived."""
    payload_encoding: Literal["utf-8", "base64"] = "utf-8"
    """`base64` when the message was not UTF-8."""
    stream: str
    entry_id: str
