"""Record what a release stores and offers: `python -m tests.compatibility.record VERSION`."""

import base64
import json
import shutil
import sys
import tempfile
from pathlib import Path

from limphome.site.reader import load_site
from limphome.site.storage import compiled
from tests.compatibility.surface import surface
from tests.support import e4, vendors
from tests.support.services import loaded_service
from tests.support.stores import wait_until

SAMPLES = Path(__file__).with_name("samples")
# Streams are trimmed and alarms closed by age, so the sample is made and opened with the longest limits.
FOR_YEARS = {"retention_h": 24 * 3660, "open_h": 24 * 3660}


def record(version):
    names = {
        "store": f"store-{version}.json",
        "folder": f"site-{version}",
        "site": f"compiled-{version}.site",
    }
    paths = {kind: SAMPLES / name for kind, name in names.items()}
    if any(path.exists() for path in paths.values()):
        sys.exit(f"the samples of version {version} exist, and stand for what users have stored")
    shutil.copytree(e4.SITE, paths["folder"])
    paths["site"].write_bytes(compiled.to_bytes(load_site(e4.SITE)))
    paths["store"].write_text(json.dumps(_busy_store(), indent=1) + "\n")
    (SAMPLES / f"surface-{version}.txt").write_text("".join(f"{line}\n" for line in sorted(surface())))


def _busy_store():
    """Answers, a dead letter, cached state, a feed's fault, an alarm in flight and one that is unread."""
    with tempfile.TemporaryDirectory() as folder, loaded_service(folder, **FOR_YEARS) as service:
        ingress, worker = service.start("ingress"), service.start_worker()
        known = {"vehicle_id": "truck-2", "time": e4.case(1)["time"]}
        position = {"type": "position", "location": e4.case(1)["location"], **known}
        service.write("state", *e4.updates(), position, vendors.MISSION | known)
        service.ask(e4.case(1, vehicle_id="truck-1"))
        service.write("alarms", b"not JSON")
        service.cli("send", "--from", "traccar", "-", stdin=json.dumps(vendors.traccar()))
        service.wait_settled()
        worker.stop()
        service.write("alarms", {"alarm_id": "in-flight", "remaining_life": e4.normal_life(280, 70), **known})
        wait_until(lambda: service.redis.zcard(service.key("ready")), "the alarm to be admitted")
        ingress.stop()
        service.write("alarms", e4.case(2, vehicle_id="truck-3"))
        _rename_consumers(service)
        keys = sorted(service.redis.keys())
        return {key.decode(): base64.b64encode(service.redis.dump(key)).decode() for key in keys}


def _rename_consumers(service):
    """Their names hold this machine's."""
    for stream in map(service.key, ("alarms", "state")):
        consumers = service.redis.xinfo_consumers(stream, "limphome")
        service.redis.xautoclaim(stream, "limphome", "ingress", 0)
        for consumer in consumers:
            service.redis.xgroup_delconsumer(stream, "limphome", consumer["name"])


if __name__ == "__main__":
    record(int(sys.argv[1]))
