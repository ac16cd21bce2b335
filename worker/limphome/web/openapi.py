"""The OpenAPI document. FastAPI finds the routes; this adds what it cannot see in them."""

import json
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from fastapi import FastAPI
from pydantic import TypeAdapter

from limphome.messages.alarm import Alarm
from limphome.messages.updates import Update
from limphome.web import answers, hand_over, history, posts
from limphome.web.hub import Pulse

Json = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_DESCRIPTION = "Post a truck's fault alarm, and get the Pareto front of its options with one pick."


def openapi_document() -> Json:
    app = FastAPI(
        title="limphome",
        version=version("limphome"),
        description=_DESCRIPTION,
        generate_unique_id_function=lambda route: route.name,
    )
    for router in (posts.router, answers.router, hand_over.router, history.router):
        app.include_router(router)
    document = app.openapi()
    found, definitions = TypeAdapter.json_schemas(
        [
            ("alarms", "validation", TypeAdapter(Alarm)),
            ("updates", "validation", TypeAdapter(Update)),
            ("status", "serialization", TypeAdapter(Pulse)),
        ],
        ref_template=_SCHEMAS + "{model}",
    )
    components = document["components"]
    if clashes := components["schemas"].keys() & definitions["$defs"].keys():
        raise AssertionError(f"an inbound and an outbound model share a name: {clashes}")
    components["schemas"] |= definitions["$defs"]
    components["securitySchemes"] = {
        "token": {
            "type": "http",
            "scheme": "bearer",
            "description": "One from `limphome token add`, or `LIMPHOME_GATEWAY_TOKEN`.",
        }
    }
    bodies = {
        "alarms": _one_or_many(found["alarms", "validation"], _example("case1.json")),
        "updates": _one_or_many(found["updates", "validation"], _example("updates.jsonl")),
        "feeds/{format}": {"schema": {"type": ["object", "array"]}},
    }
    for path, body in bodies.items():
        operation = document["paths"][f"/v1/{path}"]["post"]
        operation["requestBody"] = {"required": True, "content": {"application/json": body}}
    return {**document, "security": [{"token": []}], "webhooks": _webhooks()}


def _one_or_many(schema: Json, example: Json) -> Json:
    return {"schema": {"anyOf": [schema, {"type": "array", "items": schema}]}, "example": example}


def _example(name: str) -> Json:
    text = (files("limphome") / "example" / name).read_text("utf-8")
    first: Json = json.JSONDecoder().raw_decode(text)[0]
    return first


def _webhooks() -> Json:
    headers = [
        {"name": f"webhook-{name}", "in": "header", "required": True, "schema": {"type": "string"}}
        for name in ("id", "timestamp", "signature")
    ]
    return {
        kind: {
            "post": {
                "summary": "Posted to `LIMPHOME_WEBHOOK_URL`, signed by the Standard Webhooks convention.",
                "security": [],
                "parameters": headers,
                "requestBody": {"content": {"application/json": {"schema": _envelope(kind, model)}}},
                "responses": {"2XX": {"description": "Delivered. After any other answer it is sent again."}},
            }
        }
        for kind, model in (("recommendation", "Recommendation"), ("dead_letter", "DeadLetter"))
    }


def _envelope(kind: str, model: str) -> Json:
    properties = {
        "type": {"const": kind},
        "timestamp": {"type": "string", "format": "date-time"},
        "data": {"$ref": _SCHEMAS + model},
    }
    return {"type": "object", "required": list(properties), "properties": properties}
