"""From the site's own coordinates to the shape of each road on the globe, where they allow that."""

from collections.abc import Callable

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.site.files.config import NO_CRS, Config
from limphome.site.files.length_unit import check_against_grid, fits_the_map
from limphome.site.files.links import WrittenRoads
from limphome.site.files.nodes import Nodes
from limphome.site.files.wkt import NO_LINE
from limphome.site.geometry.globe import UNITS_PER_DEGREE, distance_m
from limphome.site.packed import spans
from limphome.site.problems import Problems, quoted
from limphome.site.roads import Geometry

NO_MAP = "so GPS positions and maps are off"
_STRAY_LINE_M = 1_000
_REGION_DEG, _FAR_FROM_ZERO_DEG = 12, 20
_CHUNK = 250_000

Projection = Callable[[Floats], Floats]  # rows of (x, y) to rows of (lat, lon)


def locate_roads(
    nodes: Nodes, roads: WrittenRoads, config: Config, problems: Problems
) -> tuple[Geometry, Floats | None]:
    """The geometry, and the length in km of each road as drawn."""
    used = np.zeros(len(nodes.xy), bool)
    used[roads.rows["from_node"]] = used[roads.rows["to_node"]] = True
    project = _projection(config, problems)
    if project is None or not _has_coordinates(nodes, used, problems):
        return Geometry.empty(), None
    lat_lon = project(nodes.xy)
    if not _all_on_globe(nodes, lat_lon, used, config, problems):
        if config.crs is None:
            check_against_grid(nodes, roads.rows, config, problems)
        return Geometry.empty(), None
    geometry = _shapes(_stored(lat_lon), roads, project, problems)
    drawn_km = _drawn_km(geometry)
    if not fits_the_map(roads.rows["length"], drawn_km, nodes.xy[used], config, problems):
        problems.warn("node.csv", f"the coordinates are a diagram and not places, {NO_MAP}")
        return Geometry.empty(), None
    return geometry, drawn_km


def _projection(config: Config, problems: Problems) -> Projection | None:
    if config.crs is None:
        return lambda xy: xy[:, ::-1]
    if config.crs == NO_CRS:
        return None
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(config.crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        advice = f"give an EPSG code such as 4326, or {NO_CRS} for a diagram"
        problems.error("config.csv", f"crs {quoted(config.crs)} is unknown: {advice}", config.row)
        return None
    return lambda xy: np.column_stack(transformer.transform(xy[:, 0], xy[:, 1])[::-1])


def _has_coordinates(nodes: Nodes, used: Bools, problems: Problems) -> bool:
    blank = np.isnan(nodes.xy).any(axis=1)
    given = nodes.xy[used & ~blank]
    if not len(given) or (given == given[0]).all():
        problems.warn("node.csv", f"the nodes have no coordinates of their own, {NO_MAP}")
        return False
    for line in nodes.lines[used & blank].tolist():
        problems.error("node.csv", "x_coord or y_coord is blank, though other nodes have both", line)
    return not (used & blank).any()


def _on_globe(lat_lon: Floats) -> Bools:
    return (np.abs(lat_lon[:, 0]) <= 90) & (np.abs(lat_lon[:, 1]) <= 180)


def _all_on_globe(nodes: Nodes, lat_lon: Floats, used: Bools, config: Config, problems: Problems) -> bool:
    """A few bad nodes among real places are errors. Numbers that were never degrees only lose the map."""
    off = used & ~_on_globe(lat_lon)
    at_zero = used & (nodes.xy == 0).all(axis=1)
    could_be_real = _look_like_degrees(nodes.xy[used & ~at_zero])
    if config.crs is None and off.any():
        if could_be_real and off[used].mean() > 0.5 and _on_globe(nodes.xy[used]).all():
            problems.error(
                "node.csv", "x_coord must be the longitude and y_coord the latitude: they look swapped"
            )
            return False
        if not _look_like_degrees(nodes.xy[used & ~off]) or off[used].mean() > 0.5:
            advice = "To use them, set crs in config.csv to their EPSG code"
            problems.warn("node.csv", f"the coordinates are not longitude and latitude, {NO_MAP}. {advice}")
            return False
    for line in nodes.lines[off].tolist():
        problems.error("node.csv", f"x_coord and y_coord are not a place in {config.crs or 'WGS 84'}", line)
    at_zero &= could_be_real and np.abs(nodes.xy[used & ~at_zero]).max(axis=1).min() > _FAR_FROM_ZERO_DEG
    for line in nodes.lines[at_zero].tolist():
        problems.error("node.csv", "x_coord and y_coord are 0, 0, far from all other nodes", line)
    return not (off | at_zero).any()


def _look_like_degrees(xy: Floats) -> bool:
    """Real places have decimals, and the middle half of them lies within a region."""
    if not (xy % 1).any():
        return False
    low, high = np.percentile(xy, [25, 75], axis=0)
    return bool((high - low).max() < _REGION_DEG)


def _stored(lat_lon: Floats) -> Ints:
    return np.round(np.where(_on_globe(lat_lon)[:, None], lat_lon, 0) * UNITS_PER_DEGREE).astype(np.int32)


def _apart_m(a: Ints, b: Ints) -> Floats:
    """In chunks, since the temporary arrays of a whole country's points would be large."""
    metres = np.empty(len(a))
    for start in range(0, len(a), _CHUNK):
        part = slice(start, start + _CHUNK)
        metres[part] = distance_m(a[part] / UNITS_PER_DEGREE, b[part] / UNITS_PER_DEGREE)
    return metres


def _shapes(nodes: Ints, roads: WrittenRoads, project: Projection, problems: Problems) -> Geometry:
    """Each road's line, turned to run from its from-node; a straight one if it has none that fits."""
    xy, line_starts = roads.lines.arrays()
    drawn = np.empty(xy.shape, np.int32)
    for start in range(0, len(xy), _CHUNK):
        drawn[start : start + _CHUNK] = _stored(project(xy[start : start + _CHUNK]))
    rows = roads.rows
    tails, heads = nodes[rows["from_node"]], nodes[rows["to_node"]]
    lined = np.flatnonzero(rows["line"] != NO_LINE)
    first, last = line_starts[rows["line"][lined]], line_starts[rows["line"][lined] + 1] - 1
    tail, head = tails[lined], heads[lined]
    forwards = _apart_m(drawn[first], tail) + _apart_m(drawn[last], head)
    backwards = _apart_m(drawn[last], tail) + _apart_m(drawn[first], head)
    turned = np.where(
        np.abs(forwards - backwards) < 0.01, rows["drawn_backwards"][lined], backwards < forwards
    )
    fits = np.minimum(forwards, backwards) <= _STRAY_LINE_M + _apart_m(tail, head)
    # A point that is not on the globe was stored as 0, 0.
    lost = np.flatnonzero(~drawn.any(axis=1) & xy.any(axis=1))
    fits &= lost.searchsorted(first) == lost.searchsorted(last, side="right")
    if not fits.all():
        text = "geometry is not at the link's nodes, so a straight line is used: is it x y, in the same crs?"
        problems.warn("link.csv", text, rows["row"][lined[~fits]].tolist())

    counts = np.full(len(rows), 2, np.int32)
    counts[lined[fits]] = (last - first + 1)[fits]
    starts = np.concatenate(([0], np.cumsum(counts))).astype(np.int32)
    points = np.empty((starts[-1], 2), np.int32)
    points[starts[:-1]], points[starts[1:] - 1] = tails, heads
    ahead, back = fits & ~turned, fits & turned
    for chosen, begin in ((ahead, first), (back, -last)):
        size = counts[lined[chosen]]
        points[spans(starts[lined[chosen]], size)] = drawn[np.abs(spans(begin[chosen], size))]
    return Geometry(nodes, points, starts)


def _drawn_km(geometry: Geometry) -> Floats:
    steps_m = np.append(_apart_m(geometry.points[:-1], geometry.points[1:]), 0.0)
    steps_m[geometry.starts[1:] - 1] = 0
    return np.add.reduceat(steps_m, geometry.starts[:-1]) / 1000
