"""What one position update and one alarm cost each process on Porto, for the sizing in the manual."""

import tempfile
from pathlib import Path

import psutil

import limphome
from tests.support.extracts import gps_alarms, import_extract
from tests.support.services import loaded_service

POSITIONS, ALARMS = 20_000, 100


def cpu_s(process):
    return sum(sum(each.cpu_times()[:2]) for each in [psutil.Process(process.popen.pid), *process.children()])


def cost_of(service, ingress, worker, stream, messages):
    def totals():
        info = service.redis.info()
        return (
            info["used_cpu_sys"] + info["used_cpu_user"],
            cpu_s(ingress),
            cpu_s(worker),
            info["used_memory"],
        )

    before = totals()
    for start in range(0, len(messages), 100):
        service.write(stream, *messages[start : start + 100])
    service.wait_settled()
    store_s, ingress_s, worker_s, size = (
        (b - a) / len(messages) for a, b in zip(before, totals(), strict=True)
    )
    times = f"store {store_s * 1e3:.3f} ms, ingress {ingress_s * 1e3:.2f} ms, worker {worker_s * 1e3:.1f} ms"
    return f"{times}, {size:,.0f} B"


def main():
    with tempfile.TemporaryDirectory() as folder:
        porto = import_extract("porto", Path(folder, "porto"))
        alarms = gps_alarms(limphome.load_site(porto), 1000)
        positions = [
            {"type": "position", "vehicle_id": f"fleet-{number}"}
            | {field: alarms[number % len(alarms)][field] for field in ("time", "location")}
            for number in range(POSITIONS)
        ]
        later = [position | {"time": "2026-03-11T00:00:00Z"} for position in positions]
        with loaded_service(folder, porto) as service:
            processes = service.start("ingress"), service.start_worker(2)
            service.ask(alarms[-1])
            print("A vehicle's first position:", cost_of(service, *processes, "state", positions))
            print("A later position:", cost_of(service, *processes, "state", later))
            print("An alarm in a backlog:", cost_of(service, *processes, "alarms", alarms[:ALARMS]))


if __name__ == "__main__":
    main()
