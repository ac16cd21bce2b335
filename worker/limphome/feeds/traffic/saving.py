"""State that outlives a restart, as JSON with its kind and version."""

from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from limphome.feeds.traffic.content import FeedError

State = TypeVar("State")


class SavedForm(Generic[State]):
    """`[kind, version, state]`. Raise the version whenever a type inside the state changes."""

    def __init__(self, state_type: type[State], *, kind: str, version: int) -> None:
        self._kind = kind
        self._start = f'["{kind}",{version},'.encode()
        self._adapter = TypeAdapter(state_type)

    def dump(self, state: State) -> bytes:
        return self._start + self._adapter.dump_json(state) + b"]"

    def load(self, saved: bytes) -> State:
        if not saved.startswith(self._start):
            raise FeedError(f"the saved state is not that of a {self._kind} of this version")
        try:
            return self._adapter.validate_json(saved[len(self._start) : -1])
        except ValidationError:
            raise FeedError(f"the saved state of the {self._kind} is damaged") from None
