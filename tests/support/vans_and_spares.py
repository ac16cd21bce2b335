"""Vans, spare trucks and drivers' hours, on the E4 site and on imported ones."""

import csv
import random
import shutil
from datetime import datetime
from pathlib import Path

import limphome
from tests.support import e4, extracts

MENDABLE = {"code": "HOSE"}
RED_AND_MENDABLE = {"code": "HOSE", "lamp": "red"}
START = datetime.fromisoformat(e4.at_minute(0))


def e4_site(folder, *, vans=None, share="", spares=None, workshops=None, **files):
    """`vans` are workshops' ids, and `spares` the rows under spare_id, node_id, ready_h and handover_h."""
    cells = {name: dict(changes) for name, changes in (workshops or {}).items()}
    for name in vans or ():
        cells.setdefault(name, {})["has_van"] = "yes"
    if spares:
        files["spares"] = "\n".join(["spare_id,node_id,ready_h,handover_h", *spares, ""])
    files.setdefault("faults", _faults_csv(roadside_repair_h=1.5, share=share))
    return limphome.load_site(e4.copy_site(folder, workshops=e4.edited("workshops", cells), **files))


def everything(site, alarm, *updates, search="auto"):
    return limphome.decide(site, alarm, updates, all_decisions=True, search=search)


def the(answer, strategy, workshop_id=None, **fields):
    """The cheapest such decision. It has no spare, lay-by or reduced speed unless `fields` say so."""
    wanted = {"strategy": strategy, "spare_id": None, "stop_id": None, "speed_kmh": None} | fields
    if workshop_id:
        wanted["workshop_id"] = workshop_id
    found = [each for each in answer.decisions if all(getattr(each, name) == wanted[name] for name in wanted)]
    return min(found, key=lambda each: each.cost, default=None)


def clock(time):
    """`14:18`, and on the day after case 1 `01:18+1`."""
    days = (time.date() - START.date()).days
    return f"{time:%H:%M}" + (f"+{days}" if days else "")


def entries(decision, actor="truck"):
    return [
        (each.kind, clock(each.start), clock(each.end)) for each in decision.timeline if each.actor == actor
    ]


def warning(answer, code):
    return next((each.message for each in answer.warnings if each.code == code), None)


def spare_update(minutes, spare_id="S1", **fields):
    return {"type": "spare", "spare_id": spare_id, "time": e4.at_minute(minutes), **fields}


def driver_update(minutes, vehicle_id="truck-17", rules="eu", **clocks):
    return e4.of_truck("driver", minutes, vehicle_id, driver={"rules": rules, **clocks})


def with_ways_out(plain_folder, folder, *, spares=3, seed=1):
    """A copy of an imported site, with a van at every third workshop and spares beside random roads."""
    folder = Path(shutil.copytree(plain_folder, folder))
    with (folder / "workshops.csv").open(encoding="utf-8-sig", newline="") as file:
        shops = [row | {"has_van": number % 3 == 0} for number, row in enumerate(csv.DictReader(file))]
    with (folder / "workshops.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(shops[0]))
        writer.writeheader()
        writer.writerows(shops)
    (folder / "faults.csv").write_text(_faults_csv(roadside_repair_h=1, share=0.8))
    alarms = extracts.gps_alarms(limphome.load_site(plain_folder), spares, seed + 500)
    yards = [alarm["mission"]["customer"] for alarm in alarms]
    rows = (f"S{number},{yard['lat']},{yard['lon']},0.25\n" for number, yard in enumerate(yards, 1))
    (folder / "spares.csv").write_text("spare_id,lat,lon,ready_h\n" + "".join(rows))
    return folder


def calling_on_all_three(alarms, seed=1):
    """With a fault that a van can mend, and a driver at some point of a day."""
    rng = random.Random(seed)
    for alarm in alarms:
        driving_left_h = rng.uniform(0.2, 9)
        driver = {
            "rules": rng.choice(["eu", "us"]),
            "until_break_h": round(rng.uniform(0, 3), 2),
            "driving_left_h": round(driving_left_h, 2),
            "duty_left_h": round(driving_left_h + rng.uniform(0, 4), 2),
        }
        yield alarm | {"fault": MENDABLE | alarm.get("fault", {}), "driver": driver}


def _faults_csv(roadside_repair_h, share):
    return (
        "code,distribution,unit,mean,std,roadside_repair_h,roadside_share\n"
        f"HOSE,normal,km,280,70,{roadside_repair_h},{share}\n"
    )
