"""A job as a worker gets it from lua/take.lua."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from limphome.pipeline.store.snapshots import decode_readings
from limphome.stages.dates import clock_at_least_s
from limphome.stages.repeats import Version
from limphome.stages.state import Reading


class Seen(NamedTuple):
    """Which updates a job has seen. With it the store finds those that came while the job ran."""

    change_number: str
    """Of the latest change to a road or workshop. It stays text, since only the store reads it."""
    vehicle_digest: str | None
    """A hash of the vehicle's readings. None counts them all as unseen."""
    lamps_digest: str
    """A hash of the vehicle's red lamps."""


class StoredWatch(NamedTuple):
    entry_id: str
    """Of the alarm itself, in its stream."""
    memory: str
    watch_list: str
    is_withdrawn: bool
    """Whether a dead letter has said that its advice no longer holds."""


class StoredUpdate(NamedTuple):
    """A `choice` or a `close`."""

    entry_id: str
    data: str
    sender: str | None
    offers: str | None
    """Of the alarm's latest revision, as `pack_offers` gives them."""
    is_still_planned: bool


def pack_offers(offers_json: str) -> bytes:
    """The decisions share most of their roads, and as plain text they would be larger than the answer."""
    return base64.b64encode(zlib.compress(offers_json.encode(), level=1))


def unpack_offers(packed: str) -> str:
    return zlib.decompress(base64.b64decode(packed)).decode()


class Job(NamedTuple):
    """One alarm entry in flight, one more evaluation of an open alarm, or a dispatcher's update to one."""

    id: str
    alarm_id: str
    vehicle_id: str
    payload: str
    """The alarm."""
    update: StoredUpdate | None
    attempts: int
    vehicle_readings: list[str]
    """As they are stored, with the red lamps that are on."""
    last_answer: Version | None
    """Of this alarm id."""
    seen: Seen
    is_replan: bool
    """True for an update too."""
    watch: StoredWatch | None
    """None unless an alarm with this id is open."""
    arrived_s: float
    """When the alarm reached its stream."""
    taken_s: float
    end_reports: Sequence[str] = ()
    """The vehicle's `breakdown` and `cleared` updates, each with a line for the position before it."""
    exposure: str | None = None
    """Of the watch."""
    closed_by: str | None = None
    """Only of a last look, which records the outcome of an alarm that has closed."""

    def clock_at_least_s(self, alarm_time_s: float) -> float:
        return clock_at_least_s(alarm_time_s, self.arrived_s, self.taken_s)

    def decoded_readings(self) -> list[Reading]:
        return decode_readings(self.vehicle_readings)

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {
            "last_answer": self.last_answer._asdict() if self.last_answer else None,
            "update": self.update._asdict() if self.update else None,
            "seen": self.seen._asdict(),
            "watch": self.watch._asdict() if self.watch else None,
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Job":
        return cls(
            id=fields["id"],
            alarm_id=fields["alarm_id"],
            vehicle_id=fields["vehicle_id"],
            payload=fields["payload"],
            update=StoredUpdate(**fields["update"]) if fields["update"] else None,
            attempts=fields["attempts"],
            vehicle_readings=list(fields["vehicle_readings"]),
            last_answer=_version(fields["last_answer"]) if fields["last_answer"] else None,
            seen=Seen(**fields["seen"]),
            is_replan=fields["is_replan"],
            watch=StoredWatch(**fields["watch"]) if fields["watch"] else None,
            arrived_s=fields["arrived_s"],
            taken_s=fields["taken_s"],
            end_reports=list(fields["end_reports"]),
            exposure=fields["exposure"],
            closed_by=fields["closed_by"],
        )


class TakenJobs(NamedTuple):
    jobs: list[Job]
    state_version: str
    may_split: bool
    """Whether there are enough idle workers for a task per decision."""


def _version(record: dict[str, Any]) -> Version:
    return Version(
        time_s=float(record["time_s"]),
        digest=record["digest"],
        revision=int(record["revision"]),
        vehicle_id=record.get("vehicle_id"),
        earlier=record.get("earlier", ""),
        is_answer_gone=record.get("is_answer_gone", False),
    )
