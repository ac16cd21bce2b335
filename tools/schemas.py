"""Write `schemas/` from the pydantic models. Run it as `make schemas`."""

import json
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from limphome import MessageError, decide, load_site
from limphome.messages.alarm import Alarm
from limphome.messages.dead_letter import DeadLetter
from limphome.messages.parse import parse_alarm, parse_update
from limphome.messages.recommendation import Recommendation
from limphome.messages.updates import Update
from limphome.web.openapi import openapi_document

FOLDER = Path(__file__).parents[1] / "schemas"
EXAMPLE = Path(str(files("limphome") / "example"))


class Stream(NamedTuple):
    name: str
    message: str
    model: Any
    inbound: bool
    description: str

    @property
    def mode(self) -> JsonSchemaMode:
        return "validation" if self.inbound else "serialization"


STREAMS = (
    Stream(name="alarms", message="alarm", model=Alarm, inbound=True, description="Fault alarms."),
    Stream(
        name="state",
        message="update",
        model=Update,
        inbound=True,
        description="Updates. One written before an alarm applies to that alarm.",
    ),
    Stream(
        name="recommendations",
        message="recommendation",
        model=Recommendation,
        inbound=False,
        description="One for each alarm and revision.",
    ),
    Stream(
        name="dead-letters",
        message="dead-letter",
        model=DeadLetter,
        inbound=False,
        description="Whatever could not be used, with its cause.",
    ),
)


def documents() -> dict[str, Any]:
    """Each file's content, by its path inside `schemas/`."""
    return {
        **{f"{stream.message}.schema.json": _json_schema(stream) for stream in STREAMS},
        "asyncapi.json": _asyncapi(),
        "openapi.json": openapi_document(),
        **{f"examples/{name}.json": example for name, example in _examples().items()},
    }


def _json_schema(stream: Stream) -> dict[str, Any]:
    schema = TypeAdapter(stream.model).json_schema(mode=stream.mode)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _asyncapi() -> dict[str, Any]:
    payloads, definitions = TypeAdapter.json_schemas(
        [(stream.name, stream.mode, TypeAdapter(stream.model)) for stream in STREAMS],
        ref_template="#/components/schemas/{model}",
    )
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "limphome",
            "version": version("limphome"),
            "description": "Redis Streams. Each entry has one field, `data`, which holds UTF-8 JSON.",
        },
        "defaultContentType": "application/json",
        "servers": {"store": {"host": "localhost:6379", "protocol": "redis"}},
        "channels": {
            stream.name: {
                "address": f"{{prefix}}:{stream.name}",
                "description": stream.description,
                "parameters": {"prefix": {"default": "limphome"}},
                "messages": {stream.message: {"payload": _asyncapi_tags(payloads[stream.name, stream.mode])}},
            }
            for stream in STREAMS
        },
        "operations": {
            stream.name: {
                "action": "receive" if stream.inbound else "send",
                "channel": {"$ref": f"#/channels/{stream.name}"},
            }
            for stream in STREAMS
        },
        "components": {"schemas": _asyncapi_tags(definitions["$defs"])},
    }


def _asyncapi_tags(schema: Any) -> Any:
    """AsyncAPI names a union's tag with a string, where pydantic writes OpenAPI's object."""
    if isinstance(schema, dict):
        return {
            key: value["propertyName"] if key == "discriminator" else _asyncapi_tags(value)
            for key, value in schema.items()
        }
    if isinstance(schema, list):
        return [_asyncapi_tags(part) for part in schema]
    return schema


def _examples() -> dict[str, Any]:
    alarm = json.loads((EXAMPLE / "case1.json").read_bytes())
    return {
        **_inbound_examples(alarm),
        "recommendation": _recommendation_example(alarm),
        "dead-letter": _dead_letter_example(alarm),
    }


def _inbound_examples(alarm: dict[str, Any]) -> dict[str, Any]:
    common = {"schema_version": 1, "time": "2026-03-10T09:55:00+01:00"}
    of_truck = {**common, "vehicle_id": alarm["vehicle_id"]}
    fault_only = {**of_truck, "alarm_id": "fault-1", "fault": {"code": "SPN 110 FMI 16", "lamp": "amber"}}
    updates = [
        {
            **common,
            "type": "traffic",
            "link_id": "10-3",
            "flow": 1800,
            "valid_until": "2026-03-10T12:00:00+01:00",
        },
        {**common, "type": "workshop", "workshop_id": "W3", "wait_h": 1.5},
        {**of_truck, "type": "position", "location": {"lat": 58.263, "lon": 14.83, "heading_deg": 67}},
        {**of_truck, "type": "mission", "mission": alarm["mission"]},
        {**of_truck, "type": "breakdown", "location": {"lat": 58.263, "lon": 14.83, "heading_deg": 67}},
        {**of_truck, "type": "vehicle", "vehicle": {"height_m": 4.0, "weight_t": 40, "length_m": 16.5}},
        {**of_truck, "type": "cleared"},
    ]
    messages = {
        "alarm": parse_alarm(alarm),
        "alarm-tour": parse_alarm((EXAMPLE / "priced" / "tour.json").read_bytes()),
        "alarm-fault-only": parse_alarm(fault_only),
        **{f"update-{update['type']}": parse_update(update) for update in updates},
    }
    return {name: message.model_dump(mode="json", exclude_unset=True) for name, message in messages.items()}


def _recommendation_example(alarm: dict[str, Any]) -> Any:
    answer = decide(load_site(EXAMPLE), alarm)
    answer = answer.model_copy(update={"issued_at": datetime(2026, 3, 10, 9, 0, 1, tzinfo=UTC)})
    # Three digits, so that the last bits of another processor's arithmetic do not make the file stale.
    return json.loads(answer.model_dump_json(), parse_float=lambda text: round(float(text), 3))


def _dead_letter_example(alarm: dict[str, Any]) -> dict[str, Any]:
    payload = json.dumps({**alarm, "time": "10:00"})
    try:
        parse_alarm(payload)
    except MessageError as error:
        letter = DeadLetter(
            alarm_id=error.alarm_id,
            reason=error.reason,
            message=error.message,
            payload=payload,
            stream="limphome:alarms",
            entry_id="1773133200000-0",
        )
        return letter.model_dump(mode="json")
    raise AssertionError("the example of a bad alarm was accepted")


def main() -> None:
    for name, document in documents().items():
        path = FOLDER / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(document, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
