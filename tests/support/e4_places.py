"""Places on the E4 example, whose links are straight lines between its nodes."""

import csv
import math

from limphome.messages.road_place import RoadPlace
from tests.support import e4

with (e4.SITE / "node.csv").open() as file:
    _NODES = {row["node_id"]: (float(row["y_coord"]), float(row["x_coord"])) for row in csv.DictReader(file)}


def _along(link_id, share):
    start, end = (_NODES[node] for node in link_id.split("-"))
    return tuple(round(first + share * (last - first), 6) for first, last in zip(start, end, strict=True))


def point_on(link_id, share=0.5):
    (lat, lon), (end_lat, end_lon) = _along(link_id, 0), _along(link_id, 1)
    east = (end_lon - lon) * math.cos(math.radians(lat))
    return RoadPlace((_along(link_id, share),), round(math.degrees(math.atan2(east, end_lat - lat)) % 360))


def path_on(link_id):
    return RoadPlace((_along(link_id, 0.2), _along(link_id, 0.8)))


def update_at(link_id, minutes, **fields):
    """A `traffic` update by place, that long after case 1."""
    place = point_on(link_id)
    ((lat, lon),) = place.points
    location = {"lat": lat, "lon": lon, "heading_deg": place.heading_deg}
    return {"type": "traffic", "time": e4.at_minute(minutes), "location": location, **fields}
