"""`limphome run` on a store that fills up, and on a disk that does. Nothing acknowledged may be lost."""

import json
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import redis

from limphome.pipeline.store.embedded import EmbeddedStore
from tests.support import e4
from tests.support.gateways import Gateway
from tests.support.services import Service
from tests.support.stores import wait_until

DISK_MB = 40
ROOM_BYTES = 3_000_000
MAX_POSTS = 5000
SETTLING_S = 3  # for the news to reach every process


class FullStore:
    cause = "the store is full"

    def __init__(self, service):
        self.redis = service.redis

    def leave_little_room(self):
        self.redis.config_set("maxmemory", self.redis.info()["used_memory"] + ROOM_BYTES)

    def make_room(self):
        self.redis.config_set("maxmemory", 0)


class FullDisk:
    cause = "disk"

    def __init__(self, service):
        self.ballast = Path(service.settings["data_dir"], "ballast")

    def leave_little_room(self):
        self.ballast.write_bytes(bytes(DISK_MB * 2**20 - ROOM_BYTES))

    def make_room(self):
        self.ballast.unlink()


def run_out_of_room(folder, data_dir, shortage, full_for_s):
    """Returns the faults that were found, and figures about the run."""
    client = redis.Redis(unix_socket_path=str(EmbeddedStore(data_dir / "store").socket), protocol=2)
    with Service(client, folder, data_dir=data_dir, lease_s=2) as service:
        run = service.start("run", "--site", e4.SITE, "--concurrency", 1, "--serve", "--port", 0)
        gateway = Gateway(run)
        service.ask(e4.case(1))
        shortage = shortage(service)
        shortage.leave_little_room()
        acknowledged = ["case-1", *_post_until_refused(gateway)]

        time.sleep(SETTLING_S)
        log_bytes = len(run.output())
        with gateway.events(params={"after": "0"}) as events:
            pulse = next(events).data
        status = service.cli("status")
        ready = gateway.get("/readyz")
        said = {
            "the page": pulse.get("trouble", "") if not pulse["store"] else "",
            "status": status.stdout + status.stderr,
            "/readyz": ready.text if ready.status_code == 503 else "",
            "the log": run.output(),
        }
        time.sleep(full_for_s)
        log_bytes = len(run.output()) - log_bytes

        shortage.make_room()
        wait_until(lambda: gateway.get("/readyz").status_code == 200, "the service to be ready again")
        service.ask(e4.case(1, alarm_id="afterwards"))
        answered = Counter(each["alarm_id"] for each in service.answers())
        run.stop()
    faults = {
        "lost": [name for name in acknowledged if not answered[name]],
        "doubled": [name for name, count in answered.items() if count > 1],
        "does not give the cause": [name for name, text in said.items() if shortage.cause not in text],
    }
    figures = {"acknowledged": len(acknowledged), "log bytes": log_bytes}
    return {kind: names for kind, names in faults.items() if names}, figures


def _post_until_refused(gateway):
    for number in range(MAX_POSTS):
        alarm = e4.case(1, alarm_id=f"alarm-{number}", vehicle_id=f"truck-{number}")
        if gateway.post("/v1/alarms", json=alarm).status_code != 202:
            return
        yield alarm["alarm_id"]
    raise AssertionError(f"there was room for {MAX_POSTS} alarms")


def run_on_a_small_disk(folder, full_for_s):
    """In a mount namespace of its own, which needs no root. None where the system allows none."""
    if subprocess.run(["sh", "-c", "unshare -rm true"], capture_output=True).returncode:
        return None
    command = ["unshare", "-rm", sys.executable, "-m", __name__, str(folder), str(full_for_s)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    folder, seconds = Path(sys.argv[1]), float(sys.argv[2])
    disk = folder / "disk"
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={DISK_MB}m", "tmpfs", disk], check=True)
    output, sys.stdout = sys.stdout, sys.stderr
    print(json.dumps(run_out_of_room(folder, disk, FullDisk, seconds)), file=output)
