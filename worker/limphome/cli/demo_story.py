"""What happens in the demo's made-up county: the alarms and updates of one shift, from any starting time."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

Message = dict[str, Any]


class StoryAlarm(NamedTuple):
    vehicle_id: str
    after_s: float  # from the start of the shift
    fields_at: Callable[[datetime], Message]

    def raised_at(self, time: datetime) -> Message:
        return {
            "alarm_id": f"{self.vehicle_id}-{time:%H%M%S}",
            "vehicle_id": self.vehicle_id,
            "time": time.isoformat(),
            "vehicle": {"height_m": 4.0, "weight_t": 26},
            **self.fields_at(time),
        }


def _later(time: datetime, minutes: float) -> str:
    return (time + timedelta(minutes=minutes)).isoformat()


def _on(from_node: str, to_node: str, offset_km: float) -> Message:
    return {"from_node": from_node, "to_node": to_node, "offset_km": offset_km}


def _stop(name: str, node: str, deadline: str) -> Message:
    return {"name": name, "customer": {"node": node}, "deadline": deadline, "service_h": 0.2}


def _hot_engine(time: datetime) -> Message:
    stops = [
        _stop("Alderton market", "city", _later(time, 45)),
        _stop("Lakeside Foods", "lake", _later(time, 210)),
        _stop("Harbour depot", "port", _later(time, 270)),
    ]
    return {
        "fault": {"code": "SPN 110 FMI 0", "lamp": "amber"},
        "location": _on("J1", "J2", 4),
        "mission": {"stops": stops},
    }


def _blocked_filter(time: datetime) -> Message:
    return {
        "fault": {"code": "SPN 3251 FMI 0", "lamp": "amber"},
        "location": _on("J7", "J6", 0.5),
        "mission": {"stops": [_stop("Millbrook sawmill", "mill", _later(time, 180))]},
    }


def _flat_battery(time: datetime) -> Message:
    return {
        "fault": {"code": "SPN 167 FMI 1", "lamp": "amber"},
        "location": _on("north", "moor", 1),
        "mission": {"stops": [_stop("Bridge Farm", "bridge", _later(time, 120))]},
    }


def _fresh_fish(time: datetime) -> Message:
    stops = [_stop("Northgate fish hall", "north", _later(time, 90))]
    return {
        "fault": {"code": "SPN 110 FMI 16", "lamp": "amber"},
        "remaining_life": {"distribution": "lognormal", "mean": 26, "std": 6, "unit": "km"},
        "location": _on("vale", "south", 2),
        "mission": {"stops": stops, "delay_hour_cost": 600, "late_stop": 1500},
    }


def _tired_driver(time: datetime) -> Message:
    return {
        "fault": {"code": "SPN 3251 FMI 16", "lamp": "amber"},
        "location": _on("mill", "hill", 0.5),
        "driver": {"rules": "eu", "until_break_h": 0.4, "driving_left_h": 4, "duty_left_h": 7},
        "mission": {"stops": [_stop("Eastwick mill", "east", _later(time, 300))]},
    }


def _no_oil_pressure(time: datetime) -> Message:
    return {
        "fault": {"code": "SPN 100 FMI 1", "lamp": "red"},
        "location": _on("J5", "laybyE", 1.5),
        "mission": {"stops": [_stop("Harbour depot", "port", _later(time, 240))]},
    }


# The first two both want the one bay at Ringway Trucks.
HOT_ENGINE = StoryAlarm("truck-17", after_s=0, fields_at=_hot_engine)
BLOCKED_FILTER = StoryAlarm("truck-4", after_s=0, fields_at=_blocked_filter)
NEEDS_A_VAN = StoryAlarm("truck-31", after_s=0, fields_at=_flat_battery)
NEEDS_A_SPARE = StoryAlarm("truck-8", after_s=0, fields_at=_fresh_fish)
NEEDS_A_BREAK = StoryAlarm("truck-22", after_s=0, fields_at=_tired_driver)
RED_LAMP = StoryAlarm("truck-9", after_s=120, fields_at=_no_oil_pressure)
ALARMS = (HOT_ENGINE, BLOCKED_FILTER, NEEDS_A_VAN, NEEDS_A_SPARE, NEEDS_A_BREAK, RED_LAMP)


def opening_updates(time: datetime) -> list[Message]:
    """A road is closed, and one workshop has a customer of its own."""
    closure = {"type": "traffic", "link_id": "farm-J6", "closed": True, "valid_until": _later(time, 8 * 60)}
    booking = {
        "type": "booking",
        "booking_id": "a-bus",
        "workshop_id": "W3",
        "start": _later(time, -40),
        "end": _later(time, 110),
    }
    return [{"time": time.isoformat(), **update} for update in (closure, booking)]
