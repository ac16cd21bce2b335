"""From a site's own coordinates to points on the globe."""

from collections.abc import Callable

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.site.files.config import NO_CRS, Config
from limphome.site.geometry.globe import UNITS_PER_DEGREE
from limphome.site.problems import Problems, quoted

Projection = Callable[[Floats], Floats]  # rows of (x, y) to rows of (lat, lon)


def lat_lon_of(lon_lat: Floats) -> Floats:
    return lon_lat[:, ::-1]


def projection_of(config: Config, problems: Problems) -> Projection | None:
    """None if the coordinates are no places."""
    if config.crs is None:
        return lat_lon_of
    if config.crs == NO_CRS:
        return None
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(config.crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        advice = f"give an EPSG code such as 4326, or {NO_CRS} for a diagram"
        problems.error("config.csv", f"crs {quoted(config.crs)} is unknown: {advice}", config.row)
        return None

    def project(xy: Floats) -> Floats:
        lons, lats = transformer.transform(xy[:, 0], xy[:, 1])
        return np.column_stack((lats, lons))

    return project


def on_globe(lat_lon: Floats) -> Bools:
    return (np.abs(lat_lon[:, 0]) <= 90) & (np.abs(lat_lon[:, 1]) <= 180)


def to_stored_units(lat_lon: Floats) -> Ints:
    """A point that is not on the globe becomes 0, 0."""
    degrees = np.where(on_globe(lat_lon)[:, None], lat_lon, 0)
    return np.round(degrees * UNITS_PER_DEGREE).astype(np.int32)
