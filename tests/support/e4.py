"""The paper's E4 scenario: its site, its two alarms, the live updates and the 52-alarm sweep."""

import csv
import io
import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

SITE = Path(__file__).parents[2] / "worker" / "limphome" / "example"
ENDLESS_LIFE = {"distribution": "samples", "values": [None], "unit": "km"}
PLACEHOLDER_COSTS = {
    "late_stop": 300,
    "breakdown": 2000,
    "tow_callout": 450,
    "tow_km": 6,
    "roadside_hour": 100,
    "truck_hour": 60,
    "truck_km": 0.6,
    "side_street_km": 5,
}
SWEEP_ROAD = [
    ("6", "7", 30),
    ("7", "8", 30),
    ("8", "9", 30),
    ("9", "10", 30),
    ("10", "3", 40),
    ("3", "11", 30),
    ("11", "4", 30),
    ("4", "5", 40),
]


def case(number=1, **changes):
    """Case 1 (10:00) or case 2 (18:00) as a dict, with some of its fields replaced."""
    return json.loads((SITE / f"case{number}.json").read_text(encoding="utf-8")) | changes


def updates():
    return [json.loads(line) for line in (SITE / "updates.jsonl").read_text(encoding="utf-8").splitlines()]


def normal_life(mean, std, unit="km"):
    return {"distribution": "normal", "mean": mean, "std": std, "unit": unit}


def sweep():
    """Alarm z of 52 is 5z km along the motorway, with that much less life and time left."""
    return [sweep_alarm(z) for z in range(1, 53)]


def sweep_alarm(z):
    alarm = case(1, alarm_id=f"sweep-{z}", vehicle_id=f"truck-{z}")
    deadline = datetime.fromisoformat(alarm["time"]) + timedelta(minutes=210 - 3 * z)
    return alarm | {
        "location": sweep_location(5 * z),
        "remaining_life": normal_life(350 - 5 * z, 70),
        "mission": {"customer": {"node": "13"}, "deadline": deadline.isoformat()},
    }


def sweep_location(km):
    for start, end, length in SWEEP_ROAD:
        if km <= length:
            return {"from_node": start, "to_node": end, "offset_km": km}
        km -= length
    raise ValueError("past the end of the road")


def copy_site(folder, **files):
    """A copy of the site in which `workshops="…"` replaces workshops.csv, and `site="…"` site.toml."""
    shutil.copytree(SITE, folder, dirs_exist_ok=True)
    for name, text in files.items():
        (Path(folder) / f"{name}.{'toml' if name == 'site' else 'csv'}").write_text(text, encoding="utf-8")
    return Path(folder)


def settings(**changes):
    """The text of site.toml with these settings added or replaced."""
    values = {"name": "E4", "time_zone": "Europe/Stockholm", "towing_loss": "first_road"} | changes
    return "".join(f"{name} = {json.dumps(value)}\n" for name, value in values.items())


def priced(**prices):
    """The text of site.toml with the placeholder prices, or with these in their place."""
    lines = "".join(f"{name} = {price}\n" for name, price in (PLACEHOLDER_COSTS | prices).items())
    return f"{settings()}[costs]\n{lines}"


def tour(**changes):
    """Case 1 with three stops: at node 10 by 11:00, at 11 from 12:30 to 14:00, and at 13 by 15:30."""
    stops = [
        {"customer": {"node": "10"}, "deadline": at_minute(60), "service_h": 0.25},
        {
            "customer": {"node": "11"},
            "earliest": at_minute(150),
            "deadline": at_minute(240),
            "service_h": 0.5,
        },
        {"customer": {"node": "13"}, "deadline": at_minute(330), "service_h": 0.5},
    ]
    return case(1, alarm_id="tour", mission={"stops": stops}) | changes


def edited(name, changes):
    """The text of one of the site's tables with cells changed or added, as in {"W3": {"wait_h": 1}}."""
    with (SITE / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        rows = [row | changes.get(next(iter(row.values())), {}) for row in csv.DictReader(file)]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def breaking_at(km, **changes):
    """Case 1 with a breakdown after just this distance."""
    return case(1, remaining_life=normal_life(km, 0.001), **changes)


def sound(**changes):
    """Case 1 with a truck that does not break down."""
    return case(1, remaining_life=ENDLESS_LIFE, **changes)


def at_minute(minutes):
    """That long after case 1."""
    return (datetime.fromisoformat("2026-03-10T10:00:00+01:00") + timedelta(minutes=minutes)).isoformat()


def of_truck(kind, minutes, vehicle_id="truck-17", **fields):
    """A position, mission or cleared update."""
    return {"type": kind, "vehicle_id": vehicle_id, "time": at_minute(minutes), **fields}


def position(minutes, link_id, offset_km, vehicle_id="truck-17"):
    return of_truck("position", minutes, vehicle_id, location={"link_id": link_id, "offset_km": offset_km})


def update(**fields):
    """An update from five minutes before case 1."""
    kind = "traffic" if "link_id" in fields else "workshop"
    return {"type": kind, "time": "2026-03-10T09:55:00+01:00", **fields}
