"""A matched part of a path: how much of each link it covers, and where it leaves the map."""

from typing import NamedTuple

from limphome.site.matching.links import LinkReader, Point, angle_deg, apart_m, bearing_deg
from limphome.site.matching.search import MAX_DETOUR, Way
from limphome.site.matching.stretches import straight_back, straight_on

MIN_TOUCH_M = 30  # a link at an end of a path needs this much of it, or most of its own length
_MOST_OF_A_LINK = 0.75
_MAX_BEYOND_DEG = 60  # from a road's last bearing to a point that lies beyond its end
_MAX_RUN_OUT_LINKS = 5_000


class Covered(NamedTuple):
    link: int
    metres: float


Piece = list[Covered]  # in driving order


def piece_of(reader: LinkReader, way: Way) -> Piece:
    shares = [1.0] * len(way.links)
    shares[0] -= way.start.share
    shares[-1] -= 1 - way.end.share
    return [
        Covered(link, share * reader.length_m(link)) for link, share in zip(way.links, shares, strict=True)
    ]


def length_m(piece: Piece) -> float:
    return sum(covered.metres for covered in piece)


def trimmed(reader: LinkReader, piece: Piece) -> list[int]:
    """Without a link that it barely touches at either end, since that may lie beyond a junction."""

    def is_touched(covered: Covered) -> bool:
        return covered.metres >= min(MIN_TOUCH_M, _MOST_OF_A_LINK * reader.length_m(covered.link))

    first = int(not is_touched(piece[0]))
    end = len(piece) - int(not is_touched(piece[-1]))
    kept = piece[first:end] or [max(piece, key=lambda covered: covered.metres)]
    return [covered.link for covered in kept]


def without_last_ramps(reader: LinkReader, piece: Piece) -> Piece:
    """Where the map ends at an exit, a line that goes on passes close to the ramp."""
    end = len(piece)
    while end and reader.road(piece[end - 1].link).kind.is_ramp:
        end -= 1
    return piece[:end]


def run_out(reader: LinkReader, link: int, beyond: Point, *, upstream: bool) -> Piece | None:
    """The links from this one to where the site's part of its road ends, in the order of the walk.

    None unless the point lies beyond that end.
    """
    far_node = reader.from_node if upstream else reader.to_node
    step = straight_back if upstream else straight_on
    start_m = apart_m(reader.node_point(far_node(link)), beyond)
    walked: Piece = []
    left_m = MAX_DETOUR * start_m
    while (following := step(reader, link)) is not None:
        link = following
        walked.append(Covered(link, reader.length_m(link)))
        left_m -= reader.length_m(link)
        if left_m < 0 or len(walked) > _MAX_RUN_OUT_LINKS:
            return None
    end = reader.node_point(far_node(link))
    outward_deg = reader.end_bearing_deg(link, at_start=upstream) + 180 * upstream
    lies_ahead = angle_deg(outward_deg, bearing_deg(end, beyond)) <= _MAX_BEYOND_DEG
    return walked if lies_ahead and apart_m(end, beyond) <= start_m else None
