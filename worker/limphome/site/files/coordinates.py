"""From the site's own coordinates to the shape of each road on the globe, where they allow that."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints, spans
from limphome.site.files.config import Config
from limphome.site.files.length_unit import check_against_national_grid, fits_the_map
from limphome.site.files.links import RawRoads
from limphome.site.files.nodes import Nodes
from limphome.site.files.projection import Projection, on_globe, to_stored_units
from limphome.site.files.wkt import NO_LINE
from limphome.site.geometry.globe import UNITS_PER_DEGREE, distance_m
from limphome.site.geometry.lines import Geometry
from limphome.site.problems import Problems

NO_MAP = "so GPS positions and maps are off"
_MAX_LINE_GAP_M = 1_000  # from a line's ends to its nodes, beyond the distance between the nodes
_REGION_DEG = 12
_FAR_FROM_ZERO_DEG = 20
_CHUNK_ROWS = 20_000


class _FittingLines(NamedTuple):
    road: Ints
    first_point: Ints  # an index into the points of all lines
    last_point: Ints
    is_reversed: Bools  # drawn from the road's to-node


def locate_roads(
    nodes: Nodes, roads: RawRoads, project: Projection | None, config: Config, problems: Problems
) -> tuple[Geometry, Floats | None]:
    """The geometry, and the length in km of each road as drawn."""
    used = np.zeros(len(nodes.xy), bool)
    used[roads.rows["from_node"]] = True
    used[roads.rows["to_node"]] = True
    if project is None or not _has_coordinates(nodes, used, problems):
        return Geometry.empty(), None
    lat_lon = project(nodes.xy)
    if not _all_on_globe(nodes, lat_lon, used, config, problems):
        if config.crs is None:
            check_against_national_grid(nodes, roads.rows, config, problems)
        return Geometry.empty(), None
    geometry = _shapes(to_stored_units(lat_lon), roads, problems)
    drawn_km = _drawn_km(geometry)
    if not fits_the_map(roads.rows["length"], drawn_km, nodes.xy[used], config, problems):
        problems.warn("node.csv", f"the coordinates are a diagram and not places, {NO_MAP}")
        return Geometry.empty(), None
    return geometry, drawn_km


def _has_coordinates(nodes: Nodes, used: Bools, problems: Problems) -> bool:
    blank = np.isnan(nodes.xy).any(axis=1)
    given = nodes.xy[used & ~blank]
    if not len(given) or (given == given[0]).all():
        problems.warn("node.csv", f"the nodes have no coordinates of their own, {NO_MAP}")
        return False
    for line in nodes.lines[used & blank].tolist():
        problems.error("node.csv", "x_coord or y_coord is blank, though other nodes have both", line)
    return not (used & blank).any()


def _all_on_globe(nodes: Nodes, lat_lon: Floats, used: Bools, config: Config, problems: Problems) -> bool:
    """A few bad nodes among real places are errors. Numbers that were never degrees only lose the map."""
    off_globe = used & ~on_globe(lat_lon)
    at_zero = used & (nodes.xy == 0).all(axis=1)
    nonzero_xy = nodes.xy[used & ~at_zero]
    could_be_real = _look_like_degrees(nonzero_xy)
    if config.crs is None and off_globe.any():
        most_are_off = off_globe[used].mean() > 0.5
        if could_be_real and most_are_off and on_globe(nodes.xy[used]).all():
            text = "x_coord must be the longitude and y_coord the latitude: they look swapped"
            problems.error("node.csv", text)
            return False
        if most_are_off or not _look_like_degrees(nodes.xy[used & ~off_globe]):
            advice = "To use them, set crs in config.csv to their EPSG code"
            problems.warn("node.csv", f"the coordinates are not longitude and latitude, {NO_MAP}. {advice}")
            return False
    for line in nodes.lines[off_globe].tolist():
        problems.error("node.csv", f"x_coord and y_coord are not a place in {config.crs or 'WGS 84'}", line)

    zero_is_far_away = could_be_real and np.abs(nonzero_xy).max(axis=1).min() > _FAR_FROM_ZERO_DEG
    wrongly_at_zero = at_zero & zero_is_far_away
    for line in nodes.lines[wrongly_at_zero].tolist():
        problems.error("node.csv", "x_coord and y_coord are 0, 0, far from all other nodes", line)
    return not (off_globe | wrongly_at_zero).any()


def _look_like_degrees(xy: Floats) -> bool:
    """Real places have decimals, and the middle half of them lies within a region."""
    if not (xy % 1).any():
        return False
    low, high = np.percentile(xy, [25, 75], axis=0)
    return bool((high - low).max() < _REGION_DEG)


def _distances_m(a: Ints, b: Ints) -> Floats:
    """In chunks, since the temporary arrays of a whole country's points would be large."""
    metres = np.empty(len(a))
    for start in range(0, len(a), _CHUNK_ROWS):
        part = slice(start, start + _CHUNK_ROWS)
        metres[part] = distance_m(a[part] / UNITS_PER_DEGREE, b[part] / UNITS_PER_DEGREE)
    return metres


def _shapes(node_points: Ints, roads: RawRoads, problems: Problems) -> Geometry:
    """Each road's line, turned to run from its from-node; a straight one if it has none that fits."""
    line_points, _ = roads.lines.arrays()
    lines = _fitting_lines(node_points, line_points, roads, problems)

    point_counts = np.full(len(roads.rows), 2, np.int32)
    point_counts[lines.road] = lines.last_point - lines.first_point + 1
    starts = np.concatenate(([0], np.cumsum(point_counts))).astype(np.int32)
    points = np.empty((starts[-1], 2), np.int32)
    points[starts[:-1]] = node_points[roads.rows["from_node"]]
    points[starts[1:] - 1] = node_points[roads.rows["to_node"]]

    def copy_lines(is_chosen: Bools, source: Ints, source_starts: Ints) -> None:
        chosen = np.flatnonzero(is_chosen)
        for start in range(0, len(chosen), _CHUNK_ROWS):
            part = chosen[start : start + _CHUNK_ROWS]
            counts = point_counts[lines.road[part]]
            points[spans(starts[lines.road[part]], counts)] = source[spans(source_starts[part], counts)]

    copy_lines(~lines.is_reversed, line_points, lines.first_point)
    copy_lines(lines.is_reversed, line_points[::-1], len(line_points) - 1 - lines.last_point)
    return Geometry(nodes=node_points, points=points, starts=starts)


def _fitting_lines(
    node_points: Ints, line_points: Ints, roads: RawRoads, problems: Problems
) -> _FittingLines:
    """The lines that run between their road's nodes. The others get a warning."""
    rows = roads.rows
    _, line_starts = roads.lines.arrays()
    with_line = np.flatnonzero(rows["line"] != NO_LINE)
    first = line_starts[rows["line"][with_line]]
    last = line_starts[rows["line"][with_line] + 1] - 1
    from_points = node_points[rows["from_node"][with_line]]
    to_points = node_points[rows["to_node"][with_line]]

    def gap_m(start: Ints, end: Ints) -> Floats:
        return _distances_m(line_points[start], from_points) + _distances_m(line_points[end], to_points)

    forward_gap_m = gap_m(first, last)
    reversed_gap_m = gap_m(last, first)
    # A loop fits both ways, and then dir_flag decides.
    is_tie = np.abs(forward_gap_m - reversed_gap_m) < 0.01
    is_reversed = np.where(is_tie, rows["drawn_backwards"][with_line], reversed_gap_m < forward_gap_m)
    fits = np.minimum(forward_gap_m, reversed_gap_m) <= _MAX_LINE_GAP_M + _distances_m(from_points, to_points)
    fits &= ~np.isin(rows["line"][with_line], roads.lines.off_globe)
    if not fits.all():
        text = "geometry is not at the link's nodes, so a straight line is used: is it x y, in the same crs?"
        problems.warn("link.csv", text, rows["row"][with_line[~fits]].tolist())
    return _FittingLines(
        road=with_line[fits].astype(np.int32),
        first_point=first[fits],
        last_point=last[fits],
        is_reversed=is_reversed[fits],
    )


def _drawn_km(geometry: Geometry) -> Floats:
    drawn_km = np.empty(len(geometry.starts) - 1)
    for first_road in range(0, len(drawn_km), _CHUNK_ROWS):
        starts = geometry.starts[first_road : first_road + _CHUNK_ROWS + 1]
        points = geometry.points[starts[0] : starts[-1]]
        starts = starts - starts[0]
        steps_m = np.append(_distances_m(points[:-1], points[1:]), 0.0)
        steps_m[starts[1:] - 1] = 0  # the steps from the end of one road to the start of the next
        drawn_km[first_road : first_road + _CHUNK_ROWS] = np.add.reduceat(steps_m, starts[:-1]) / 1000
    return drawn_km
