"""Compile the model's kernels into NUMBA_CACHE_DIR, by doing what a worker does when it starts."""

import shutil
import tempfile
from importlib.resources import files
from pathlib import Path
from unittest.mock import patch

import limphome
from limphome.model.areas import choice
from limphome.model.rescue import reach
from limphome.site.storage.compiled import from_bytes, to_bytes
from limphome.stages.warm_up import warm_up

EXAMPLE = Path(str(files("limphome") / "example"))


def work_on(folder: Path) -> None:
    site = from_bytes(to_bytes(limphome.load_site(folder)))
    warm_up(site)
    limphome.decide(site, (EXAMPLE / "case1.json").read_bytes())


work_on(EXAMPLE)
# An imported map has rules on turning, which need kernels of their own. So has a large one.
with tempfile.TemporaryDirectory() as scratch:
    strict = Path(shutil.copytree(EXAMPLE, Path(scratch, "strict")))
    (strict / "config.csv").write_text("truck_rules\nstrict\n")
    work_on(strict)
    with patch.object(choice, "WHOLE_MAP_LINKS", 0), patch.multiple(reach, FEW_SERVICES=0, FEW_LINKS=0):
        work_on(strict)
