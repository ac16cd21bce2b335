"""The vehicles that signs are read for."""

from typing import NamedTuple


class Vehicle(NamedTuple):
    modes: tuple[str, ...]  # OpenStreetMap's classes that it belongs to, the widest first
    weight_t: float
    height_m: float
    length_m: float
    width_m: float
    axle_load_t: float
    hazmat: bool = False


CAR = Vehicle(
    modes=("vehicle", "motor_vehicle", "motorcar"),
    weight_t=1.5,
    height_m=1.5,
    length_m=4.5,
    width_m=1.8,
    axle_load_t=0.8,
)
# Mappers use `motorcar` for the sign that bans every vehicle with two tracks, so it binds a truck too.
TRUCK = Vehicle(
    modes=(*CAR.modes, "hgv"), weight_t=40, height_m=4, length_m=16.5, width_m=2.55, axle_load_t=11.5
)
