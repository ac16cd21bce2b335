"""The lines that nobody crosses on the way from a road to a yard."""

import numpy as np

from limphome.site.osm.driveways import SideLines
from limphome.site.osm.extract import Extract
from limphome.site.osm.roads import is_off_ground, obstacle_kind
from limphome.site.surroundings import LineKind

_SHORTEST_FENCE_KM = 0.05  # one can walk round less


def obstacle_lines(extract: Extract) -> SideLines:
    on_ground = extract.roads.judged(lambda tags: tags["highway"] == "motorway" and not is_off_ground(tags))
    motorways = extract.roads.lines.take(np.flatnonzero(on_ground))
    motorway_kinds = np.full(len(motorways), LineKind.MOTORWAY, np.int32)
    return SideLines.unjoined(motorways, motorway_kinds).followed_by(_between_gates(extract))


def _between_gates(extract: Extract) -> SideLines:
    """The side of a yard that has the gate is left open."""
    gates = [
        point
        for point, tags in extract.node_tags.items()
        if tags.get("barrier", "").endswith(("gate", "entrance"))
    ]
    lines = extract.obstacles.lines
    kinds = extract.obstacles.judged(obstacle_kind, np.int32)
    at_gate = extract.points.mask(gates)[lines.points] & np.repeat(kinds == LineKind.FENCE, lines.sizes)
    lines, obstacle = lines.stretches(~at_gate)
    kinds = kinds[obstacle]
    kept = np.flatnonzero(
        (kinds != LineKind.FENCE) | (lines.lengths_km(extract.points) >= _SHORTEST_FENCE_KM)
    )
    return SideLines.unjoined(lines.take(kept), kinds[kept])
