"""Match a path, told by its two ends or as a full line, to links in driving order."""

from limphome.messages.road_place import RoadPlace
from limphome.site.matching.links import LinkReader
from limphome.site.matching.nearby import MAX_DISTANCE_M, links_near, of_the_road, point_text, why_none
from limphome.site.matching.results import Cause, Match, Mismatch
from limphome.site.matching.search import Leg, first_ways


def match_path(reader: LinkReader, place: RoadPlace) -> Match | Mismatch:
    ends = [place.points[0], place.points[-1]]
    spots = []
    for point in ends:
        nearby = links_near(reader, point, MAX_DISTANCE_M, place.road)
        spots.append(of_the_road(nearby, place))
        if not spots[-1]:
            return why_none(nearby, place, point, MAX_DISTANCE_M)
    ways = Leg(reader, place, list(place.points)).extend(first_ways(spots[0], place), spots[1])
    if not ways:
        return Mismatch(Cause.NO_WAY_BETWEEN, f"No road leads on from {point_text(ends[0])}.")
    return Match((ways[0].links,), max(ways[0].start.distance_m, ways[0].end.distance_m))
