"""Compile the model's kernels into NUMBA_CACHE_DIR, by doing what a worker does when it starts."""

from importlib.resources import files

import limphome
from limphome.site.storage.compiled import from_bytes, to_bytes
from limphome.stages.warm_up import warm_up

example = files("limphome") / "example"
site = from_bytes(to_bytes(limphome.load_site(str(example))))
warm_up(site)
limphome.decide(site, (example / "case1.json").read_bytes())
