"""Match a path, told by its two ends or as a full line, to links in driving order."""

import math
from collections.abc import Callable
from itertools import chain, groupby, pairwise
from typing import NamedTuple

from limphome.messages.road_place import RoadPlace
from limphome.site.matching import pieces
from limphome.site.matching.links import LinkReader, Point, apart_m
from limphome.site.matching.nearby import (
    MAX_DISTANCE_M,
    Nearby,
    is_in_reach,
    links_near,
    of_the_road,
    point_text,
    road_text,
    why_none,
    widest_median_m,
)
from limphome.site.matching.pieces import Covered, Piece
from limphome.site.matching.results import Cause, Match, Mismatch
from limphome.site.matching.road_numbers import Agreement
from limphome.site.matching.search import DETOUR_ALLOWANCE_M, Budget, Leg, Way, doubt_cost, first_ways
from limphome.site.matching.waypoints import SpotFinder, Waypoint, waypoints_of

MAX_DETOUR_OVER_SEVERAL_ROADS = 2.0  # times the distance between two ends
MIN_PIECE_M = 100  # of a path that is partly off the site's roads

_ON_A_RAMP_M = 10
_DOUBTFUL_DETOUR = 1.15
_CLEARLY_CHEAPER = 150  # in the costs of the search


class _Run(NamedTuple):
    """Waypoints that roads lead through without a break."""

    first: Waypoint
    last: Waypoint
    ways: list[Way]  # the best first


def match_path(reader: LinkReader, place: RoadPlace) -> Match | Mismatch:
    line = list(place.points)
    found = _match_line(reader, place, line)
    if not place.both_directions:
        return found
    if isinstance(found, Mismatch):  # a line that stands for both may be drawn either way round
        line = line[::-1]
        turned = _match_line(reader, place, line)
        if isinstance(turned, Mismatch):
            return found
        found = turned
    opposite = _opposite(reader, place, line, found.links)
    return found._replace(directions=(*found.directions, opposite)) if opposite else found


def _match_line(reader: LinkReader, place: RoadPlace, line: list[Point]) -> Match | Mismatch:
    def spots_near(point: Point) -> list[Nearby]:
        spots = of_the_road(links_near(reader, point, MAX_DISTANCE_M, place.road), place)
        return spots if any(map(is_in_reach, spots)) else []

    found = _OneDirection(reader, place, line, spots_near, is_in_reach).match()
    if isinstance(found, Match) and len(line) == 2 and not place.road:
        # Two ends on one road mean that road, even where another is a short cut.
        first, *others = map(reader.road, found.links)
        if first.label and not all(map(first.continues, others)) and first.continues(others[-1]):
            along_it = _match_line(reader, place._replace(road=first.label), line)
            return along_it if isinstance(along_it, Match) else found
    return found


def _opposite(
    reader: LinkReader, place: RoadPlace, line: list[Point], links: tuple[int, ...]
) -> tuple[int, ...]:
    """The other direction of the same roads, as far as they have one."""
    twins = tuple(twin for link in reversed(links) if (twin := reader.twin(link)) is not None)
    if len(twins) == len(links):
        return twins
    taken = set(links)
    roads = {road for road in map(reader.road, links) if not road.kind.is_ramp}
    radius_m = max(map(widest_median_m, roads), default=0)

    def spots_near(point: Point) -> list[Nearby]:
        return [
            spot
            for spot in links_near(reader, point, radius_m, place.road)
            if spot.link not in taken and any(road.continues(spot.road) for road in roads)
        ]

    found = _OneDirection(reader, place, line[::-1], spots_near, is_close=lambda _: True).match()
    if isinstance(found, Mismatch) or taken.intersection(found.links):
        return twins
    is_own_carriageway = any(reader.twin(link) is None for link in found.links)
    return found.links if is_own_carriageway else twins


class _OneDirection:
    def __init__(
        self,
        reader: LinkReader,
        place: RoadPlace,
        line: list[Point],
        spots_near: SpotFinder,
        is_close: Callable[[Nearby], bool],
    ) -> None:
        self._reader = reader
        self._place = place
        self._line = line
        self._is_close = is_close
        self._budget = Budget()
        self._waypoints = waypoints_of(line, spots_near)

    def match(self) -> Match | Mismatch:
        runs = self._runs(self._line, self._waypoints)
        if self._is_whole(runs):
            return self._whole(runs[0].ways)
        # Two ends that are both on the roads say nothing of a part between them.
        can_be_partial = (len(self._line) > 2 or len(runs) == 1) and self._budget.links_left > 0
        return (self._partial(runs) if can_be_partial else None) or self._why_not()

    def _runs(self, line: list[Point], waypoints: list[Waypoint]) -> list[_Run]:
        runs: list[_Run] = []
        previous = None
        for waypoint in waypoints:
            ways: list[Way] = []
            if previous and previous.spots and waypoint.spots:
                leg = line[previous.position : waypoint.position + 1]
                ways = Leg(self._reader, self._place, leg, self._budget).extend(runs[-1].ways, waypoint.spots)
            if ways:
                runs[-1] = runs[-1]._replace(last=waypoint, ways=ways)
            elif waypoint.spots:
                runs.append(_Run(first=waypoint, last=waypoint, ways=first_ways(waypoint.spots, self._place)))
            previous = waypoint
        return runs

    def _is_whole(self, runs: list[_Run]) -> bool:
        return len(runs) == 1 and runs[0].last.position - runs[0].first.position == len(self._line) - 1

    def _whole(self, ways: list[Way]) -> Match | Mismatch:
        reader, best = self._reader, ways[0]
        piece = pieces.piece_of(reader, best)
        links = pieces.trimmed(reader, piece)
        if not (self._is_close(best.start) or self._is_close(best.end)):  # so it runs beside the path
            return self._why_not()
        if len(self._waypoints) == 2 and (doubt := self._doubt_of_detour(best, piece, links)):
            return doubt
        if not self._keeps_to_the_road(piece):
            text = f"The site has no way along {self._place.road[:80]!r} {self._ends_text()}."
            return Mismatch(Cause.NO_WAY_BETWEEN, text)
        for rival in ways[1:]:
            if rival.cost < best.cost + doubt_cost(best) and self._is_apart(piece, rival):
                names = " and ".join(road_text(way.end.road) for way in (best, rival))
                return Mismatch(Cause.TWO_ROADS_FIT, f"Two roads fit {self._ends_text()}: {names}.")
        kept = pieces.trimmed(reader, self._without_doubtful_ramps(piece, best))
        distance_m = max(best.start.distance_m, best.end.distance_m)
        return Match(directions=(tuple(kept),), distance_m=distance_m, is_partial=len(kept) < len(links))

    def _without_doubtful_ramps(self, piece: Piece, way: Way) -> Piece:
        """A ramp at an end counts only if the path's end lies plainly on it."""
        reader = self._reader
        if self._place.is_ramp or not pieces.without_last_ramps(reader, piece):
            return piece
        if way.end.distance_m > _ON_A_RAMP_M:
            piece = pieces.without_last_ramps(reader, piece)
        if way.start.distance_m > _ON_A_RAMP_M:
            piece = pieces.without_last_ramps(reader, piece[::-1])[::-1]
        return piece

    def _is_apart(self, piece: Piece, rival: Way) -> bool:
        shared = [covered for covered in piece if covered.link in rival.links]
        return pieces.length_m(shared) < pieces.length_m(piece) / 2

    def _doubt_of_detour(self, way: Way, piece: Piece, links: list[int]) -> Mismatch | None:
        """A way round the block fits two ends that are in the wrong order for a one-way road."""
        straight_m = sum(map(apart_m, self._line, self._line[1:]))
        length_m = pieces.length_m(piece)
        roads = list(map(self._reader.road, links))
        is_one_road = all(road.continues(onward) for road, onward in pairwise(roads))
        if is_one_road and length_m <= _DOUBTFUL_DETOUR * straight_m:
            return None
        if self._cost_backwards() + _CLEARLY_CHEAPER < way.cost and length_m > _DOUBTFUL_DETOUR * straight_m:
            return self._wrong_direction()
        if not is_one_road and length_m > MAX_DETOUR_OVER_SEVERAL_ROADS * straight_m + DETOUR_ALLOWANCE_M:
            return self._no_way()
        return None

    def _cost_backwards(self) -> float:
        last = len(self._line) - 1
        waypoints = [Waypoint(last - each.position, each.spots) for each in reversed(self._waypoints)]
        runs = self._runs(self._line[::-1], waypoints)
        return runs[0].ways[0].cost if self._is_whole(runs) else math.inf

    def _keeps_to_the_road(self, piece: Piece) -> bool:
        reader, wanted = self._reader, self._place.road
        astray = [
            each for each in piece if reader.agreement(reader.road(each.link), wanted) is Agreement.OTHER
        ]
        return pieces.length_m(astray) <= pieces.length_m(piece) / 2

    def _partial(self, runs: list[_Run]) -> Match | None:
        found = [each for run in runs if (each := self._piece_of_run(run))]
        if not found:
            return None
        links = chain.from_iterable(pieces.trimmed(self._reader, piece) for piece, _ in found)
        distance_m = max(spot.distance_m for _, way in found for spot in (way.start, way.end))
        in_order = tuple(link for link, _ in groupby(links))
        return Match(directions=(in_order,), distance_m=distance_m, is_partial=True)

    def _piece_of_run(self, run: _Run) -> tuple[Piece, Way] | None:
        is_lone = run.first is run.last
        # From a lone point, only a road's number or a motorway tells which way the path goes on.
        ways = [way for way in run.ways if self._is_sure_road(way.start)] if is_lone else run.ways[:1]
        for way in ways:
            piece = pieces.piece_of(self._reader, way)
            if run.last.position < len(self._line) - 1:
                piece = self._to_the_edge(piece, way, self._line[run.last.position + 1], is_lone=is_lone)
            if piece and run.first.position > 0:
                beyond = self._line[run.first.position - 1]
                piece = self._to_the_edge(piece[::-1], way, beyond, is_lone=is_lone, upstream=True)[::-1]
            if pieces.length_m(piece) >= MIN_PIECE_M and self._keeps_to_the_road(piece):
                return piece, way
        return None

    def _is_sure_road(self, spot: Nearby) -> bool:
        is_motorway = spot.road.kind.rank == 0
        return not spot.road.kind.is_ramp and (spot.agreement is Agreement.SAME or is_motorway)

    def _to_the_edge(
        self, piece: Piece, way: Way, beyond: Point, *, is_lone: bool, upstream: bool = False
    ) -> Piece:
        """Carries the piece on to the end of its road, if the line's next point lies beyond that."""
        reader = self._reader
        if not self._place.is_ramp:
            piece = pieces.without_last_ramps(reader, piece)
        if not piece:
            return []
        link, covered_m = piece[-1]
        further = pieces.run_out(reader, link, beyond, upstream=upstream)
        if further is None:
            return [] if is_lone else piece
        spot = way.start if upstream else way.end
        if link == spot.link:
            covered_m += reader.length_m(link) * (spot.share if upstream else 1 - spot.share)
        return [*piece[:-1], Covered(link, covered_m), *further]

    def _why_not(self) -> Mismatch:
        if self._budget.links_left <= 0:
            text = f"The way {self._ends_text()} is too long to find. Give its road, or split it into parts."
            return Mismatch(Cause.NO_WAY_BETWEEN, text)
        for waypoint in self._waypoints:
            if not waypoint.spots:
                point = self._line[waypoint.position]
                return why_none(links_near(self._reader, point, MAX_DISTANCE_M, ""), self._place, point)
        return self._wrong_direction() if self._cost_backwards() < math.inf else self._no_way()

    def _wrong_direction(self) -> Mismatch:
        text = f"The road runs only the other way, not {self._ends_text()}. Give the points in driving order."
        return Mismatch(Cause.WRONG_DIRECTION, text)

    def _no_way(self) -> Mismatch:
        return Mismatch(Cause.NO_WAY_BETWEEN, f"No way of a plausible length leads {self._ends_text()}.")

    def _ends_text(self) -> str:
        return f"from {point_text(self._line[0])} to {point_text(self._line[-1])}"
