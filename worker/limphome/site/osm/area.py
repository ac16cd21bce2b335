"""The part of a map to import: a box, or polygons from a GeoJSON or .poly file."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from limphome.messages.errors import LimphomeError
from limphome.model.arrays import Bools, Floats
from limphome.site.problems import quoted

MAX_FILE_BYTES = 100_000_000
_BOX_FORM = "WEST,SOUTH,EAST,NORTH in degrees, such as -8.75,41.0,-8.4,41.35"

Ring = list[Any]  # of (lon, lat)


@dataclass(frozen=True)
class Area:
    shape: Any  # shapely's, with longitude as x
    name: str  # for messages

    def __post_init__(self) -> None:
        shapely.prepare(self.shape)

    @classmethod
    def of_box(cls, text: str) -> "Area":
        try:
            west, south, east, north = map(float, re.split(r"\s*,\s*|\s+", text.strip(" []()")))
        except ValueError:
            raise LimphomeError(f"--box {quoted(text)} must be {_BOX_FORM}") from None
        if not _are_degrees(np.array([(west, south), (east, north)])):
            raise LimphomeError(f"--box {quoted(text)} is off the globe. It must be {_BOX_FORM}")
        for low, high, low_name, high_name in (
            (west, east, "west", "east"),
            (south, north, "south", "north"),
        ):
            if low >= high:
                cause = "is empty" if low == high else "has its sides swapped"
                rule = f"{low_name} ({low:g}) must be less than {high_name} ({high:g})"
                raise LimphomeError(f"--box {cause}: {rule}. It must be {_BOX_FORM}")
        return cls(shapely.box(west, south, east, north), "--box")

    @classmethod
    def of_file(cls, path: Path) -> "Area":
        """Goes by the content, whatever the file's name."""
        try:
            text = _read_text(path)
            shape = _of_geojson(text) if text.lstrip().startswith(("{", "[")) else _of_poly(text)
            if shape.area == 0:
                raise ValueError("encloses no area. It needs a polygon, and not points or lines")
        except OSError as error:
            raise LimphomeError(f"{path}: {error.strerror}") from None
        except ValueError as error:
            raise LimphomeError(f"{path} {error}") from None
        return cls(shape, str(path))

    def holds(self, lats: Floats, lons: Floats) -> Bools:
        """The edge is inside."""
        inside: Bools = shapely.intersects_xy(self.shape, lons, lats)
        return inside

    def misses(self, *, west: float, south: float, east: float, north: float) -> LimphomeError:
        """The error for a map with these bounds, of which no node is in the area."""
        message = f"{self.name} holds nothing of the map, which spans {west:g},{south:g},{east:g},{north:g}"
        if self.shape.intersects(shapely.box(south, west, north, east)):
            return LimphomeError(
                f"{message}. Probably latitude and longitude are swapped: longitude is first"
            )
        return LimphomeError(f"{message} (west, south, east, north)")


def _read_text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"is larger than {MAX_FILE_BYTES // 10**6} MB. Simplify the outline")
    # Only names can be outside ASCII, and they are not used.
    return content.decode(json.detect_encoding(content), errors="replace")


def _of_geojson(text: str) -> Any:
    try:
        parts = [
            _enclosed(outer).difference(shapely.union_all([_enclosed(hole) for hole in holes]))
            for outer, *holes in filter(None, _geojson_polygons(json.loads(text)))
        ]
    except json.JSONDecodeError as error:
        raise ValueError(f"is not valid JSON: {error.msg} at line {error.lineno}") from None
    except (KeyError, TypeError, RecursionError):
        raise ValueError(
            "is not GeoJSON. It needs a Polygon or a MultiPolygon, bare or in features"
        ) from None
    return shapely.union_all(parts)


def _geojson_polygons(item: Any) -> Iterator[list[Ring]]:
    """Points and lines are passed over, as the export of a boundary often has its capital too."""
    match item["type"]:
        case "Polygon":
            yield item["coordinates"]
        case "MultiPolygon":
            yield from item["coordinates"]
        case "Feature" if item["geometry"]:
            yield from _geojson_polygons(item["geometry"])
        case "FeatureCollection" | "GeometryCollection" as kind:
            for part in item["features" if kind == "FeatureCollection" else "geometries"]:
                yield from _geojson_polygons(part)
        case "Feature" | "Point" | "MultiPoint" | "LineString" | "MultiLineString":
            pass
        case kind:
            raise ValueError(f"has the type {quoted(str(kind))}, which GeoJSON does not know")


def _of_poly(text: str) -> Any:
    """Osmosis's format: a title, rings that each have a name and an END, and END. `!` names a hole."""
    shape = shapely.Polygon()
    ring_name = None
    ring: Ring = []
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    has_title = len(lines) < 2 or _poly_point(lines[1][1]) is None
    for number, line in lines[1:] if has_title else lines:
        if ring_name is None and line.upper() == "END":
            if number != lines[-1][0]:
                raise ValueError(f"goes on after its last END, on line {number}")
            return shape
        if ring_name is None:
            ring_name, ring = line, []
        elif line.upper() == "END":
            # In order, so that an island in a hole is kept.
            part = _enclosed(ring)
            shape = shape.difference(part) if ring_name.startswith("!") else shape.union(part)
            ring_name = None
        elif point := _poly_point(line):
            ring.append(point)
        else:
            expected = "a longitude and a latitude, or END. The file must be GeoJSON or .poly"
            raise ValueError(f"line {number}: {quoted(line)} is not {expected}")
    raise ValueError("is cut off, or is neither GeoJSON nor .poly: it lacks its last END")


def _poly_point(line: str) -> tuple[float, float] | None:
    try:
        lon, lat = map(float, line.split())
    except ValueError:
        return None
    return lon, lat


def _enclosed(ring: Ring) -> Any:
    try:
        corners = np.array([(point[0], point[1]) for point in ring], float).reshape(-1, 2)
    except (ValueError, IndexError, OverflowError):
        raise ValueError("has a corner that is not a longitude and a latitude") from None
    if len(corners) < 3:
        raise ValueError("has a ring of fewer than three corners")
    if not _are_degrees(corners):
        raise ValueError("has a corner off the globe. Save it in WGS 84 (EPSG:4326), with longitude first")
    # An outline that was drawn by hand often crosses itself.
    return shapely.make_valid(shapely.Polygon(corners), method="structure", keep_collapsed=False)


def _are_degrees(corners: Floats) -> bool:
    return bool((np.abs(corners) <= (180, 90)).all())
