"""Finds lengths in the wrong unit, by comparing them with the coordinates.

Made-up coordinates fit their lengths badly too, so only a misfit by a unit's own factor is an error.
"""

import numpy as np

from limphome.model.arrays import Floats, Records
from limphome.site.files.config import KM_PER_UNIT, NO_CRS, Config
from limphome.site.files.nodes import Nodes
from limphome.site.problems import Problems

_PLURALS = {"km": "km", "mile": "miles", "meter": "metres", "foot": "feet"}
_FAR_FACTOR = 100
_IMPOSSIBLE_RATIO = 0.05  # of a road's length to the distance between its ends


def fits_the_map(lengths: Floats, drawn_km: Floats, xy: Floats, config: Config, problems: Problems) -> bool:
    """False if the coordinates are only a diagram."""
    measurable = (lengths > 0) & (drawn_km > 0.002)
    if not measurable.any():
        return True
    units_per_km = lengths[measurable] / drawn_km[measurable]
    ratio = float(np.median(units_per_km)) * config.km_per_unit
    if 0.9 <= ratio <= 1.4:
        return True
    on_grid = config.crs is None and np.allclose(xy * 10, np.round(xy * 10), rtol=0, atol=1e-6)
    size = f"lengths read as {_PLURALS[config.length_unit]} are {ratio:.4g} times the distances on the map"
    if unit := _likely_unit(units_per_km, config, on_grid):
        problems.error(
            "link.csv",
            f"{size}, so length is probably in {_PLURALS[unit]}: {_cure(unit)}."
            f" If the coordinates are only a diagram, set crs to {NO_CRS} there",
        )
    elif not 0.5 <= ratio <= 2:
        if ratio < _IMPOSSIBLE_RATIO or (on_grid and (xy % 1 == 0).all()):
            return False
        problems.warn("link.csv", f"{size}: check long_length and crs in config.csv")
    return True


def check_against_grid(nodes: Nodes, rows: Records, config: Config, problems: Problems) -> None:
    """A national grid counts in metres or feet, so lengths that match its numbers are not km or miles."""
    apart = np.hypot(*(nodes.xy[rows["from_node"]] - nodes.xy[rows["to_node"]]).T)
    measurable = (rows["length"] > 0) & (apart > 0)
    if config.km_per_unit < 1 or not measurable.any() or np.nanmedian(np.abs(nodes.xy).max(axis=1)) < 20_000:
        return
    if 0.8 <= np.median(rows["length"][measurable] / apart[measurable]) <= 2:
        cause = "length is in the unit of the coordinates, probably metres or feet"
        problems.error(
            "link.csv", f"{cause}, and not in {_PLURALS[config.length_unit]}: {_cure('meter or foot')}"
        )


def _likely_unit(units_per_km: Floats, config: Config, on_grid: bool) -> str | None:
    for unit, km in KM_PER_UNIT.items():
        # Grid coordinates make any length look too short, so only one that is far too long counts there.
        if unit == config.length_unit or (on_grid and km > config.km_per_unit):
            continue
        low, middle, high = np.percentile(units_per_km * km, [15, 50, 85])
        if not 1 / _FAR_FACTOR < km / config.km_per_unit < _FAR_FACTOR:
            if 0.6 <= middle <= 1.9:
                return unit
        # A factor like 1.6 could be winding roads or rough coordinates, unless nearly all links agree.
        elif (
            not on_grid and len(units_per_km) >= 4 and low >= 0.85 and 0.95 <= middle <= 1.2 and high <= 1.35
        ):
            return unit
    return None


def _cure(unit: str) -> str:
    return f"set long_length to {unit} in config.csv (a header row with long_length, and the unit below it)"
