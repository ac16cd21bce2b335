"""The stored form of a compiled site: dataclasses of arrays, as bytes that hold data and no code.

An archive has three parts:

1. The header: b"LIMPSITE", then the format, the CRC-32 of the rest and the size of the listing,
   each a little-endian uint32.
2. The listing, as JSON: [path, dtype, shape] for each array.
3. The arrays, one after another.

A path is made of field names, as in `/roads/geometry/points`. So renaming a stored field changes the format.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, TypeVar, get_type_hints

import numpy as np

from limphome.messages.errors import LimphomeError
from limphome.model.arrays import Records
from limphome.model.network import LINK

# Format 2 adds the fleet's costs and the strict rules for trucks, which a reader of format 1 would leave out.
FORMAT = 2
_MAGIC = b"LIMPSITE"
_HEADER = struct.Struct("<8sIII")
_DTYPES: dict[str, np.dtype[Any]] = {
    "link": LINK,
    **{name: np.dtype(name) for name in ("uint8", "int32", "uint32", "float32", "float64")},
}
_DTYPE_NAMES = {dtype: name for name, dtype in _DTYPES.items()}

Stored = TypeVar("Stored")


def pack(value: object) -> list[bytes | memoryview]:
    """The pieces of the archive, so that a large one can go to a file without being joined."""
    arrays = dict(_arrays_by_path(value, path=""))
    entries = [[path, _DTYPE_NAMES[array.dtype], array.shape] for path, array in arrays.items()]
    listing = json.dumps(entries).encode()
    pieces: list[bytes | memoryview] = [listing]
    pieces += [np.ascontiguousarray(array).reshape(-1).view(np.uint8).data for array in arrays.values()]
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return [_HEADER.pack(_MAGIC, FORMAT, checksum, len(listing)), *pieces]


def unpack(kind: type[Stored], data: bytes) -> Stored:
    """The arrays are copies, so `data` can be freed."""
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise damaged()
    _, stored_format, checksum, listing_size = _HEADER.unpack_from(data)
    if stored_format > FORMAT:
        raise LimphomeError(
            f"the site was stored in the newer format {stored_format}, and this release reads {FORMAT}:"
            " upgrade limphome, or run `limphome load` from this release"
        )
    if zlib.crc32(memoryview(data)[_HEADER.size :]) != checksum:
        raise damaged()
    try:
        value: Stored = _rebuild(kind, _read_arrays(data, listing_size), path="")
    except (KeyError, TypeError, ValueError):
        raise damaged() from None
    return value


def damaged() -> LimphomeError:
    return LimphomeError("the stored site is damaged: run `limphome load` again")


def _read_arrays(data: bytes, listing_size: int) -> dict[str, Records]:
    offset = _HEADER.size + listing_size
    listing = json.loads(data[_HEADER.size : offset])
    arrays = {}
    for path, dtype_name, shape in listing:
        dtype = _DTYPES[dtype_name]
        size = math.prod(shape) * dtype.itemsize
        array_bytes = np.frombuffer(data, np.uint8, count=size, offset=offset).copy()
        arrays[path] = array_bytes.view(dtype).reshape(shape)
        offset += size
    return arrays


def _field_names(kind: Any) -> list[str]:
    """Of a dataclass or a named tuple. Any other type has none."""
    if is_dataclass(kind):
        return [field.name for field in fields(kind)]
    return list(getattr(kind, "_fields", ()))


def _arrays_by_path(value: Any, path: str) -> Iterator[tuple[str, Records]]:
    if isinstance(value, np.ndarray):
        yield path, value
    for name in _field_names(type(value)):
        yield from _arrays_by_path(getattr(value, name), f"{path}/{name}")


def _rebuild(kind: Any, arrays: Mapping[str, Records], path: str) -> Any:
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
