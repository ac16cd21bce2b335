"""Valhalla, for the benchmarks only. It needs a newer Python, so it gets a virtual environment of its own."""

import csv
import json
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from tests.benchmarks.own_process import usage_of
from tests.support.extracts import EXTRACTS, write_workshops

ENVIRONMENT = Path(__file__).parents[2] / ".venv-valhalla"
_REQUIREMENT = "pyvalhalla==3.9.*"
_PYTHON_VERSIONS = ("3.12", "3.13", "3.14")
_INSIDE = Path(__file__).with_name("valhalla_inside.py")


def build_tiles(extract, folder):
    """Build Valhalla's tiles in `folder` with one thread, and return what that took."""
    folder.mkdir()
    settings = folder / "valhalla.json"
    programs = _inside("configure", {"tiles": str(folder), "settings": str(settings)})
    command = ["valhalla_build_tiles", "--config", settings, "--concurrency", "1", extract]
    return usage_of(command, PATH=programs + os.pathsep + os.environ["PATH"])


def truck_matrix_seconds(alarms):
    """For each GPS alarm on Porto, the seconds that a warm Valhalla takes for two truck matrices.

    They are from the truck to the 12 workshops of `write_workshops`, and from those to the customer.
    The time is None where Valhalla refuses the request.
    """
    with tempfile.TemporaryDirectory() as scratch:
        sheet, tiles = Path(scratch, "workshops.csv"), Path(scratch, "tiles")
        write_workshops("porto", sheet)
        build_tiles(EXTRACTS / "porto.osm.pbf", tiles)
        request = {
            "settings": str(tiles / "valhalla.json"),
            "workshops": list(map(_location, csv.DictReader(sheet.read_text().splitlines()))),
            "trips": [
                [_location(each["location"]), _location(each["mission"]["customer"])] for each in alarms
            ],
        }
        return _inside("time_matrices", request)


def _location(place):
    return {"lat": float(place["lat"]), "lon": float(place["lon"])}


def _inside(job, arguments):
    # -I keeps this folder's valhalla.py from hiding the library.
    command = [_python(), "-I", _INSIDE, job]
    done = subprocess.run(command, input=json.dumps(arguments), stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


@cache
def _python():
    python, installed = ENVIRONMENT / "bin" / "python", ENVIRONMENT / ".installed"
    if not installed.exists():
        subprocess.run([_newer_python(), "-m", "venv", "--clear", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", _REQUIREMENT], check=True)
        installed.touch()
    return python


def _newer_python():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for version in _PYTHON_VERSIONS:
        for python in (shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")):
            # pyenv puts a stand-in on the path, which fails unless that version is the chosen one.
            if python and subprocess.run([python, "-V"], capture_output=True, check=False).returncode == 0:
                return python
    raise SystemExit(f"Valhalla needs Python {' or '.join(_PYTHON_VERSIONS)}, on the path or in pyenv")
