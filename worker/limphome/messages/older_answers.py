"""Answers that version 1.0 stored lack the later fields. Most of those follow from what they do have."""

from typing import Any

_FOR_OPERATORS = {
    "default_capacity",
    "default_prices",
    "default_speed",
    "fallback_fault",  # its text then named a file
    "flow_capped",
    "guessed_traffic",
    "no_traffic_data",
    "placeholder_fault",
    "placeholder_workshop",
    "time_zone_assumed",
    "unknown_field",
}


def with_later_fields(answer: Any) -> Any:
    """Anything but a whole answer of version 1.0 comes back unchanged."""
    if not isinstance(answer, dict) or "broken_down" in answer:
        return answer
    try:
        return _upgraded(answer)
    except (KeyError, TypeError):
        return answer


def _upgraded(answer: dict[str, Any]) -> dict[str, Any]:
    delay_price = answer["prices"]["delay_hour_cost"]
    customer = answer["places"]["customer"]
    only_stop = {"number": 1, "name": None, "earliest": None, "deadline": answer["deadline"], "service_h": 0}
    placeholder = any(warning["code"] == "default_prices" for warning in answer["warnings"])
    return answer | {
        "broken_down": False,
        "site": answer["site"] | {"currency": None, "units": "km"},
        "prices": answer["prices"] | {"fleet": {"delay": delay_price}, "placeholder": placeholder},
        "decisions": [_decision(decision, delay_price) for decision in answer["decisions"]],
        "places": answer["places"] | {"customers": [customer | only_stop] if customer else []},
        "inputs": answer["inputs"] | {"stops_served": 0},
        "warnings": [
            warning | {"audience": "operator" if warning["code"] in _FOR_OPERATORS else "dispatcher"}
            for warning in answer["warnings"]
        ],
    }


def _decision(decision: dict[str, Any], delay_price: float) -> dict[str, Any]:
    delay_cost = round(delay_price * decision["mission_delay_h"], 2)
    return decision | {
        "after_stops": int(decision["strategy"] == "deliver_first"),
        "risk_pareto": decision["pareto"],
        "fleet_cost": delay_cost,
        "fleet_cost_items": {"delay": delay_cost},
        "timeline": [],
        "tow_route": None,
    }
