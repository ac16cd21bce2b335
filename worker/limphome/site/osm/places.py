"""Workshops and safe places to stop, as the map tags them."""

from typing import NamedTuple

from limphome.site.osm.access import node_limits
from limphome.site.osm.signs import Access, Tags

PLACE_KEYS = ("highway", "shop", "amenity")
_STOP_KINDS = {"services": "Service area", "rest_area": "Rest area", "emergency_bay": "Emergency bay"}


class MapPlace(NamedTuple):
    osm_id: str  # such as `node/42`, the end of its address on openstreetmap.org
    lat: float
    lon: float
    tags: Tags


def is_truck_workshop(tags: Tags) -> bool:
    if tags.get("shop") == "truck_repair":
        return True
    repairs_trucks = "yes" in (tags.get("service:vehicle:truck_repair"), tags.get("service:truck:repair"))
    serves_trucks = tags.get("shop") == "car_repair" and tags.get("hgv") in ("yes", "designated", "only")
    return "shop" in tags and (repairs_trucks or serves_trucks)


def stop_kind(tags: Tags) -> str | None:
    """What to call a place where a truck can stand clear of the traffic. None for any other."""
    kind = _STOP_KINDS.get(tags.get("highway", ""))
    if kind is None and tags.get("amenity") == "parking":
        if tags.get("parking") == "layby":
            kind = "Lay-by"
        elif tags.get("hgv") in ("yes", "designated"):
            kind = "Truck park"
    if kind is None:
        return None
    # On a place, `barrier` is the fence around it, and does not close it.
    limits = node_limits({key: value for key, value in tags.items() if key != "barrier"})
    return kind if limits and limits.hgv != Access.NO else None


def is_place(tags: Tags) -> bool:
    return is_truck_workshop(tags) or stop_kind(tags) is not None
