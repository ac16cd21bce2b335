"""The `limphome` command with a worker that misbehaves on alarms whose id starts with a fault's name.

Run as `python -m tests.support.faulty worker`. The fault strikes only while the file that
LIMPHOME_TEST_FAULTS names exists, and each strike adds the alarm's id to that file.
"""

import os
import re
import signal
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from limphome.cli.main import main
from limphome.stages.answer import Draft

SWITCH = Path(os.environ["LIMPHOME_TEST_FAULTS"])


def wait_for_release():
    while SWITCH.exists():
        time.sleep(0.02)


FAULTS = {
    "crash": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "hang": lambda: re.fullmatch("(a|aa)+", "a" * 200 + "b"),  # and never lets go of the GIL
    "bug": lambda: 1 / 0,
    "slow": wait_for_release,
}


def faulty(prepare):
    def prepare_or_misbehave(site, alarm, *rest):
        fault = FAULTS.get(alarm.alarm_id.partition("-")[0])
        if fault and SWITCH.exists():
            with SWITCH.open("a") as strikes:
                strikes.write(f"{alarm.alarm_id}\n")
            fault()
        return prepare(site, alarm, *rest)

    return prepare_or_misbehave


if __name__ == "__main__":
    Draft.prepare = staticmethod(faulty(Draft.prepare))
    main(prog_name="limphome")
