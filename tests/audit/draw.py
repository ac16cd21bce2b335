"""Seeded workshops and alarms, drawn from the raw map so that every checkout gets the same ones."""

import random
from datetime import datetime, timedelta
from itertools import accumulate
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tests.audit.conditions import Trip
from tests.audit.network import Network
from tests.audit.road_map import RoadMap, Step
from tests.audit.signs import Passage, signs_on_way, worst_passage
from tests.audit.trace import Json
from tests.audit.vehicles import CAR, Vehicle

_WORKSHOPS = 12
_GPS_NOISE_M = 3
_YARD_OFFSET_M = 30
_MINUTES_A_WEEK = 7 * 24 * 60
# These shares make sure that tows are listed.
_RED_LAMP_SHARE = 0.15
_BROKEN_DOWN_SHARE = 0.05


class DrawnWorkshop(NamedTuple):
    row: Json
    road: Step


class DrawnAlarm(NamedTuple):
    message: Json
    truck_road: Step
    customer_road: Step


class Draw:
    """Places are spread by length over the roads that cars can reach and leave.

    A truck stands only where its own road allows it. A customer may lie behind any limit.
    """

    def __init__(self, road_map: RoadMap, vehicle: Vehicle, seed: int) -> None:
        self._map = road_map
        self._vehicle = vehicle
        self._seed = seed
        self._roads = Network(road_map, CAR).joined_steps()
        self._summed_m = list(accumulate(map(road_map.length_m, self._roads)))

    def workshops(self) -> list[DrawnWorkshop]:
        rng = random.Random(f"workshops {self._seed}")
        larger = [road for road in self._roads if self._highway(road) in ("secondary", "tertiary")]
        workshops = []
        for number, road in enumerate(rng.choices(larger or self._roads, k=_WORKSHOPS), 1):
            repair_h = rng.choice([1.5, 2, 2.5, 3])
            times = {"repair_h": repair_h, "breakdown_repair_h": 2 * repair_h, "tow_dispatch_h": 0.25}
            row = {"workshop_id": f"W{number}", **self._near(rng, road, _YARD_OFFSET_M), **times}
            workshops.append(DrawnWorkshop(row, road))
        return workshops

    def alarms(self, count: int, zone: ZoneInfo) -> list[DrawnAlarm]:
        rng = random.Random(f"alarms {self._seed}")
        return [self._alarm(rng, number, zone) for number in range(count)]

    def _alarm(self, rng: random.Random, number: int, zone: ZoneInfo) -> DrawnAlarm:
        truck_road = self._any_road(rng)
        while not self._allows_truck(truck_road):
            truck_road = self._any_road(rng)
        customer_road = self._any_road(rng)
        time = datetime(2026, 3, 9, tzinfo=zone) + timedelta(minutes=rng.randrange(_MINUTES_A_WEEK))
        life_km = rng.randrange(15, 120)
        heading_deg = round(self._map.bearing_deg(truck_road.start, truck_road.end))
        message = {
            "alarm_id": f"audit-{number}",
            "vehicle_id": f"truck-{number}",
            "time": time.isoformat(),
            "location": {**self._near(rng, truck_road, _GPS_NOISE_M), "heading_deg": heading_deg},
            "vehicle": {key: value for key, value in self._vehicle._asdict().items() if key != "modes"},
            "remaining_life": {"distribution": "normal", "mean": life_km, "std": life_km / 4, "unit": "km"},
            "mission": {
                "customer": self._near(rng, customer_road, _YARD_OFFSET_M),
                "deadline": (time + timedelta(minutes=rng.randrange(30, 180))).isoformat(),
            },
        }
        severity = rng.random()
        if severity < _RED_LAMP_SHARE:
            message["fault"] = {"code": "SPN 100", "lamp": "red"}
        if severity < _BROKEN_DOWN_SHARE:
            message["broken_down"] = True
        return DrawnAlarm(message, truck_road, customer_road)

    def _any_road(self, rng: random.Random) -> Step:
        return rng.choices(self._roads, cum_weights=self._summed_m)[0]

    def _highway(self, road: Step) -> str:
        return self._map.ways[road.way].tags["highway"]

    def _allows_truck(self, road: Step) -> bool:
        signs = signs_on_way(self._map.ways[road.way].tags, Trip(self._vehicle, None), forward=road.forward)
        return worst_passage(signs) <= Passage.LOCAL

    def _near(self, rng: random.Random, road: Step, within_m: float) -> Json:
        share = rng.uniform(0.1, 0.9)
        east, north = (
            start + share * (end - start) + rng.uniform(-within_m, within_m)
            for start, end in zip(self._map.points[road.start], self._map.points[road.end], strict=True)
        )
        lat, lon = self._map.lat_lon((east, north))
        return {"lat": lat, "lon": lon}
