"""The features of a GeoJSON file, with their properties as the cells of a table."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from limphome.messages.errors import LimphomeError
from limphome.model.arrays import Floats
from limphome.site.geometry.globe import distance_m
from limphome.site.problems import Problems, quoted
from limphome.site.tables.cells import ExactNumber
from limphome.site.tables.columns import MAX_COLUMNS
from limphome.site.tables.text import decode_text
from limphome.site.volumes.station import Place

MAX_FILE_BYTES = 300_000_000
NOT_DEGREES = "off the globe. Save the file in WGS 84 (EPSG:4326), and check which coordinate is which"
_MAX_SPREAD_M = 500  # of a MultiPoint that has a point on each carriageway


@dataclass(eq=False)
class Features:
    name: str
    headings: list[str]
    features: list[dict[str, Any]]
    problems: Problems

    def rows(self) -> Iterator[tuple[int, list[str], Place | None]]:
        for number, feature in enumerate(self.features, 1):
            properties = feature.get("properties") or {}
            try:
                place = _place(feature.get("geometry"))
            except ValueError as error:
                self.problems.error(self.name, f"feature {number}: {error}")
                continue
            yield number, [_cell(properties.get(heading)) for heading in self.headings], place


def read_features(path: Path, problems: Problems) -> Features:
    document = _document(path)
    is_one_feature = isinstance(document, dict) and document.get("type") == "Feature"
    features = [document] if is_one_feature else _listed_features(document, path.name)
    if any(_is_one_page(part) for part in (document, document.get("properties"))):
        text = "is only one page of the server's answer. Fetch the others with resultOffset, and import each"
        problems.warn(path.name, text)
    headings = list({key: None for feature in features for key in feature.get("properties") or {}})
    if len(headings) > MAX_COLUMNS:
        raise LimphomeError(f"{path.name}: has more than {MAX_COLUMNS:,} different properties")
    return Features(name=path.name, headings=headings, features=features, problems=problems)


def _document(path: Path) -> Any:
    if path.stat().st_size > MAX_FILE_BYTES:
        limit = f"{MAX_FILE_BYTES // 10**6} MB"
        raise LimphomeError(f"{path.name}: has more than {limit} of GeoJSON. Export it in parts")
    try:
        return json.loads(decode_text(path.read_bytes(), path.name))
    except json.JSONDecodeError as error:
        raise LimphomeError(f"{path.name}: is not valid JSON: {error.msg} at line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise LimphomeError(f"{path.name}: is nested too deeply, or has a number of absurd length") from None


def _listed_features(document: Any, name: str) -> list[dict[str, Any]]:
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise LimphomeError(f"{name}: is JSON, but not a GeoJSON FeatureCollection")
    if not features:
        raise LimphomeError(f"{name}: has no features")
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise LimphomeError(f"{name}: feature {number} is not a GeoJSON feature")
        if "attributes" in feature and "properties" not in feature:
            raise LimphomeError(f"{name}: is Esri's own JSON. Ask the server for f=geojson")
    return features


def _is_one_page(part: Any) -> bool:
    return isinstance(part, dict) and part.get("exceededTransferLimit") is True


def _cell(value: Any) -> str:
    if value is None:
        return ""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number:
        return "" if value != value else ExactNumber(value)  # Python's own writer lets NaN through
    return str(value).encode(errors="replace").decode()  # JSON can hold half a character


def _place(geometry: Any) -> Place | None:
    match geometry:
        case None | {"coordinates": [] | None}:
            return None
        case {"type": "Point", "coordinates": position}:
            point = _points([position])[0]
            return Place(point=point) if point.any() else None
        case {"type": "MultiPoint", "coordinates": positions}:
            points = _points(positions)
            is_one_place = distance_m(points, points[0]).max() <= _MAX_SPREAD_M
            return Place(point=points.mean(axis=0) if is_one_place else points[0])
        case {"type": "LineString", "coordinates": positions}:
            return _place_of_lines([positions])
        case {"type": "MultiLineString", "coordinates": list(lines)}:
            return _place_of_lines(lines)
        case {"type": str(kind)} if "coordinates" in geometry or "geometries" in geometry:
            raise ValueError(f"is a {quoted(kind)}, and a volume needs a point or a line")
    raise ValueError("has a geometry with no type or no coordinates")


def _place_of_lines(lines_of_positions: list[Any]) -> Place:
    lines = [_points(positions) for positions in lines_of_positions]
    with_length = tuple(line for line in lines if (line != line[0]).any())
    return Place(point=lines[0][len(lines[0]) // 2], lines=with_length)


def _points(positions: Any) -> Floats:
    """Rows of (lat, lon). A height or a measure is dropped."""
    try:
        if not positions or not all(isinstance(position, list) for position in positions):
            raise TypeError
        points = np.array([(float(position[1]), float(position[0])) for position in positions])
    except (TypeError, ValueError, IndexError, OverflowError):
        raise ValueError("has coordinates that are not a longitude and a latitude") from None
    if not (np.abs(points) <= (90, 180)).all():
        raise ValueError(f"is {NOT_DEGREES}")
    return points
