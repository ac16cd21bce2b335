"""The stored form of a compiled site: dataclasses of arrays, as bytes that hold data and no code.

An archive has three parts:

1. The header: b"LIMPSITE", then the format, the CRC-32 of the rest and the size of the listing,
   each a little-endian uint32.
2. The listing, as JSON: [path, dtype, shape] for each array.
3. The arrays, one after another. From format 2, each starts at a multiple of 64 bytes, so that it can be
   used where it lies in a mapped file.

A path is made of field names, as in `/roads/geometry/points`. So renaming a stored field changes the format.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from mmap import mmap
from typing import Any, NamedTuple, TypeVar, get_type_hints

import numpy as np

from limphome.messages.errors import LimphomeError
from limphome.model.arrays import Records
from limphome.model.network import LINK

# Format 2 adds the fleet's costs and the strict rules for trucks, which a reader of format 1 would leave out.
FORMAT = 2
_MAGIC = b"LIMPSITE"
_HEADER = struct.Struct("<8sIII")
_ALIGNMENT_BYTES = 64
_LINK_DTYPE_NAME = "link"
_NUMBER_TYPES = (bool, int, float)

Stored = TypeVar("Stored")
Chunk = bytes | memoryview


class Header(NamedTuple):
    format: int
    checksum: int
    listing_bytes: int


class DamagedSiteError(LimphomeError):
    def __init__(self, message: str = "the stored site is damaged: run `limphome load` again") -> None:
        super().__init__(message)


def pack(value: object) -> list[Chunk]:
    """The archive in chunks. They are views of the arrays, so a large one is never copied."""
    arrays = dict(_arrays_by_path(value, path=""))
    entries = [[path, _dtype_as_json(array.dtype), array.shape] for path, array in arrays.items()]
    listing = json.dumps(entries).encode()
    chunks: list[Chunk] = [listing]
    offset = _HEADER.size + len(listing)
    for array in arrays.values():
        padding = bytes(-offset % _ALIGNMENT_BYTES)
        chunks += [padding, np.ascontiguousarray(array).reshape(-1).view(np.uint8).data]
        offset += len(padding) + array.nbytes
    checksum = 0
    for chunk in chunks:
        checksum = zlib.crc32(chunk, checksum)
    return [_HEADER.pack(_MAGIC, FORMAT, checksum, len(listing)), *chunks]


def unpack(kind: type[Stored], data: bytes) -> Stored:
    """The arrays are copies, so `data` can be freed."""
    verify(data)
    return _open(kind, data, copy=True)


def view(kind: type[Stored], data: mmap) -> Stored:
    """The arrays stay in `data`, and are not read. So it notices a wrong size, but no wrong checksum."""
    return _open(kind, data, copy=False)


def read_header(data: Chunk | mmap) -> Header:
    if len(data) < _HEADER.size:
        raise DamagedSiteError
    magic, *numbers = _HEADER.unpack_from(data)
    if magic != _MAGIC:
        raise DamagedSiteError
    header = Header(*numbers)
    if header.format > FORMAT:
        raise LimphomeError(
            f"the site was stored in the newer format {header.format}, and this release reads {FORMAT}:"
            " upgrade limphome, or run `limphome load` from this release"
        )
    return header


def verify(data: bytes | mmap) -> None:
    if read_header(data).checksum != zlib.crc32(memoryview(data)[_HEADER.size :]):
        raise DamagedSiteError


def verified(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Pass an archive on as it arrives, and raise at its end if it is damaged."""
    header = None
    checksum = 0
    for chunk in chunks:
        if header is None:
            header = read_header(chunk)
            checksum = zlib.crc32(memoryview(chunk)[_HEADER.size :])
        else:
            checksum = zlib.crc32(chunk, checksum)
        yield chunk
    if header is None or header.checksum != checksum:
        raise DamagedSiteError


def _open(kind: type[Stored], data: bytes | mmap, *, copy: bool) -> Stored:
    try:
        value: Stored = _rebuild(kind, _read_arrays(data, copy=copy), path="")
    except (KeyError, TypeError, ValueError, OverflowError):
        raise DamagedSiteError from None
    return value


def _read_arrays(data: bytes | mmap, *, copy: bool) -> dict[str, Records]:
    header = read_header(data)
    offset = _HEADER.size + header.listing_bytes
    listing = json.loads(data[_HEADER.size : offset])
    arrays = {}
    for path, dtype_json, shape in listing:
        dtype = LINK if dtype_json == _LINK_DTYPE_NAME else np.dtype(dtype_json)
        if header.format > 1:
            offset += -offset % _ALIGNMENT_BYTES
        size = math.prod(shape) * dtype.itemsize
        array_bytes = np.frombuffer(data, np.uint8, count=size, offset=offset)
        # numpy refuses to view bytes as objects, so no listing can make it follow a pointer.
        arrays[path] = (array_bytes.copy() if copy else array_bytes).view(dtype).reshape(shape)
        offset += size
    if offset != len(data):
        raise DamagedSiteError
    return arrays


def _dtype_as_json(dtype: np.dtype[Any]) -> object:
    """As `np.dtype` takes it. The links go by name, because their layout is part of the format."""
    if dtype == LINK:
        return _LINK_DTYPE_NAME
    if dtype.subdtype:
        return f"{dtype.shape}{dtype.base.str}"
    if dtype.names is None or dtype.fields is None:
        return dtype.str
    return {
        "names": dtype.names,
        "formats": [_dtype_as_json(dtype[name]) for name in dtype.names],
        "offsets": [dtype.fields[name][1] for name in dtype.names],
        "itemsize": dtype.itemsize,
        "aligned": dtype.isalignedstruct,
    }


def _field_names(kind: Any) -> list[str]:
    """Of a dataclass or a named tuple. Any other type has none."""
    if is_dataclass(kind):
        return [field.name for field in fields(kind)]
    return list(getattr(kind, "_fields", ()))


def _arrays_by_path(value: Any, path: str) -> Iterator[tuple[str, Records]]:
    if isinstance(value, (np.ndarray, np.generic, *_NUMBER_TYPES)):
        yield path, np.asarray(value)
    elif names := _field_names(type(value)):
        for name in names:
            yield from _arrays_by_path(getattr(value, name), f"{path}/{name}")
    else:
        raise TypeError(f"{path} is a {type(value).__name__}, and only arrays and numbers can be stored")


def _rebuild(kind: Any, arrays: Mapping[str, Records], path: str) -> Any:
    if kind in _NUMBER_TYPES:
        return kind(arrays[path])
    names = _field_names(kind)
    if not names:
        return arrays[path]
    field_types = get_type_hints(kind)
    stored_names = {
        stored.removeprefix(f"{path}/").partition("/")[0]
        for stored in arrays
        if stored.startswith(f"{path}/")
    }
    absent = _names_with_defaults(kind) - stored_names
    return kind(
        **{
            name: _rebuild(field_types[name], arrays, f"{path}/{name}")
            for name in names
            if name not in absent
        }
    )


def _names_with_defaults(kind: Any) -> set[str]:
    """Of the fields that an older format may lack."""
    return (
        {each.name for each in fields(kind) if each.default_factory is not MISSING}
        if is_dataclass(kind)
        else set()
    )
