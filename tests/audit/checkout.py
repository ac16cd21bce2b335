"""Run a checkout's command line, and keep what it gives until its code or its input changes."""

import csv
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tests.audit.trace import Json

_REFUSAL = re.compile(r"error: .*?, alarm (\S+): (.*)")
_SOME_WERE_REFUSED = 2


class Run(NamedTuple):
    folder: Path

    def answers(self) -> Iterator[Json]:
        with (self.folder / "answers.jsonl").open(encoding="utf-8") as file:
            yield from map(json.loads, file)

    def refusals(self) -> dict[str, str]:
        """The message for each alarm that was refused."""
        return dict(_REFUSAL.findall((self.folder / "decide.log").read_text(encoding="utf-8")))

    def site_rows(self, name: str) -> list[dict[str, str]]:
        path = self.folder / "site" / name
        if not path.exists():
            return []
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))


class Checkout:
    def __init__(self, root: Path, work: Path) -> None:
        self._source = root.resolve() / "worker"
        if not (self._source / "limphome").is_dir():
            raise SystemExit(f"{root} is not a checkout of limphome")
        own_python = root.resolve() / ".venv" / "bin" / "python"
        self._python = str(own_python) if own_python.exists() else sys.executable
        self._work = work

    def run(self, extract: Path, time_zone: str, workshops: list[Json], alarms: list[Json]) -> Run:
        """Import the extract, and decide the alarms on it."""
        digest = hashlib.sha256(json.dumps([time_zone, workshops, alarms]).encode())
        for path in (extract, *sorted(self._source.rglob("*.py"))):
            digest.update(path.read_bytes())
        folder = self._work / f"{extract.name.partition('.')[0]}-{digest.hexdigest()[:12]}"
        if (folder / "finished").exists():
            return Run(folder)

        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        with (folder / "workshops.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(workshops[0]))
            writer.writeheader()
            writer.writerows(workshops)
        (folder / "alarms.jsonl").write_text("".join(f"{json.dumps(alarm)}\n" for alarm in alarms))
        options = ["--out", "site", "--time-zone", time_zone, "--workshops", "workshops.csv"]
        self._call(folder, ["import", "osm", str(extract.resolve()), *options], "import.txt", (0,))
        decide = ["decide", "--site", "site", "alarms.jsonl", "--json"]
        self._call(folder, decide, "answers.jsonl", (0, _SOME_WERE_REFUSED))
        shutil.rmtree(folder / "cache", ignore_errors=True)
        (folder / "finished").touch()
        return Run(folder)

    def _call(self, folder: Path, arguments: list[str], output: str, good_codes: tuple[int, ...]) -> None:
        settings = {"PYTHONPATH": str(self._source), "LIMPHOME_CACHE_DIR": str(folder.resolve() / "cache")}
        log = folder / f"{arguments[0]}.log"
        with (folder / output).open("wb") as stdout, log.open("wb") as stderr:
            command = [self._python, "-m", "limphome", *arguments]
            result = subprocess.run(
                command, cwd=folder, env=os.environ | settings, stdout=stdout, stderr=stderr
            )
        if result.returncode not in good_codes:
            raise SystemExit(f"limphome {arguments[0]} failed:\n{log.read_text()[-2000:]}")
