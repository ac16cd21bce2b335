"""Running the scripts in lua/: named arguments go in as one JSON object, and the reply is another."""

import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from redis.commands.core import Script

from limphome.pipeline.settings import Settings
from limphome.pipeline.store import marked_changes
from limphome.pipeline.store.client import RedisClient
from limphome.pipeline.store.keys import (
    ANSWER_QUEUE,
    EVERYTHING,
    GROUP,
    KEY_TYPES,
    LATENCY_BUCKETS_S,
    STORE_FORMAT,
    STORED_FIELDS,
    SUBJECTS_KEPT,
    UPDATE_JOB_PREFIX,
    WEBHOOK_GROUP,
    Keys,
    Urgency,
)
from limphome.stages.dates import CLOCK_ERROR_S, CONFIRMED_WITHIN_S, FAR_AHEAD_S

# Each may use what the ones before it define.
_SHARED_FILES = tuple(
    f"shared/{name}"
    for name in (
        "basics",
        "jobs",
        "readings",
        "changes",
        "change_numbers",
        "reservations",
        "history",
        "outcomes",
        "open_alarms",
        "red_lamps",
        "dead_letters",
    )
)
_LAMP_H_IF_NONE_STAY_OPEN = 24
_HOUR_MS = 3_600_000
# The order in which format 1 stores a `Reading`. The class is not imported, because it would load numpy.
READING_FIELDS = ("type", "key", "field", "time_s", "until_s", "value", "zone_assumed")


class Scripts:
    def __init__(self, redis: RedisClient, keys: Keys, settings: Settings) -> None:
        self._redis = redis
        self._constants = _constants(keys, settings)
        self._registered: dict[str, Script] = {}

    def run(self, name: str, arguments: Mapping[str, object], attachment: bytes) -> Any:
        if name not in self._registered:
            self._registered[name] = self._redis.register_script(self._source(name))
        reply = self._registered[name](args=_as_argv(arguments, attachment))
        return None if reply is None else json.loads(to_text(reply))

    def _source(self, name: str) -> str:
        header = [f"local {constant} = {_as_lua(value)}" for constant, value in self._constants.items()]
        folder = files(__package__) / "lua"
        code = [(folder / f"{file}.lua").read_text("utf-8") for file in (*_SHARED_FILES, name)]
        return "\n".join([*header, *code])


def _as_argv(arguments: Mapping[str, object], attachment: bytes) -> list[bytes]:
    """The JSON, the attachment, and then each value that is bytes, which so needs no escaping."""
    raw_values = [attachment]

    def set_aside(value: object) -> dict[str, int]:
        if not isinstance(value, bytes):
            raise TypeError(f"a script cannot be given a {type(value).__name__}")
        raw_values.append(value)
        return {"argv_position": len(raw_values) + 1}  # Lua counts from 1

    arguments_json = json.dumps(arguments, ensure_ascii=False, default=set_aside)
    return [to_bytes(arguments_json), *raw_values]


def to_text(data: bytes) -> str:
    """For an argument. The script gets these very bytes, even if they are not UTF-8."""
    return data.decode(errors="surrogateescape")


def to_bytes(text: str) -> bytes:
    """For a string in a reply: the very bytes that the script read."""
    return text.encode(errors="surrogateescape")


def _constants(keys: Keys, settings: Settings) -> dict[str, object]:
    return {
        "KEY": keys._asdict(),
        "KEY_TYPES": KEY_TYPES,
        "STORE_FORMAT": STORE_FORMAT,
        "CONFIRMED_WITHIN_S": CONFIRMED_WITHIN_S,
        "CLOCK_ERROR_S": CLOCK_ERROR_S,
        "FAR_AHEAD_S": FAR_AHEAD_S,
        "FIELD": STORED_FIELDS,
        "READING_FIELDS": READING_FIELDS,
        "GROUP": GROUP,
        "WEBHOOK_GROUP": WEBHOOK_GROUP,
        "ANSWER_QUEUE": keys.celery_prefix + ANSWER_QUEUE,
        "URGENT": Urgency.URGENT,
        "THROTTLED": Urgency.THROTTLED,
        "EVERYTHING": EVERYTHING,
        "SUBJECTS_KEPT": SUBJECTS_KEPT,
        "MARKED": {
            "speed_share": marked_changes.MARKED_SPEED_SHARE,
            "flow_share": marked_changes.MARKED_FLOW_SHARE,
            "flow_vph": marked_changes.MARKED_FLOW_VPH,
            "faded_after_s": marked_changes.FADED_AFTER_S,
        },
        "LEASE_MS": round(settings.lease_s * 1000),
        "RETENTION_MS": max(1, round(settings.retention_h * _HOUR_MS)),
        "HISTORY_MS": max(1, round(settings.history_days * 24 * _HOUR_MS)),
        "OUTCOMES_MS": max(1, round(settings.outcome_days * 24 * _HOUR_MS)),
        "UPDATE_JOB_PREFIX": UPDATE_JOB_PREFIX,
        "OPEN_MS": round(min(settings.open_h, settings.retention_h) * _HOUR_MS),
        "LAMP_MS": round((settings.open_h or _LAMP_H_IF_NONE_STAY_OPEN) * _HOUR_MS),
        "REPLAN_INTERVAL_MS": round(settings.replan_interval_s * 1000),
        "IN_FLIGHT_PER_PROCESS": settings.in_flight_per_process,
        "LATENCY_BUCKETS_S": LATENCY_BUCKETS_S,
    }


def _as_lua(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_as_lua(member)}" for name, member in value.items()) + "}"
    if isinstance(value, tuple):
        return "{" + ", ".join(map(_as_lua, value)) + "}"
    return json.dumps(value)
