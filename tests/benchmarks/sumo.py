"""The queue model beside SUMO's car-by-car simulation: a blocked lane and a tow on a two-lane road.

Needs `sumo` and `netconvert` on the PATH (`pip install eclipse-sumo`), and a few minutes. The capacities are
measured in saturated runs with seeds of their own. SUMO's loss is the cars' total travel time, less that of
the same cars with no truck.
"""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, stdev
from xml.etree import ElementTree

import limphome
from tests.support.random_sites import write_table

FREE_KMH, TOW_KMH = 100, 30
UPSTREAM_M, TOW_M, DOWNSTREAM_M = 10_000, 5_000, 1_000
STOPS_AT_S, STANDS_S = 600, 900
HELD_S = 3.6 * TOW_M * (1 / TOW_KMH - 1 / FREE_KMH)
FLOWS = (1200, 2000, 2500, 3000)
SATURATING_FLOW = 3600
SEEDS, CAPACITY_SEEDS = range(1, 7), range(11, 17)
DEMAND_S = 3300


@dataclass(frozen=True)
class Capacities:
    breakdown: float
    towing: float
    full: float


def build_road(folder):
    length = UPSTREAM_M + TOW_M + DOWNSTREAM_M
    (folder / "nod.xml").write_text(
        f'<nodes><node id="a" x="0" y="0"/><node id="b" x="{length}" y="0"/></nodes>'
    )
    (folder / "edg.xml").write_text(
        f'<edges><edge id="road" from="a" to="b" numLanes="2" speed="{FREE_KMH / 3.6}"/></edges>'
    )
    run(folder, "netconvert -n nod.xml -e edg.xml -o net.xml")


def run(folder, command):
    subprocess.run(
        [*command.split(), "--xml-validation", "never"], cwd=folder, check=True, capture_output=True
    )


def truck_xml(towed):
    """It appears standing in the right lane, keeps to that lane, and vanishes where it leaves the road."""
    leaves_at = UPSTREAM_M + (TOW_M if towed else 1)
    return f"""
      <vType id="truck" vClass="truck" length="16.5" maxSpeed="{TOW_KMH / 3.6}" sigma="0"
             lcStrategic="-1" lcCooperative="-1" lcSpeedGain="0" lcKeepRight="0"/>
      <vehicle id="truck" type="truck" route="along" depart="{STOPS_AT_S}" departLane="0" departSpeed="0"
               departPos="{UPSTREAM_M}" arrivalPos="{leaves_at}" insertionChecks="none">
        <stop lane="road_0" endPos="{UPSTREAM_M}" duration="{STANDS_S}"/>
      </vehicle>"""


def trips(folder, flow, seed, truck=""):
    """When each car reached the end of the road, and how long after it was due to set out, in seconds."""
    (folder / "rou.xml").write_text(
        f"""<routes><route id="along" edges="road"/>
        <flow id="car" route="along" end="{DEMAND_S}" vehsPerHour="{flow}"
              departLane="free" departSpeed="avg"/>
        {truck}</routes>"""
    )
    options = f"--seed {seed} --time-to-teleport -1 --collision.action none --no-step-log --no-warnings"
    run(folder, f"sumo -n net.xml -r rou.xml --tripinfo-output trips.xml {options}")
    cars = [trip for trip in ElementTree.parse(folder / "trips.xml").getroot() if trip.get("id") != "truck"]
    return [
        (float(car.get("arrival")), float(car.get("duration")) + float(car.get("departDelay")))
        for car in cars
    ]


def measure_capacities(folder):
    """Flows at the end of the road with a queue behind the truck, behind the tow, and behind nothing."""
    arrivals = [
        arrival
        for seed in CAPACITY_SEEDS
        for arrival, _ in trips(folder, SATURATING_FLOW, seed, truck_xml(True))
    ]
    seen_at = STOPS_AT_S + 3.6 * (TOW_M + DOWNSTREAM_M) / FREE_KMH

    def flow(start, duration):
        # A minute off each end leaves out the changes of phase.
        count = sum(start + 60 <= arrival < start + duration - 60 for arrival in arrivals)
        return 3600 * count / (duration - 120) / len(CAPACITY_SEEDS)

    return Capacities(
        flow(seen_at, STANDS_S), flow(seen_at + STANDS_S, HELD_S), flow(seen_at + STANDS_S + HELD_S, 900)
    )


def model_loss(folder, capacities, flow, towed):
    """limphome's loss for a certain breakdown at the start of a link that ends at a workshop."""
    folder.mkdir(exist_ok=True)
    road = {
        "length": TOW_M / 1000,
        "facility_type": "motorway",
        "free_speed": FREE_KMH,
        "towing_speed": TOW_KMH if towed else FREE_KMH,
        "lanes": 2,
        "capacity": capacities.full / 2,
        "breakdown_capacity": capacities.breakdown,
        "towing_capacity": capacities.towing,
    }
    dispatch_h = STANDS_S / 3600 - road["length"] / FREE_KMH
    tables = {
        "node": [
            {"node_id": "a", "x_coord": 15, "y_coord": 58},
            {"node_id": "b", "x_coord": 15, "y_coord": 58.04},
        ],
        "link": [{"link_id": a + b, "from_node_id": a, "to_node_id": b, **road} for a, b in ("ab", "ba")],
        "workshops": [
            {
                "workshop_id": "W",
                "node_id": "b",
                "repair_h": 1,
                "breakdown_repair_h": 1,
                "tow_dispatch_h": dispatch_h,
            }
        ],
        "traffic": [{"facility_type": "motorway", "time": "00:00", "flow": flow}],
    }
    for name, rows in tables.items():
        write_table(folder / f"{name}.csv", rows)
    (folder / "site.toml").write_text('name = "Two lanes"\ntime_zone = "UTC"\n')
    alarm = {
        "alarm_id": "a",
        "vehicle_id": "v",
        "time": "2026-03-10T10:00:00Z",
        "location": {"link_id": "ab", "offset_km": 0},
        "remaining_life": {"distribution": "samples", "values": [1e-6], "unit": "km"},
        "mission": None,
    }
    return limphome.decide(limphome.load_site(folder), alarm).decisions[0].public_time_loss_h


def total_hours(cars):
    return sum(seconds for _, seconds in cars) / 3600


def compare(folder):
    build_road(folder)
    capacities = measure_capacities(folder)
    print(
        f"Capacities in SUMO, veh/h: {capacities.breakdown:.0f} beside the standing truck, "
        f"{capacities.towing:.0f} beside the tow, {capacities.full:.0f} out of a queue"
    )
    print("| Incident | Flow, veh/h | SUMO, veh-h (mean ± sd) | Model, veh-h | Difference |")
    print("|---|---|---|---|---|")
    for flow in FLOWS:
        undisturbed = {seed: total_hours(trips(folder, flow, seed)) for seed in SEEDS}
        for name, towed in (("Blocked lane", False), ("Blocked lane, then a tow", True)):
            losses = [
                total_hours(trips(folder, flow, seed, truck_xml(towed))) - undisturbed[seed] for seed in SEEDS
            ]
            ours = model_loss(folder / "site", capacities, flow, towed)
            simulated = f"{mean(losses):.1f} ± {stdev(losses):.1f}"
            print(
                f"| {name} | {flow} | {simulated} | {ours:.1f} | {ours / mean(losses) - 1:+.0%} |", flush=True
            )


if __name__ == "__main__":
    if not (shutil.which("sumo") and shutil.which("netconvert")):
        sys.exit("this needs SUMO on the PATH: pip install eclipse-sumo")
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(scratch))
