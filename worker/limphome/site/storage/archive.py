"""The stored form of a compiled site: dataclasses of arrays, as bytes that hold data and no code.

b"LIMPSITE", format (uint32), CRC-32 of the rest (uint32), size of the list (uint32), all little-endian
the list, as JSON: [name, dtype, shape] for each array
the arrays, one after another
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_type_hints

import numpy as np

from limphome.messages.errors import LimphomeError
from limphome.model.arrays import Records
from limphome.model.network import LINK

FORMAT = 1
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
    arrays = dict(_flattened(value, ""))
    listing = json.dumps([[name, _DTYPE_NAMES[array.dtype], array.shape] for name, array in arrays.items()])
    pieces: list[bytes | memoryview] = [listing.encode()]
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
        arrays, offset = {}, _HEADER.size + listing_size
        for name, dtype, shape in json.loads(data[_HEADER.size : offset]):
            size = math.prod(shape) * _DTYPES[dtype].itemsize
            arrays[name] = (
                np.frombuffer(data, np.uint8, size, offset).copy().view(_DTYPES[dtype]).reshape(shape)
            )
            offset += size
        built: Stored = _built(kind, arrays, "")
    except (KeyError, TypeError, ValueError):
        raise damaged() from None
    return built


def damaged() -> LimphomeError:
    return LimphomeError("the stored site is damaged: run `limphome load` again")


def _members(kind: Any) -> list[str]:
    return (
        [field.name for field in fields(kind)] if is_dataclass(kind) else list(getattr(kind, "_fields", ()))
    )


def _flattened(value: Any, path: str) -> Iterator[tuple[str, Records]]:
    if isinstance(value, np.ndarray):
        yield path, value
    for name in _members(type(value)):
        yield from _flattened(getattr(value, name), f"{path}/{name}")


def _built(kind: Any, arrays: Mapping[str, Records], path: str) -> Any:
    if not (members := _members(kind)):
        return arrays[path]
    kinds = get_type_hints(kind)
    return kind(*(_built(kinds[name], arrays, f"{path}/{name}") for name in members))
