"""The order to stop, which opens every refusal for a vehicle whose red lamp is on."""

from limphome.messages.errors import MessageError

STOP = "Red stop lamp: the maker says stop as soon as it is safe. No cost figure overrides that."
BEFORE_REFUSED_ALARM = f"{STOP} There is no further advice: "
BEFORE_REFUSED_UPDATE = f"{STOP} This update was refused: "


def say_stop(error: MessageError, opening: str = BEFORE_REFUSED_ALARM) -> None:
    if not error.message.startswith(STOP):
        error.message = opening + error.message
        error.args = (error.message,)
