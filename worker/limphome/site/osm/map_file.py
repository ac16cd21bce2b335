"""An OpenStreetMap file, a few blocks at a time. This is the only module that uses pyosmium.

Handing each node or way to Python costs more than all the rest of an import. So osmium turns a batch of
blocks into OPL, its format of one line a record, and `opl.py` reads that in bulk.
"""

import ctypes
import mmap
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import osmium

from limphome.messages.errors import LimphomeError
from limphome.site.osm.places import PLACE_KEYS
from limphome.site.osm.signs import Tags

_BATCH_BYTES = 200_000
_MAGIC = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2", b"<": "osm", b"\xef\xbb\xbf<": "osm"}
_DELETED = re.compile(
    rb"""<([nwr])(?:ode|ay|elation)\b(?=[^<>]*\s(?:action=.delete|visible=.false))[^<>]*?\sid=.(-?\d+)"""
)
_WRITE_ERRORS = ("Write failed", "Close failed")
# The format's own limits, and the field of a block's header that gives the block's size.
_MAX_HEADER_BYTES = 64 * 1024
_MAX_BLOCK_BYTES = 32 * 1024 * 1024
_SIZE_FIELD = 3
_LENGTH_DELIMITED = 2


class Member(NamedTuple):
    kind: str  # n, w or r: a node, a way or a relation
    ref: int
    role: str


class Relation(NamedTuple):
    relation_id: int
    tags: Tags
    members: list[Member]

    def ids(self, kind: str, role: str) -> list[int]:
        return [member.ref for member in self.members if member.kind == kind and member.role == role]


class WayFilter:
    """Which ways to read: those with one of the keys, those with one of the ids, or all."""

    def __init__(self, *, keys: Collection[str] = (), ids: Collection[int] = ()) -> None:
        self.filters: list[Any] = []
        if keys:
            self.filters.append(osmium.filter.KeyFilter(*keys))
        if ids:
            self.filters.append(osmium.filter.IdFilter(ids))


class MapFile:
    def __init__(self, path: Path, scratch: Path) -> None:
        """`scratch` is a folder for this file alone."""
        self.path = path
        self.scratch = scratch
        with self.explaining_errors():
            file_format = _format_of(path)
            file = osmium.io.File(str(path.resolve()), file_format)
            with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
                if reader.header().has_multiple_object_versions:
                    raise LimphomeError(f"{path} holds the map's history or changes. Use a plain extract.")
            self.deleted = _deleted(path) if file_format == "osm" else {"n": [], "w": [], "r": []}
            self._pbf = path
            if file_format != "pbf":  # only that format can be read in parts
                self._pbf = scratch / "converted.pbf"
                _copy(file, osmium.osm.ALL, [], osmium.io.File(str(self._pbf), "pbf,add_metadata=version"))
            self.size_bytes = self._pbf.stat().st_size

    def batches(self) -> Iterator["Batch"]:
        with self.explaining_errors(), self._pbf.open("rb") as file:
            file_header = _next_block(file)
            done_bytes = 0
            while done_bytes < self.size_bytes:
                blocks = [file_header]
                while file.tell() < min(done_bytes + _BATCH_BYTES, self.size_bytes):
                    blocks.append(_next_block(file))
                yield Batch(self, b"".join(blocks), size_bytes=file.tell() - done_bytes)
                done_bytes = file.tell()

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LimphomeError(f"{self.path}: {error.strerror}") from None
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            if str(error).startswith(_WRITE_ERRORS) or str(self.scratch) in str(error):
                raise OSError(None, str(error).rpartition(": ")[2]) from None  # the disk's fault
            raise LimphomeError(
                f"{self.path} is cut off, damaged or not OpenStreetMap data ({error}). Download it again."
            ) from None


class Batch(NamedTuple):
    file: MapFile
    content: bytes  # a PBF file of its own
    size_bytes: int  # its part of the whole file

    def nodes_opl(self) -> bytes:
        return self._opl(osmium.osm.NODE, [])

    def ways_opl(self, wanted: WayFilter) -> bytes:
        return self._opl(osmium.osm.WAY, wanted.filters)

    def relations(self) -> Iterator[tuple[int, Relation]]:
        """Each with its version. Only restrictions and multipolygons come with their tags and members."""
        with self.file.explaining_errors():
            relations: Iterable[Any] = osmium.FileProcessor(self._buffer(), osmium.osm.RELATION)
            for each in relations:
                relation = Relation(relation_id=each.id, tags={}, members=[])
                kind = each.tags.get("type", "")
                may_be_place = any(key in each.tags for key in PLACE_KEYS)
                if kind.startswith("restriction") or (kind == "multipolygon" and may_be_place):
                    members = [Member(kind=one.type, ref=one.ref, role=one.role) for one in each.members]
                    relation = relation._replace(tags=dict(each.tags), members=members)
                yield each.version, relation

    def _opl(self, entities: Any, filters: list[Any]) -> bytes:
        path = self.file.scratch / "batch.opl"
        with self.file.explaining_errors():
            _copy(self._buffer(), entities, filters, osmium.io.File(str(path), "opl,add_metadata=version"))
        text = path.read_bytes()
        path.unlink()
        return text

    def _buffer(self) -> Any:
        return osmium.io.FileBuffer(self.content, "pbf")


def _copy(source: Any, entities: Any, filters: list[Any], target: Any) -> None:
    writer = osmium.SimpleWriter(target)
    try:
        with osmium.io.Reader(source, entities) as reader:
            osmium.apply(reader, *filters, writer)
        writer.close()
    except BaseException:
        _abandon(writer)
        raise


def _abandon(writer: Any) -> None:
    """A writer that met a full disk cannot be closed, and aborts the process if it is ever freed."""
    with suppress(RuntimeError):
        writer.close()
        return
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(writer))


def _format_of(path: Path) -> str:
    """Go by the content, as a browser may have saved the file under any name."""
    with path.open("rb") as file:
        start = file.read(64)
    if b"OSMHeader" in start:
        return "pbf"
    for magic, file_format in _MAGIC.items():
        if start.lstrip().startswith(magic):
            return file_format
    hint = "It is a zip archive, perhaps of shapefiles. " if start.startswith(b"PK") else ""
    raise LimphomeError(f"{path} is not OpenStreetMap data. {hint}Use an .osm.pbf or .osm file.")


def _deleted(path: Path) -> dict[str, list[int]]:
    """By n, w or r: what an editor has deleted but keeps in its XML. osmium does not report those."""
    deleted: dict[str, list[int]] = {"n": [], "w": [], "r": []}
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for kind, number in _DELETED.findall(data):
            deleted[kind.decode()].append(int(number))
    return deleted


def _next_block(file: BinaryIO) -> bytes:
    """A block is the size of its header in four bytes, that header, and as many bytes as the header says."""
    start = _read_exactly(file, 4, 4)
    header = _read_exactly(file, int.from_bytes(start), _MAX_HEADER_BYTES)
    position = 0
    while position < len(header):
        key, position = _varint(header, position)
        number, position = _varint(header, position)
        if key >> 3 == _SIZE_FIELD:
            return start + header + _read_exactly(file, number, _MAX_BLOCK_BYTES)
        if key & 7 == _LENGTH_DELIMITED:
            position += number
    raise ValueError("a block has no size")


def _read_exactly(file: BinaryIO, size_bytes: int, most_bytes: int) -> bytes:
    content = file.read(min(size_bytes, most_bytes))
    if len(content) != size_bytes:
        raise ValueError("a block is incomplete")
    return content


def _varint(data: bytes, position: int) -> tuple[int, int]:
    """A number of Protocol Buffers, with seven bits in each byte, and the position after it."""
    number = 0
    for count, byte in enumerate(data[position:]):
        number |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return number, position + count + 1
    raise ValueError("a block's header is incomplete")
