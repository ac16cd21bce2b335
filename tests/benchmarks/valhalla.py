"""Set the length of baseline routes beside Valhalla's truck routes between the same points."""

import csv
import statistics
import sys
import tempfile
from pathlib import Path

import limphome
from tests.support.extracts import EXTRACTS, import_extract

# Valhalla's default truck. Its life is long, as only the route counts here.
ALARM = {
    "alarm_id": "route",
    "vehicle_id": "truck",
    "time": "2026-03-10T10:00:00Z",
    "vehicle": {"height_m": 4.11, "weight_t": 21.77},
    "remaining_life": {"distribution": "normal", "mean": 5000, "std": 10, "unit": "km"},
}


def baseline_km(site, route):
    start, end = ({axis: float(route[f"{at}_{axis}"]) for axis in ("lat", "lon")} for at in ("from", "to"))
    mission = {"customer": end, "deadline": "2026-03-10T20:00:00Z"}
    answer = limphome.decide(site, ALARM | {"location": start, "mission": mission})
    return next(each.first_route.km for each in answer.decisions if each.id == answer.baseline)


def compare(name, site):
    """Prints the figures, and returns whether they meet the aims. A refused route counts as a miss."""
    with (EXTRACTS / f"{name}_truck_routes.csv").open() as file:
        routes = dict(enumerate(csv.DictReader(file), 2))
    ratios = {}
    for row, route in routes.items():
        try:
            ratios[row] = baseline_km(site, route) / float(route["km"])
        except limphome.MessageError as error:
            print(f"  row {row}: {error.reason}: {error}")
    close = sum(abs(ratio - 1) <= 0.15 for ratio in ratios.values()) / len(routes)
    median = statistics.median(ratios.values())
    print(f"{name}: {close:.0%} of {len(routes)} routes within 15% (aim 75%), median ratio {median:.3f}")
    for row in sorted(ratios, key=lambda row: -abs(ratios[row] - 1))[:5]:
        print(f"  row {row}: {ratios[row]:.2f} times Valhalla's {routes[row]['km']} km")
    return close >= 0.75 and abs(median - 1) <= 0.05


def main():
    if not EXTRACTS.is_dir():
        sys.exit(f"needs the extracts in {EXTRACTS}")
    with tempfile.TemporaryDirectory() as folder:
        met = [
            compare(name, limphome.load_site(import_extract(name, Path(folder, name))))
            for name in ("rnv", "imperial")
        ]
    if not all(met):
        sys.exit("an aim was missed")


if __name__ == "__main__":
    main()
