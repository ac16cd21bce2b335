"""Run a command on one core, and measure its time and its peak memory."""

import json
import os
import resource
import subprocess
import sys
import time
from typing import NamedTuple


class Usage(NamedTuple):
    cpu_s: float
    elapsed_s: float
    peak_mb: float


def usage_of(command, **variables):
    """A child starts with its parent's peak memory, so a small process in between starts the command."""
    starter = [sys.executable, "-I", "-S", __file__, *map(str, command)]
    done = subprocess.run(starter, env=os.environ | variables, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stderr[-2000:]}")
    return Usage(**json.loads(done.stdout))


def _run(command):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    start_s = time.perf_counter()
    subprocess.run(command, stdout=sys.stderr, check=True)
    elapsed_s = time.perf_counter() - start_s
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak_bytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(cpu_s=used.ru_utime + used.ru_stime, elapsed_s=elapsed_s, peak_mb=peak_bytes / 1e6)


if __name__ == "__main__":
    print(json.dumps(_run(sys.argv[1:])._asdict()))
