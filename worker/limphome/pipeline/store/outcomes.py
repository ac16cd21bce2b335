"""The outcomes that the store has kept."""

from collections.abc import Iterator

from limphome.messages.errors import LimphomeError
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.streams import read_all
from limphome.stages.outcomes.record import FaultOutcome

_FORMAT = 1  # as lua/shared/outcomes.lua writes it


def stored_outcomes(store: Store) -> Iterator[FaultOutcome]:
    """In the order in which they became known."""
    for entry in read_all(store, store.keys.outcomes):
        if entry.fields.get(b"format") != str(_FORMAT).encode():
            raise LimphomeError(f"the outcome {entry.id} was written by a newer limphome: upgrade this one")
        yield FaultOutcome.model_validate_json(entry.data)
