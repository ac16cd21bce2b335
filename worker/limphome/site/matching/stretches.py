"""The stretch of a carriageway on which one detector's reading holds."""

from collections.abc import Callable, Iterator

from limphome.site.geometry.snap import links_into
from limphome.site.matching.links import LinkReader, Road
from limphome.site.site import Site

MAX_REACH_KM = 3.0  # each way, beyond the link itself
_MAX_TURN_DEG = 100
_MAX_UNNAMED_TURN_DEG = 45
_MIN_WAY_BACK_DEG = 135


def stretch_of(site: Site, link: int, reach_km: float = MAX_REACH_KM) -> tuple[int, ...]:
    """The link with those before and after it, in driving order, up to the junctions that matter.

    A further link belongs to it if its middle is within `reach_km` of the link.
    """
    if not site.roads.geometry.usable:
        return (link,)
    reader = LinkReader(site.roads)
    taken = {link}

    def within_reach(links: Iterator[int]) -> Iterator[int]:
        left_m = 1000 * reach_km
        for each in links:
            if each in taken or reader.length_m(each) / 2 > left_m:
                return
            left_m -= reader.length_m(each)
            taken.add(each)
            yield each

    ahead = list(within_reach(_downstream(reader, link)))
    behind = list(within_reach(_upstream(reader, link)))
    return (*reversed(behind), link, *ahead)


def straight_on(reader: LinkReader, link: int) -> int | None:
    """The link on which the same road goes on."""
    return _straightest(reader, link, reader.onward(link), lambda onward: reader.turn_deg(link, onward))


def straight_back(reader: LinkReader, link: int) -> int | None:
    """The link from which the same road comes."""
    return _straightest(
        reader, link, links_before(reader, link), lambda before: reader.turn_deg(before, link)
    )


def _straightest(
    reader: LinkReader, link: int, neighbours: list[int], turn_deg: Callable[[int], float]
) -> int | None:
    road = reader.road(link)
    options = [each for each in neighbours if road.continues(reader.road(each))]
    if not options or (len(options) == 1 and road.label):
        return options[0] if options else None
    best = min(options, key=turn_deg)
    return best if turn_deg(best) <= (_MAX_TURN_DEG if road.label else _MAX_UNNAMED_TURN_DEG) else None


def links_before(reader: LinkReader, link: int) -> list[int]:
    """The links that lead into it, but for the way back."""
    arriving = links_into(reader.roads, reader.from_node(link)).tolist()
    return [each for each in arriving if not reader.are_twins(each, link)]


def _downstream(reader: LinkReader, link: int) -> Iterator[int]:
    while (onward := _next_with_same_traffic(reader, link)) is not None:
        link = onward
        yield link


def _upstream(reader: LinkReader, link: int) -> Iterator[int]:
    while True:
        before = links_before(reader, link)
        earlier = next((each for each in before if _next_with_same_traffic(reader, each) == link), None)
        if earlier is None:
            return
        link = earlier
        yield link


def _next_with_same_traffic(reader: LinkReader, link: int) -> int | None:
    """None if a road that matters joins or leaves at the link's end."""
    road = reader.road(link)
    leaving = [
        out
        for out in reader.onward(link)
        if _matters(reader.road(out), road) and not _is_way_back(reader, link, out)
    ]
    if len(leaving) != 1 or reader.turn_deg(link, leaving[0]) > _MAX_TURN_DEG:
        return None
    (onward,) = leaving
    next_road = reader.road(onward)
    if not (road.continues(next_road) or road.kind == next_road.kind):
        return None
    # Seen from both sides, so that a street's reading never runs on into a main road.
    joining = [
        each
        for each in links_before(reader, onward)
        if _matters(reader.road(each), next_road) and not _is_way_back(reader, each, onward)
    ]
    return onward if joining == [link] else None


def _is_way_back(reader: LinkReader, link: int, onward: int) -> bool:
    """As where a road divides into two carriageways."""
    road = reader.road(link)
    is_same_road = not road.kind.is_ramp and road.continues(reader.road(onward))
    return is_same_road and reader.turn_deg(link, onward) > _MIN_WAY_BACK_DEG


def _matters(other: Road, road: Road) -> bool:
    """Whether enough of the road's traffic may turn off to the other, or come from it."""
    is_motorway = road.kind.rank == 0
    return is_motorway or road.kind.is_side_street or not other.kind.is_side_street
