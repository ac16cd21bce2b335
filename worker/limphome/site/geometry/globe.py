"""Distances on the globe. Points are rows of (lat, lon)."""

import numpy as np

from limphome.model.arrays import Floats

EARTH_RADIUS_M = 6_371_008.8
M_PER_DEGREE = EARTH_RADIUS_M * np.pi / 180
UNITS_PER_DEGREE = 1e7  # stored points are whole numbers, good to a centimetre


def distance_m(a: Floats, b: Floats) -> Floats:
    """Along the great circle, by the haversine formula."""
    haversines = np.sin(np.radians(b - a) / 2) ** 2  # of the differences in lat and in lon
    lat_cosines = np.cos(np.radians(a[..., 0])) * np.cos(np.radians(b[..., 0]))
    haversine = haversines[..., 0] + lat_cosines * haversines[..., 1]
    metres: Floats = 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    return metres


def wrapped(degrees: Floats) -> Floats:
    """Into -180 to 180, so that a step across the date line is a short one."""
    return degrees - 360 * np.round(degrees / 360)


def flat_offsets_m(points: Floats, lat: float, lon: float) -> Floats:
    """Rows of (north, east), on a flat map that is centred on `lat` and `lon`."""
    return wrapped(points - (lat, lon)) * (M_PER_DEGREE, M_PER_DEGREE * np.cos(np.radians(lat)))
