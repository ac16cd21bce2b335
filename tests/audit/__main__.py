"""Replay the routes for seeded alarms against the raw maps. It exits 1 if an extract fails."""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.audit.audit import audit
from tests.audit.checkout import Checkout
from tests.audit.report import summary, write_findings

REPOSITORY = Path(__file__).parents[2]
TIME_ZONES = {
    "heidelberg": "Europe/Berlin",
    "porto": "Europe/Lisbon",
    "rnv": "Europe/Berlin",
    "imperial": "America/Los_Angeles",
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.audit", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="EXTRACT", help=f"some of {', '.join(TIME_ZONES)}")
    parser.add_argument("--checkout", type=Path, default=REPOSITORY, help="the limphome to judge")
    parser.add_argument("--extracts", type=Path, default=REPOSITORY.parent / "shared" / "data" / "osm")
    parser.add_argument("--work", type=Path, help="a folder in which to keep sites and answers between runs")
    parser.add_argument("--alarms", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    arguments.names = arguments.names or list(TIME_ZONES)
    for name in arguments.names:
        if name not in TIME_ZONES:
            parser.error(f"{name} is not one of {', '.join(TIME_ZONES)}")
        if not (arguments.extracts / f"{name}.osm.pbf").is_file():
            parser.error(f"needs {name}.osm.pbf in {arguments.extracts}")
    if arguments.alarms < 1:
        parser.error("--alarms must be at least 1")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    checkout = Checkout(
        arguments.checkout, arguments.work or Path(tempfile.mkdtemp(prefix="limphome-audit-"))
    )
    failed = []
    for name in arguments.names:
        extract = arguments.extracts / f"{name}.osm.pbf"
        result = audit(checkout, extract, TIME_ZONES[name], arguments.alarms, arguments.seed)
        print(*summary(name, result), f"  Every finding: {write_findings(result)}\n", sep="\n", flush=True)
        if not result.passed:
            failed.append(name)
    if failed:
        sys.exit(f"The audit failed on {', '.join(failed)}.")


if __name__ == "__main__":
    main()
