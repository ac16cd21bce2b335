"""A table's rows or a GeoJSON file's features, as one kind of record."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from limphome.messages.errors import LimphomeError
from limphome.site.files.link_volumes import MAX_VEHICLES_PER_DAY, parse_vehicles
from limphome.site.problems import Problems, quoted, some_of, suggestion
from limphome.site.tables.cells import BLANKS, NumberStyle, canonical_id, clean
from limphome.site.tables.columns import Columns, name_key
from limphome.site.tables.table import Table
from limphome.site.volumes.features import NOT_DEGREES, read_features
from limphome.site.volumes.station import Place

MAX_UNPACKED_BYTES = 1_000_000_000
_BLOCK_BYTES = 1 << 20
_GZIP_START = b"\x1f\x8b"
_JSON_START = re.compile(rb"[\xef\xbb\xbf\xff\xfe\0\s]*[{\[][\0\s]*[\"{}\]]")  # in any Unicode encoding
_ALWAYS_DECIMAL = NumberStyle(decimal_marks=frozenset(".,"))

Column = int | None  # a position among the headings


@dataclass(eq=False)
class Records:
    name: str
    headings: list[str]
    style: NumberStyle
    problems: Problems
    read: Callable[[], Iterable[tuple[int, Sequence[str], Place | None]]]
    has_geometry: bool
    where: Mapping[str, str]

    def __iter__(self) -> Iterator["Record"]:
        wanted = [(self.named(name, "--where"), _comparable(text)) for name, text in self.where.items()]
        for number, cells, place in self.read():
            if all(_comparable(cells[column]) == text for column, text in wanted):
                yield Record(self, number, cells, place)

    def all_of(self, names: Iterable[str]) -> list[int]:
        """The columns that have any of these names, in the order of the names."""
        keys = list(map(name_key, self.headings))
        return [column for name in names for column, key in enumerate(keys) if key == name_key(name)]

    def first_of(self, *names: str) -> Column:
        return next(iter(self.all_of(names)), None)

    def named(self, name: str, asked_by: str) -> int:
        columns = self.all_of([name])
        if len(columns) > 1:
            raise LimphomeError(f"{self.name}: has the column {quoted(name)} twice. Remove one")
        if not columns:
            hint = suggestion(name, self.headings) or f". It has {self.some_headings()}"
            raise LimphomeError(f"{self.name}: {asked_by} needs a column {quoted(name)}{hint}")
        return columns[0]

    def some_headings(self) -> str:
        return some_of([heading for heading in self.headings if heading], most=15, name=quoted) or "none"


@dataclass(eq=False)
class Record:
    """A cell that cannot be read is reported, and then counts as blank."""

    file: Records
    number: int
    cells: Sequence[str]
    geometry: Place | None

    @property
    def label(self) -> str:
        return f"{'feature' if self.file.has_geometry else 'row'} {self.number}"

    def error(self, text: str) -> None:
        if self.file.has_geometry:
            self.file.problems.error(self.file.name, f"{self.label}: {text}")
        else:
            self.file.problems.error(self.file.name, text, self.number)

    def text(self, column: Column) -> str:
        text = "" if column is None else clean(self.cells[column])
        return "" if text.lower() in BLANKS else text

    def id(self, column: Column) -> str:
        return " ".join(canonical_id(self.text(column)).split())

    def parsed(self, column: Column, parse: Callable[[str], float]) -> float | None:
        text = self.text(column)
        if column is None or not text:
            return None
        try:
            return parse(text)
        except ValueError as error:
            self.error(f"{self.file.headings[column]} {quoted(text)} {error}")
            return None

    def decimal(self, column: Column) -> float | None:
        """For a number that is never in the thousands, so that `49.465` is not in doubt."""
        return self.parsed(column, _ALWAYS_DECIMAL.parse)

    def volume(self, column: Column, parse: Callable[[str], float] | None = None) -> float | None:
        """Publishers write 0 or -1 where they have none."""

        def in_range(text: str) -> float:
            vehicles = parse(text) if parse else parse_vehicles(text, self.file.style)
            if vehicles > MAX_VEHICLES_PER_DAY:
                raise ValueError(f"must be vehicles a day, at most {MAX_VEHICLES_PER_DAY:,}")
            return vehicles

        vehicles = self.parsed(column, in_range)
        return vehicles if vehicles is not None and vehicles > 0 else None

    def place(self, lat_column: Column, lon_column: Column) -> Place | None:
        if self.geometry:
            return self.geometry
        lat = self.decimal(lat_column)
        lon = self.decimal(lon_column)
        if lat is None or lon is None or lat == lon == 0:
            return None
        if abs(lat) > 90 or abs(lon) > 180:
            self.error(f"latitude {lat:g} and longitude {lon:g} are {NOT_DEGREES}")
            return None
        return Place(point=np.array([lat, lon]))


def open_records(
    path: Path, scratch: Path, problems: Problems, *, known_headings: Iterable[str], where: Mapping[str, str]
) -> Records:
    """The known headings tell a table's header from a title above it. `scratch` is a folder to unpack in."""
    try:
        if _start_of(path).startswith(_GZIP_START):
            path = _unpacked(path, scratch)
        is_json = path.name.lower().removesuffix(".gz").endswith("json") or _JSON_START.match(_start_of(path))
        features = read_features(path, problems) if is_json else None
    except OSError as error:
        raise LimphomeError(f"{path}: cannot be read: {error.strerror}") from None
    if features:
        return Records(
            name=path.name,
            headings=features.headings,
            style=NumberStyle(decimal_marks=frozenset(".")),
            problems=problems,
            read=features.rows,
            has_geometry=True,
            where=where,
        )
    table = Table(path, Columns(unused=tuple(known_headings)), problems)
    return Records(
        name=path.name,
        headings=table.headings,
        style=table.style,
        problems=problems,
        read=lambda: ((line, cells, None) for line, cells in table.body()),
        has_geometry=False,
        where=where,
    )


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _unpacked(path: Path, scratch: Path) -> Path:
    unpacked = scratch / path.name
    try:
        with gzip.open(path) as packed, unpacked.open("wb") as file:
            while block := packed.read(_BLOCK_BYTES):
                file.write(block)
                if file.tell() > MAX_UNPACKED_BYTES:
                    limit = f"{MAX_UNPACKED_BYTES // 10**6:,} MB"
                    raise LimphomeError(f"{path.name}: unpacks to more than {limit}. Export a smaller area")
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise LimphomeError(f"{path.name}: is cut off or damaged. Download it again") from None
    return unpacked


def _comparable(text: str) -> str:
    return canonical_id(text).casefold()
