"""Read what version 1.0 remembered of an open alarm: two lists, with a strategy's name in place of steps."""

from typing import Any

_ADVICE_FIELDS = (
    "strategy",
    "summary",
    "workshop_id",
    "repair_h",
    "stop_id",
    "limp_kmh",
    "start_node",
    "link_ids",
    "first_links",
    "customer",
    "deadline_s",
    "site_version",
    "known",
)
_UNCHANGED = (
    "summary",
    "start_node",
    "link_ids",
    "limp_kmh",
    "repair_h",
    "site_version",
    "known",
)
_TRIP_FIELDS = ("location", "arrived_s", "seen_s", "now_s", "km", "hours", "reached", "delivered_to")


def upgraded_from_format_1(memory: list[Any]) -> dict[str, Any]:
    old = dict(zip(_ADVICE_FIELDS, memory[0], strict=True))
    trip = dict(zip(_TRIP_FIELDS, memory[1], strict=True))
    delivered_to = trip.pop("delivered_to")
    trip["served"] = [] if delivered_to is None else [delivered_to]
    advice = {name: old[name] for name in _UNCHANGED}
    advice["steps"] = _steps(old)
    # Advice that was given after the delivery names no customer.
    advice["served_before"] = len(trip["served"]) if old["customer"] is None else 0
    return {"advice": advice, "trip": trip}


def _steps(old: dict[str, Any]) -> list[dict[str, Any]]:
    first = {"kind": "drive", "link_count": old["first_links"]}
    second = {"kind": "drive", "link_count": len(old["link_ids"]) - old["first_links"]}
    serve = {"kind": "serve", "place_id": old["customer"], "deadline_s": old["deadline_s"]}
    repair = {"kind": "repair", "place_id": old["workshop_id"]}
    delivery = [] if old["customer"] is None else [second, serve]
    if old["strategy"] == "deliver_first":
        return [first, serve, second, repair]
    if old["strategy"] != "stop_and_tow":
        return [first, repair, *delivery]
    if old["stop_id"] is None:
        return [{"kind": "stand", "link_count": 1}, {"kind": "tow"}, repair, *delivery]
    return [first, {"kind": "stand", "place_id": old["stop_id"]}, {"kind": "tow"}, repair, *delivery]
