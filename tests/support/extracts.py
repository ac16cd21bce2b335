"""Sites imported from the real extracts, with made-up workshops, and seeded GPS alarms on them."""

import csv
import math
import random
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import osmium

from limphome.messages.errors import MessageError
from limphome.model.network import LinkFlag
from limphome.site.geometry.shapes import point_on_link
from limphome.site.geometry.snap import snap_place, snap_truck
from limphome.site.osm.importer import import_osm

EXTRACTS = Path(__file__).parents[3] / "shared" / "data" / "osm"
ROAD_KM_PER_STRAIGHT_KM = 1.3
TIME_ZONES = {
    "harrisburg": "America/New_York",
    "imperial": "America/Los_Angeles",
    "rnv": "Europe/Berlin",
    "porto": "Europe/Lisbon",
}


def import_extract(name, folder, *, workshops=12, seed=1):
    """Import the extract into `folder`, and return that. Harrisburg takes about a second."""
    folder = Path(folder)
    sheet = folder.with_name(f"{folder.name}-workshops.csv")
    write_workshops(name, sheet, workshops, seed)
    import_osm(EXTRACTS / f"{name}.osm.pbf", folder, TIME_ZONES[name], sheet)
    return folder


def write_workshops(name, path, count=12, seed=1):
    """Made-up workshops, each some 30 m from a random secondary or tertiary road."""
    wanted = osmium.filter.TagFilter(("highway", "secondary"), ("highway", "tertiary"))
    ways = osmium.FileProcessor(EXTRACTS / f"{name}.osm.pbf").with_locations().with_filter(wanted)
    nodes = (way.nodes[len(way.nodes) // 2] for way in ways if way.is_way() and len(way.nodes))
    points = [(node.lat, node.lon) for node in nodes if node.location.valid()]
    rng = random.Random(seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            ["workshop_id", "name", "lat", "lon", "repair_h", "breakdown_repair_h", "tow_dispatch_h"]
        )
        for number, point in enumerate(rng.sample(points, count), 1):
            repair_h = rng.choice([1.5, 2, 2.5, 3])
            lat, lon = _nudged(rng, point, 30)
            writer.writerow([f"W{number}", f"Workshop {number}", lat, lon, repair_h, 2 * repair_h, 0.25])


def gps_alarms(site, count, seed=1):
    """Alarms as dicts. The truck and the customer are on random roads, drawn by length, with GPS noise."""
    rng = random.Random(seed)
    lengths_km = site.network.links["length_km"].tolist()
    links = rng.choices(range(len(lengths_km)), lengths_km, k=2 * count)
    alarms = []
    for number in range(count):
        link, customer_link = links[2 * number : 2 * number + 2]
        offset_km = rng.uniform(0.1, 0.9) * lengths_km[link]
        here, ahead = (point_on_link(site, link, km) for km in (offset_km, offset_km + 0.001))
        lat, lon = _nudged(rng, here, 5)
        customer = _nudged(rng, point_on_link(site, customer_link, lengths_km[customer_link] / 2), 30)
        time = datetime(2026, 3, 10, 6, tzinfo=site.settings.zone) + timedelta(minutes=rng.randrange(14 * 60))
        life_km = round(rng.uniform(15, 120))
        alarms.append({
            "alarm_id": f"gps-{seed}-{number}",
            "vehicle_id": f"truck-{number}",
            "time": time.isoformat(),
            "location": {"lat": lat, "lon": lon, "heading_deg": _heading_deg(here, ahead)},
            "remaining_life": {"distribution": "normal", "mean": life_km, "std": life_km / 4, "unit": "km"},
            "mission": {
                "customer": {"lat": customer[0], "lon": customer[1]},
                "deadline": (time + timedelta(minutes=rng.randrange(30, 180))).isoformat(),
            },
        })  # fmt: skip
    return alarms


def tour_alarms(site, count, stops, seed=1):
    """Each stop is one of the nearer customers of a pool, with 15 minutes of service and a deadline."""
    rng = random.Random(seed)
    pool = [alarm["mission"]["customer"] for alarm in gps_alarms(site, 200, seed + 1000)]
    alarms = gps_alarms(site, count, seed)
    for alarm in alarms:
        here, unvisited, tour = alarm["location"], list(pool), []
        time = datetime.fromisoformat(alarm["time"])
        for _ in range(stops):
            unvisited.sort(key=lambda place, here=here: _apart_km(here, place))
            customer = unvisited.pop(rng.randrange(15))
            time += timedelta(hours=0.25 + _apart_km(here, customer) / 25)
            deadline = time + timedelta(minutes=rng.choice([15, 60, 180]))
            tour.append({"customer": customer, "deadline": deadline.isoformat(), "service_h": 0.25})
            here = customer
        alarm["mission"] = {"stops": tour}
    return alarms


def long_trips(site, count, road_km, seed=1):
    """Alarms whose customers lie about that far away by road, with lives that may or may not last the way."""
    straight_km = road_km / ROAD_KM_PER_STRAIGHT_KM

    def miss_km(alarm):
        return abs(_apart_km(alarm["location"], alarm["mission"]["customer"]) - straight_km)

    trips = sorted(gps_alarms(site, 20 * count, seed), key=miss_km)[:count]
    for trip in trips:
        life_km = 6 * trip["remaining_life"]["mean"]
        trip["remaining_life"].update(mean=life_km, std=life_km / 4)
        deadline = datetime.fromisoformat(trip["mission"]["deadline"]) + timedelta(hours=road_km / 70)
        trip["mission"]["deadline"] = deadline.isoformat()
    return trips


def _apart_km(one, other):
    east = (one["lon"] - other["lon"]) * math.cos(math.radians(one["lat"]))
    return 111.2 * math.hypot(one["lat"] - other["lat"], east)


def _nudged(rng, point, metres):
    return tuple(round(degrees + rng.uniform(-metres, metres) / 111_000, 6) for degrees in point)


def _heading_deg(here, ahead):
    east = (ahead[1] - here[1]) * math.cos(math.radians(here[0]))
    return round(math.degrees(math.atan2(east, ahead[0] - here[0])) % 360)


def is_true_refusal(site, alarm, reason):
    """Check a refusal by a plain walk over the links that a truck may use, apart from the model's search."""
    links = site.network.links
    allowed = np.flatnonzero(links["flags"] & LinkFlag.NO_TRUCKS == 0).tolist()
    try:
        start = snap_truck(site, **alarm["location"]).link
        customer = snap_place(site, **alarm["mission"]["customer"], field="customer").node
    except MessageError:
        return False  # the points were drawn from the roads
    leaving = defaultdict(list)
    for link in allowed:
        leaving[links["from_node"][link]].append(link)
    banned = set(map(tuple, site.network.banned_turns.tolist()))
    reached, waiting = {start}, [start]
    while waiting:
        link = waiting.pop()
        onward = {out for out in leaving[links["to_node"][link]] if (link, out) not in banned} - reached
        reached |= onward
        waiting += onward
    return reason == "no_route" and customer not in links["to_node"][list(reached)]
