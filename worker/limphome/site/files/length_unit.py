"""Finds lengths in the wrong unit, by comparing them with the coordinates.

Made-up coordinates fit their lengths badly too, so only a misfit by a unit's own factor is an error.
"""

import numpy as np

from limphome.model.arrays import Floats, Records
from limphome.site.files.config import KM_PER_UNIT, NO_CRS, Config
from limphome.site.files.nodes import Nodes
from limphome.site.problems import Problems

_PLURALS = {"km": "km", "mile": "miles", "meter": "metres", "foot": "feet"}
_MIN_MEASURABLE_KM = 0.002
_LARGE_UNIT_FACTOR = 100  # km against metres is a large factor, and km against miles is not
_IMPOSSIBLE_RATIO = 0.05  # of a road's length to its length on the map
_MIN_NATIONAL_GRID_COORDINATE = 20_000


def fits_the_map(lengths: Floats, drawn_km: Floats, xy: Floats, config: Config, problems: Problems) -> bool:
    """False if the coordinates are only a diagram. Reports lengths that look to be in another unit."""
    measurable = (lengths > 0) & (drawn_km > _MIN_MEASURABLE_KM)
    if not measurable.any():
        return True
    units_per_km = lengths[measurable] / drawn_km[measurable]
    ratio = float(np.median(units_per_km)) * config.km_per_unit
    if 0.9 <= ratio <= 1.4:
        return True

    # Degrees with at most one decimal were probably made up.
    looks_made_up = config.crs is None and np.allclose(xy * 10, np.round(xy * 10), rtol=0, atol=1e-6)
    misfit = f"lengths read as {_PLURALS[config.length_unit]} are {ratio:.4g} times the distances on the map"
    if unit := _likely_unit(units_per_km, config, looks_made_up):
        problems.error(
            "link.csv",
            f"{misfit}, so length is probably in {_PLURALS[unit]}: {_advice(unit)}."
            f" If the coordinates are only a diagram, set crs to {NO_CRS} there",
        )
        return True
    if 0.5 <= ratio <= 2:
        return True
    if ratio < _IMPOSSIBLE_RATIO or (looks_made_up and (xy % 1 == 0).all()):
        return False
    problems.warn("link.csv", f"{misfit}: check long_length and crs in config.csv")
    return True


def check_against_national_grid(nodes: Nodes, rows: Records, config: Config, problems: Problems) -> None:
    """A national grid counts in metres or feet, so lengths that match its numbers are not km or miles."""
    steps = nodes.xy[rows["from_node"]] - nodes.xy[rows["to_node"]]
    distances = np.hypot(steps[:, 0], steps[:, 1])
    measurable = (rows["length"] > 0) & (distances > 0)
    if config.length_unit in ("meter", "foot") or not measurable.any():
        return
    typical_coordinate = np.nanmedian(np.abs(nodes.xy).max(axis=1))
    if typical_coordinate < _MIN_NATIONAL_GRID_COORDINATE:
        return
    ratio = np.median(rows["length"][measurable] / distances[measurable])
    if 0.8 <= ratio <= 2:
        cause = "length is in the unit of the coordinates, probably metres or feet"
        advice = _advice("meter or foot")
        problems.error("link.csv", f"{cause}, and not in {_PLURALS[config.length_unit]}: {advice}")


def _likely_unit(units_per_km: Floats, config: Config, looks_made_up: bool) -> str | None:
    """Another unit in which the lengths would fit the map."""
    for unit, km_per_unit in KM_PER_UNIT.items():
        if unit == config.length_unit:
            continue
        factor = km_per_unit / config.km_per_unit
        # Made-up coordinates make any length look too short, so only one that is too long counts there.
        if looks_made_up and factor > 1:
            continue
        low, median, high = np.percentile(units_per_km * km_per_unit, [15, 50, 85])
        if max(factor, 1 / factor) >= _LARGE_UNIT_FACTOR:
            fits = 0.6 <= median <= 1.9
        else:
            # A factor like 1.6 could be winding roads or rough coordinates, unless nearly all links agree.
            links_agree = len(units_per_km) >= 4 and low >= 0.85 and high <= 1.35
            fits = links_agree and 0.95 <= median <= 1.2 and not looks_made_up
        if fits:
            return unit
    return None


def _advice(unit: str) -> str:
    return f"set long_length to {unit} in config.csv (a header row with long_length, and the unit below it)"
