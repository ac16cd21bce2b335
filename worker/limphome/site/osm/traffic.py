"""A starter traffic.csv: a guess from each road's class and lanes, to be replaced by counts."""

from collections.abc import Iterable

from limphome.site.osm.tables import CsvRows
from limphome.site.usual_week import SHARES_BY_HOUR

# Vehicles an hour in one lane at the weekday peak: from 65% of capacity on a motorway to 4% on a street.
_PEAK_LANE_VPH = {
    "motorway": 1500,
    "trunk": 1100,
    "primary": 750,
    "secondary": 500,
    "tertiary": 250,
    "unclassified": 80,
    "residential": 40,
}
_RAMP_SHARE = 0.5


def starter_rows(types_and_lanes: Iterable[tuple[str, int]]) -> CsvRows:
    """Profiles for each (facility type, lanes)."""
    yield "link_id", "facility_type", "lanes", "days", "time", "flow", "source"
    for facility_type, lanes in sorted(set(types_and_lanes)):
        road_class = facility_type.removesuffix("_link")
        peak_vph: float = lanes * _PEAK_LANE_VPH[road_class]
        is_ramp = facility_type != road_class
        if is_ramp:
            peak_vph *= _RAMP_SHARE
        for days, shares in SHARES_BY_HOUR.items():
            for hour, share in shares.items():
                yield "", facility_type, lanes, days, f"{hour:02}:00", round(peak_vph * share), "guess"
