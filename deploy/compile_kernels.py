"""Compile the model's kernels into NUMBA_CACHE_DIR, by doing what a worker does when it starts."""

import shutil
import tempfile
from importlib.resources import files
from pathlib import Path

import limphome
from limphome.site.storage.compiled import from_bytes, to_bytes
from limphome.stages.warm_up import warm_up

EXAMPLE = Path(str(files("limphome") / "example"))


def work_on(folder: Path) -> None:
    site = from_bytes(to_bytes(limphome.load_site(folder)))
    warm_up(site)
    limphome.decide(site, (EXAMPLE / "case1.json").read_bytes())


work_on(EXAMPLE)
# An imported map has rules on turning, which need kernels of their own.
with tempfile.TemporaryDirectory() as scratch:
    strict = Path(shutil.copytree(EXAMPLE, Path(scratch, "strict")))
    (strict / "config.csv").write_text("truck_rules\nstrict\n")
    work_on(strict)
