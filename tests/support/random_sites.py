"""Seeded random sites with an alarm and live updates, small enough to enumerate.

They have one-way links, three road types, workshops that differ in every column, flows that cross the
capacities, and every distribution of life. Every node can reach every other. Lengths are never equal, so
there is one fastest route between two places.
"""

import csv
import math
import random
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import combinations, pairwise
from pathlib import Path

from tests.support.e4 import PLACEHOLDER_COSTS

ROAD_TYPES = {"motorway": (100, 2, 1100), "primary": (80, 2, 800), "country": (60, 1, 900)}
DISTRIBUTIONS = ("normal", "lognormal", "weibull", "exponential", "samples")
UNITS = {"km": 1, "mi": 1.609344, "h": 80}
ZONES = ("Europe/Stockholm", "America/Chicago", "Asia/Kolkata")
# The last two are the eves of Europe's clock changes.
DATES = ("2026-03-10", "2026-07-03", "2026-03-28", "2026-10-24")
HOURS = ("24/7", "Mo-Fr 07:00-17:00", "Mo-Su 06:00-12:00,13:00-22:00", "Mo-Fr 10:00-20:00; Sa 08:00-14:00")


@dataclass
class RandomCase:
    folder: Path
    alarm: dict
    updates: list[dict]


def random_case(folder, seed, nodes=8, features=(), workshops=3):
    """Write a site into `folder`. `features` names keys of ADDITIONS, which leave the rest unchanged."""
    rng = random.Random(seed)
    places = {
        str(n): (rng.uniform(0, 25 * nodes**0.5), rng.uniform(0, 25 * nodes**0.5)) for n in range(nodes)
    }
    links = [random_link(rng, places, start, end) for start, end in random_pairs(rng, places)]
    tables = {
        "node": [
            {"node_id": node, "x_coord": round(15 + x / 59, 6), "y_coord": round(58 + y / 111.4, 6)}
            for node, (x, y) in places.items()
        ],
        "link": links,
        "workshops": random_workshops(rng, places, workshops),
        "traffic": random_traffic(rng, links),
    }
    alarm = random_alarm(rng, seed, places, links)
    case = RandomCase(Path(folder), alarm, random_updates(rng, alarm, tables))
    tables["costs"] = {}
    for feature in features:
        ADDITIONS[feature](random.Random(f"{seed} {feature}"), tables, case)
    costs = "".join(f"{name} = {price}\n" for name, price in tables.pop("costs").items())
    case.folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        write_table(case.folder / f"{name}.csv", rows)
    (case.folder / "site.toml").write_text(
        f'name = "Random {seed}"\ntime_zone = "{rng.choice(ZONES)}"\n'
        f'towing_loss = "{rng.choice(["whole_tow", "whole_tow", "first_road"])}"\n'
        f"public_hour_cost = {rng.randint(5, 40)}\ndelay_hour_cost = {rng.randint(50, 300)}\n"
        f"traffic_fade_h = {rng.uniform(1, 4):.2f}\n" + (costs and f"[costs]\n{costs}"),
        encoding="utf-8",
    )
    return case


def write_table(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
        writer.writeheader()
        writer.writerows(rows)


def random_pairs(rng, places):
    """A ring round the middle, which connects everything, and short chords. About a quarter are one-way."""
    middle_x, middle_y = (sum(axis) / len(places) for axis in zip(*places.values(), strict=True))
    ring = sorted(places, key=lambda node: math.atan2(places[node][1] - middle_y, places[node][0] - middle_x))
    roads = list(pairwise([*ring, ring[0]]))
    chords = [pair for pair in combinations(places, 2) if pair not in roads and pair[::-1] not in roads]
    chords.sort(key=lambda pair: math.dist(places[pair[0]], places[pair[1]]) * rng.uniform(1, 2))
    roads += chords[: round(0.4 * len(places))]
    return roads + [(end, start) for start, end in roads if rng.random() > 0.25]


def random_link(rng, places, start, end):
    road_type = random.Random(str(sorted([places[start], places[end]]))).choice(list(ROAD_TYPES))
    speed, lanes, lane_capacity = ROAD_TYPES[road_type]
    return {
        "link_id": f"{start}-{end}",
        "from_node_id": start,
        "to_node_id": end,
        "length": round(math.dist(places[start], places[end]) * rng.uniform(1.05, 1.3) + 0.5, 3),
        "facility_type": road_type,
        "free_speed": speed + rng.choice([-10, 0, 10]),
        "lanes": lanes,
        "capacity": lane_capacity,
        "towing_speed": rng.randint(25, 45),
        "breakdown_capacity": round(lanes * lane_capacity * rng.uniform(0.3, 0.5)),
        "towing_capacity": round(lanes * lane_capacity * rng.uniform(0.4, 0.7)),
    }


def random_workshops(rng, places, count):
    """The first is always available and can tow."""
    return [
        {
            "workshop_id": f"W{n}",
            "node_id": node,
            "repair_h": round(rng.uniform(0.5, 3), 2),
            "breakdown_repair_h": round(rng.uniform(3, 6), 2),
            "available": str(n == 0 or rng.random() > 0.15).lower(),
            "wait_h": round(rng.uniform(0, 1.5), 2),
            "can_tow": str(n == 0 or rng.random() > 0.3).lower(),
            "tow_dispatch_h": round(rng.uniform(0, 0.6), 2),
        }
        for n, node in enumerate(rng.sample(list(places), count))
    ]


def random_profile(rng, capacity, **owner):
    """Flows from nearly none to beyond the 95% cap."""
    shares = [rng.uniform(0, 0.2), rng.uniform(0.7, 1.05), *(rng.uniform(0.2, 0.8) for _ in range(3))]
    minutes = rng.sample(range(0, 1440, 10), len(shares))
    return [
        {**owner, "time": f"{minute // 60:02}:{minute % 60:02}", "flow": round(share * capacity)}
        for minute, share in sorted(zip(minutes, shares, strict=True))
    ]


def random_traffic(rng, links):
    rows = []
    for link in rng.sample(links, 2):
        rows += random_profile(rng, link["lanes"] * link["capacity"], link_id=link["link_id"])
    for road_type in sorted({link["facility_type"] for link in links}):
        _, lanes, lane_capacity = ROAD_TYPES[road_type]
        rows += random_profile(rng, lanes * lane_capacity, facility_type=road_type)
    return rows


def random_life(rng, distribution, unit, mean_km):
    mean = mean_km / UNITS[unit]
    if distribution == "samples":
        shape = {"values": [None if rng.random() < 0.2 else rng.uniform(0, 2 * mean) for _ in range(25)]}
    elif distribution == "weibull":
        shape = {"shape": rng.choice([0.6, 1.5, 3, 8]), "scale": mean}
    elif distribution == "exponential":
        shape = {"mean": mean}
    else:
        shape = {"mean": mean, "std": mean * rng.choice([0.02, 0.2, 0.4, 0.8])}
    return {"distribution": distribution, "unit": unit, **shape}


def random_alarm(rng, seed, places, links):
    """Fifteen seeds in a row give every distribution in every unit."""
    link = rng.choice(links)
    time = datetime.fromisoformat(f"{rng.choice(DATES)}T00:00:00Z") + timedelta(minutes=rng.randrange(1440))
    by_distance = sorted(places, key=lambda node: math.dist(places[node], places[link["to_node_id"]]))
    mean_km = rng.uniform(20, 70) * len(places) ** 0.5
    return {
        "alarm_id": f"random-{seed}",
        "vehicle_id": f"truck-{seed}",
        "time": time.isoformat(),
        "location": {"link_id": link["link_id"], "offset_km": round(rng.random() * link["length"], 3)},
        "remaining_life": random_life(rng, DISTRIBUTIONS[seed % 5], list(UNITS)[seed % 3], mean_km),
        "mission": {
            "customer": {"node": rng.choice(by_distance[len(places) // 2 :])},
            "deadline": (time + timedelta(minutes=rng.randint(30, 300))).isoformat(),
        },
    }


def update(rng, alarm, **fields):
    """An update from the hour before the alarm. Some expire, before the alarm or after it."""
    time = datetime.fromisoformat(alarm["time"]) - timedelta(seconds=rng.randint(1, 3600))
    if rng.random() < 0.3:
        fields["valid_until"] = (time + timedelta(minutes=rng.randint(10, 180))).isoformat()
    return {"type": "traffic" if "link_id" in fields else "workshop", "time": time.isoformat(), **fields}


def random_updates(rng, alarm, tables):
    flows = [
        update(
            rng, alarm, link_id=link["link_id"], flow=round(rng.random() * link["lanes"] * link["capacity"])
        )
        for link in rng.choices(tables["link"], k=4)
    ]
    return flows + [
        update(rng, alarm, workshop_id=workshop["workshop_id"], **{name: round(rng.uniform(0.1, 2), 2)})
        for workshop in rng.choices(tables["workshops"], k=3)
        for name in rng.sample(["wait_h", "repair_h", "breakdown_repair_h", "tow_dispatch_h"], 1)
    ]


def add_turns(rng, tables, case):
    """Ban one turn after a third of the links that leave a choice."""
    rows = []
    for link in tables["link"]:
        turns = [out["link_id"] for out in tables["link"] if out["from_node_id"] == link["to_node_id"]]
        if len(turns) > 1 and rng.random() < 0.35:
            rows += [
                {"node_id": link["to_node_id"], "ib_link_id": link["link_id"], "ob_link_id": turn}
                for turn in rng.sample(turns, len(turns) - 1)
            ]
    if rows:
        tables["movement"] = [{"mvmt_id": n, **row} for n, row in enumerate(rows)]


def add_limits(rng, tables, case):
    case.alarm["vehicle"] = {"height_m": 4, "weight_t": 30, "max_speed_kmh": rng.choice([65, 85])}
    limits = [{"max_height_m": 3.8}, {"max_height_m": 4}, {"max_weight_t": 20}, {"max_weight_t": 40}]
    for link, limit in zip(rng.sample(tables["link"], 4), limits, strict=True):
        link.update(limit)


def add_hours(rng, tables, case):
    for workshop in tables["workshops"]:
        workshop["opening_hours"] = rng.choice(HOURS)


def add_skills(rng, tables, case):
    for workshop in tables["workshops"]:
        workshop["skills"] = rng.choice(["", "engine;tyres", "brakes", "tyres"])
    rng.choice(tables["workshops"])["skills"] = "engine"
    life = {"distribution": "exponential", "mean": 100, "unit": "km"}
    tables["faults"] = [
        {"code": "P0217", **life, "repair_h": 1.25, "breakdown_repair_h": 7, "skill": "engine"}
    ]
    case.alarm["fault"] = {"code": "P0217"}


def add_live_roads(rng, tables, case):
    changes = [{"closed": True}, {"closed": True}, *({"speed_kmh": speed} for speed in (20, 50, 130))]
    for link, change in zip(rng.sample(tables["link"], 5), changes, strict=True):
        case.updates.append(update(rng, case.alarm, link_id=link["link_id"], **change))


def add_limp(rng, tables, case):
    life = random_life(rng, rng.choice(DISTRIBUTIONS), rng.choice(list(UNITS)), rng.uniform(200, 500))
    case.alarm["limp"] = [{"speed_kmh": rng.choice([40, 55, 75]), "remaining_life": life}]


def add_stops(rng, tables, case):
    nodes = rng.sample(tables["node"], 2)
    tables["stops"] = [{"stop_id": f"S{n}", "node_id": node["node_id"]} for n, node in enumerate(nodes)]


def drop_mission(rng, tables, case):
    case.alarm["mission"] = None


def add_days(rng, tables, case):
    """Weekends get other flows. Every day starts at the same flow, so midnight can be read only one way."""
    owners = {(row.get("link_id"), row.get("facility_type")) for row in tables["traffic"]}
    rows = [row for row in tables["traffic"] if row["time"] != "00:00"]
    tables["traffic"] = [
        *({**row, "days": "Mo-Fr"} for row in rows),
        *({**row, "days": "Sa,Su", "flow": round(row["flow"] * rng.uniform(0.3, 1))} for row in rows),
        *(
            {"link_id": link, "facility_type": road_type, "time": "00:00", "flow": 300, "days": days}
            for link, road_type in sorted(owners, key=str)
            for days in ("Mo-Fr", "Sa,Su")
        ),
    ]


def add_costs(rng, tables, case):
    """Each price is from nothing to three times its placeholder. Country roads become side streets."""
    tables["costs"] = {
        name: round(price * rng.choice([0, 0.3, 1, 1, 3]), 2) for name, price in PLACEHOLDER_COSTS.items()
    }
    for row in (*tables["link"], *tables["traffic"]):
        if row.get("facility_type") == "country":
            row["facility_type"] = "unclassified"


def add_tour(rng, tables, case):
    """Two or three stops. Some have a window, some no deadline, and some no time of service."""
    time = datetime.fromisoformat(case.alarm["time"])
    stops = []
    for node in rng.sample(tables["node"], rng.choice([2, 2, 3])):
        time += timedelta(minutes=rng.randint(30, 150))
        stop = {"customer": {"node": node["node_id"]}, "service_h": rng.choice([0, 0.25, 0.75])}
        if rng.random() < 0.8:
            stop["deadline"] = time.isoformat()
        if rng.random() < 0.4:
            stop["earliest"] = (time - timedelta(minutes=rng.randint(0, 60))).isoformat()
        stops.append(stop)
    case.alarm["mission"] = {"stops": stops}


def add_own_prices(rng, tables, case):
    """The mission's and the fault's. It comes after any addition that replaces either."""
    if case.alarm["mission"]:
        case.alarm["mission"] |= {
            "delay_hour_cost": rng.choice([0, 30, 600]),
            "late_stop": rng.choice([0, 800]),
        }
    life = {"distribution": "exponential", "mean": 100, "unit": "km"}
    (fault,) = tables.setdefault("faults", [{"code": "P0217", **life}])
    fault["breakdown_cost"] = rng.choice([0, 500, 9000])
    case.alarm.setdefault("fault", {"code": "P0217"})


def add_red_lamp(rng, tables, case):
    """The truck is near the end of its link, so that a lay-by there is within the lamp's limit."""
    case.alarm["fault"] = case.alarm.get("fault", {"code": "P0217"}) | {"lamp": "red"}
    (link,) = [link for link in tables["link"] if link["link_id"] == case.alarm["location"]["link_id"]]
    case.alarm["location"]["offset_km"] = round(max(0, link["length"] - rng.uniform(0, 7)), 3)
    tables.setdefault("stops", []).append({"stop_id": "ahead", "node_id": link["to_node_id"]})


def break_down(rng, tables, case):
    case.alarm["broken_down"] = True


def cut_off_a_stop(rng, tables, case):
    """Close every road into one of the mission's stops."""
    mission = case.alarm["mission"]
    node = rng.choice(mission.get("stops", [mission]))["customer"]["node"]
    case.updates += [
        {"type": "traffic", "time": case.alarm["time"], "link_id": link["link_id"], "closed": True}
        for link in tables["link"]
        if link["to_node_id"] == node
    ]


def after_the_alarm(case, minutes):
    return (datetime.fromisoformat(case.alarm["time"]) + timedelta(minutes=minutes)).isoformat()


def add_bays(rng, tables, case):
    """Bookings overlap and touch. Some are moved, some cancelled, and some are the truck's own."""
    for workshop in tables["workshops"]:
        workshop["bays"] = rng.choice(["", 1, 1, 2])
    for number in range(5 * len(tables["workshops"])):
        start = 15 * rng.randint(-6, 60)
        booking = {
            "type": "booking",
            "time": after_the_alarm(case, number - 100),
            "booking_id": f"B{rng.randint(0, 40)}",
            "workshop_id": rng.choice(tables["workshops"])["workshop_id"],
            "start": after_the_alarm(case, start),
            "end": after_the_alarm(case, start + 15 * rng.randint(2, 16)),
        }
        extra = rng.choices([{}, {"cancelled": True}, {"vehicle_id": case.alarm["vehicle_id"]}], [8, 1, 1])
        case.updates.append(booking | extra[0])


def add_van(rng, tables, case):
    """It comes after `skills`, which replaces the fault."""
    for workshop in tables["workshops"]:
        workshop["has_van"] = str(rng.random() < 0.5).lower()
    rng.choice(tables["workshops"])["has_van"] = "true"
    life = {"distribution": "exponential", "mean": 100, "unit": "km"}
    (fault,) = tables.setdefault("faults", [{"code": "P0217", **life}])
    fault["roadside_repair_h"] = rng.choice([0.2, 0.5, 1.5, 3, 9.5])
    fault["roadside_share"] = rng.choice(["", 1, 0.9, 0.6, 0.2])
    case.alarm.setdefault("fault", {"code": "P0217"})
    if tables["costs"]:
        tables["costs"]["van_callout"] = rng.choice([0, 120, 400, 1200])


def add_spares(rng, tables, case):
    """One to three. An update moves one, delays it or takes it away."""
    tables["spares"] = [
        {
            "spare_id": f"X{number}",
            "node_id": rng.choice(tables["node"])["node_id"],
            "ready_h": rng.choice(["", 0.25, 1, 3]),
            "handover_h": rng.choice(["", 0, 0.3, 1]),
            "available": str(number == 0 or rng.random() > 0.2).lower(),
        }
        for number in range(rng.randint(1, 3))
    ]
    node = rng.choice(tables["node"])["node_id"]
    change = rng.choice([{"location": {"node": node}}, {"ready_h": 1.75}, {"available": rng.random() < 0.5}])
    spare_id = rng.choice(tables["spares"])["spare_id"]
    case.updates.append({"type": "spare", "time": after_the_alarm(case, -10), "spare_id": spare_id, **change})
    if tables["costs"]:
        tables["costs"]["spare_truck"] = rng.choice([0, 150, 500, 1500])


def add_driver(rng, tables, case):
    """Each clock is left out, has run out, or ends within the first hours or the day."""
    case.alarm["driver"] = {"rules": rng.choice(["eu", "us"])}
    for clock, most_h in (("until_break_h", 2), ("driving_left_h", 5), ("duty_left_h", 10)):
        left_h = rng.choices([None, 0, round(rng.uniform(0, most_h), 3), 20], [3, 1, 8, 1])[0]
        if left_h is not None:
            case.alarm["driver"][clock] = left_h


def lengthen_roads(rng, tables, case):
    """Drives of many hours, with several breaks and rests."""
    for link in tables["link"]:
        link["length"] = round(6 * link["length"], 3)
    life = case.alarm["remaining_life"]
    life |= {name: 6 * life[name] for name in ("mean", "std", "scale") if name in life}
    if "values" in life:
        life["values"] = [value and 6 * value for value in life["values"]]


ADDITIONS = {
    "turns": add_turns,
    "limits": add_limits,
    "hours": add_hours,
    "skills": add_skills,
    "live_roads": add_live_roads,
    "limp": add_limp,
    "stops": add_stops,
    "no_mission": drop_mission,
    "days": add_days,
    "costs": add_costs,
    "tour": add_tour,
    "own_prices": add_own_prices,
    "red_lamp": add_red_lamp,
    "broken_down": break_down,
    "cut_off": cut_off_a_stop,
    "bays": add_bays,
    "van": add_van,
    "spares": add_spares,
    "driver": add_driver,
    "long_roads": lengthen_roads,
}
# In the order in which they are added, each with the share of the mixed sites that have it.
SHARES = {
    "long_roads": 0.25,
    "turns": 0.2,
    "limits": 0.15,
    "hours": 0.5,
    "skills": 0.2,
    "live_roads": 0.2,
    "limp": 0.35,
    "stops": 0.5,
    "costs": 0.8,
    "tour": 0.45,
    "no_mission": 0.08,
    "red_lamp": 0.15,
    "broken_down": 0.12,
    "bays": 0.6,
    "van": 0.75,
    "spares": 0.75,
    "driver": 0.8,
}


def mixed_features(seed):
    rng = random.Random(f"{seed} mix")
    return [feature for feature, share in SHARES.items() if rng.random() < share]


def mixed_case(folder, seed, without=(), also=()):
    """A site with a random choice of the additions. A tour's routes multiply, so its site is smaller."""
    chosen = {*mixed_features(seed), *also} - set(without)
    features = [feature for feature in SHARES if feature in chosen]
    return random_case(folder, seed, nodes=5 if "tour" in chosen else 6, features=features)
