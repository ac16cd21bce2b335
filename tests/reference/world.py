"""A site folder and the live updates, as they stand at one alarm. Times are hours after that alarm."""

import csv
import math
import tomllib
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from tests.reference.calendar import Clock, week_points

KEYS = {"traffic": "link_id", "workshop": "workshop_id", "spare": "spare_id"}


@dataclass(eq=False)
class Link:
    link_id: str
    start: str
    end: str
    km: float
    road_type: str
    speed: float
    towing_speed: float
    capacity: float
    breakdown_capacity: float
    towing_capacity: float
    max_height_m: float
    max_weight_t: float
    profile: list
    closed: bool = False
    reading: tuple | None = None  # flow, when it was read, until when it is valid
    turns: list = field(default_factory=list)  # the links that may follow


@dataclass(eq=False)
class Workshop:
    workshop_id: str
    node: str
    repair_h: float
    breakdown_repair_h: float
    available: bool
    wait_h: float
    can_tow: bool
    tow_dispatch_h: float
    opening_hours: str
    skills: list
    has_van: bool
    bays: float
    bookings: list = field(default_factory=list)  # (start, end)


@dataclass(eq=False)
class Spare:
    spare_id: str
    node: str
    ready_h: float
    handover_h: float
    available: bool


class World:
    def __init__(self, folder, alarm, updates, fineness):
        self.fineness = fineness
        self.folder = Path(folder)
        settings = tomllib.loads((self.folder / "site.toml").read_text(encoding="utf-8"))
        self.whole_tow = settings.get("towing_loss", "whole_tow") == "whole_tow"
        self.public_price = settings.get("public_hour_cost", 20)
        self.delay_price = settings.get("delay_hour_cost", 100)
        self.costs = settings.get("costs")
        self.fade_h = settings.get("traffic_fade_h", 2)
        self.red_lamp_max_km = settings.get("red_lamp_max_km", 5)
        self.clock = Clock(datetime.fromisoformat(alarm["time"]), ZoneInfo(settings["time_zone"]))
        traffic = self.rows("traffic.csv")
        self.links = {row["link_id"]: read_link(row, traffic) for row in self.rows("link.csv")}
        self.workshops = {row["workshop_id"]: read_workshop(row) for row in self.rows("workshops.csv")}
        self.stops = {row["stop_id"]: row["node_id"] for row in self.rows("stops.csv")}
        self.faults = {row["code"]: row for row in self.rows("faults.csv")}
        self.spares = {row["spare_id"]: read_spare(row) for row in self.rows("spares.csv")}
        self.read_turns()
        updates = sorted(updates, key=lambda update: self.clock.hours_to(update["time"]))
        self.apply([update for update in updates if update["type"] in KEYS])
        self.book([update for update in updates if update["type"] == "booking"], alarm["vehicle_id"])

    def rows(self, name):
        """The rows of a file, less their blank cells."""
        if not (self.folder / name).exists():
            return []
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return [{key: text for key, text in row.items() if text} for row in csv.DictReader(file)]

    def leaving(self, node):
        return [link for link in self.links.values() if link.start == node]

    def read_turns(self):
        movements = self.rows("movement.csv")
        for link in self.links.values():
            listed = [self.links[row["ob_link_id"]] for row in movements if row["ib_link_id"] == link.link_id]
            link.turns = listed or self.leaving(link.end)

    def apply(self, updates):
        latest = {}
        for update in updates:
            key = KEYS[update["type"]]
            for name in update.keys() - {"schema_version", "type", "time", "valid_until", key}:
                latest[update["type"], update[key], name] = update
        for (kind, key, name), update in latest.items():
            until = self.clock.hours_to(update["valid_until"]) if "valid_until" in update else float("inf")
            if until <= 0:
                continue
            if kind == "workshop":
                setattr(self.workshops[key], name, update[name])
            elif kind == "spare" and name == "location":
                self.spares[key].node = update[name]["node"]
            elif kind == "spare":
                setattr(self.spares[key], name, update[name])
            elif name == "flow":
                self.links[key].reading = (update[name], self.clock.hours_to(update["time"]), until)
            elif name == "closed":
                self.links[key].closed = update[name]
            else:
                self.links[key].speed = min(self.links[key].speed, update[name])
                self.links[key].towing_speed = min(self.links[key].towing_speed, update[name])

    def book(self, updates, own_vehicle_id):
        """A truck never queues behind its own booking."""
        for booking in {update["booking_id"]: update for update in updates}.values():
            if not booking.get("cancelled") and booking.get("vehicle_id") != own_vehicle_id:
                period = self.clock.hours_to(booking["start"]), self.clock.hours_to(booking["end"])
                self.workshops[booking["workshop_id"]].bookings.append(period)


def read_link(row, traffic):
    own = [point for point in traffic if point.get("link_id") == row["link_id"]]
    of_type = [point for point in traffic if point.get("facility_type") == row["facility_type"]]
    return Link(
        link_id=row["link_id"],
        start=row["from_node_id"],
        end=row["to_node_id"],
        km=float(row["length"]),
        road_type=row["facility_type"],
        speed=float(row["free_speed"]),
        towing_speed=float(row["towing_speed"]),
        capacity=float(row["capacity"]) * float(row["lanes"]),
        breakdown_capacity=float(row["breakdown_capacity"]),
        towing_capacity=float(row["towing_capacity"]),
        max_height_m=float(row.get("max_height_m", "inf")),
        max_weight_t=float(row.get("max_weight_t", "inf")),
        profile=week_points(own or of_type),
    )


def read_workshop(row):
    return Workshop(
        workshop_id=row["workshop_id"],
        node=row["node_id"],
        repair_h=float(row["repair_h"]),
        breakdown_repair_h=float(row["breakdown_repair_h"]),
        available=row.get("available", "true") == "true",
        wait_h=float(row.get("wait_h", 0)),
        can_tow=row.get("can_tow", "true") == "true",
        tow_dispatch_h=float(row.get("tow_dispatch_h", 0)),
        opening_hours=row.get("opening_hours", "24/7"),
        skills=row["skills"].split(";") if "skills" in row else [],
        has_van=row.get("has_van") == "true",
        bays=float(row.get("bays", math.inf)),
    )


def read_spare(row):
    return Spare(
        spare_id=row["spare_id"],
        node=row["node_id"],
        ready_h=float(row.get("ready_h", 0)),
        handover_h=float(row.get("handover_h", 0.5)),
        available=row.get("available", "true") == "true",
    )
