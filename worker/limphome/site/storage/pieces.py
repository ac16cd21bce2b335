"""A site cut into pieces of a few megabytes, and put together again in the cache of another machine.

A piece is named by the SHA-1 of its content, which is the hash that a Redis script can check. So a site that
differs from another only in its workshops shares nearly all of its pieces.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from limphome.site.roads import Roads
from limphome.site.site import Site
from limphome.site.storage import archive, cache
from limphome.site.storage.compiled import Links, Operations, Parts, assemble, from_bytes, parts_of

# Just under a power of two, or the store's allocator would round each piece up by a quarter.
PIECE_BYTES = 4 * 2**20 - 1024

Part = TypeVar("Part")
ReadPieces = Callable[[list[str]], Iterable[bytes]]  # from their names


class Piece(NamedTuple):
    chunks: list[memoryview]  # views of the site's arrays

    @property
    def size_bytes(self) -> int:
        return sum(map(len, self.chunks))

    def name(self) -> str:
        return hashlib.sha1(self.content(), usedforsecurity=False).hexdigest()

    def content(self) -> bytes:
        return b"".join(self.chunks)


class CutSite(NamedTuple):
    contents: bytes  # what `open_site` needs to find the pieces
    pieces: dict[str, Piece]  # by name


class _PartContents(BaseModel):
    cache_key: str  # on the machine that compiled it
    checksum: int
    size_bytes: int
    piece_names: list[str]


class _SiteContents(BaseModel):
    roads: _PartContents
    links: _PartContents
    operations: _PartContents


@dataclass(frozen=True, eq=False)
class _StoredContents:
    """It is an archive, so that a release which reads only format 1 says that the format is newer."""

    contents: NDArray[np.uint8]  # `_SiteContents` as JSON


def cut_site(site: Site) -> CutSite:
    pieces: dict[str, Piece] = {}

    def cut(part: object, cache_key: str) -> _PartContents:
        chunks = archive.pack(part)
        named = [(piece.name(), piece) for piece in _pieces(chunks)]
        pieces.update(named)
        return _PartContents(
            cache_key=cache_key,
            checksum=archive.read_header(chunks[0]).checksum,
            size_bytes=sum(map(len, chunks)),
            piece_names=[name for name, _ in named],
        )

    parts = parts_of(site)
    contents = _SiteContents(
        roads=cut(parts.roads, site.cache_keys.roads),
        links=cut(parts.links, site.cache_keys.links),
        operations=cut(parts.operations, site.cache_keys.operations),
    )
    stored = _StoredContents(np.frombuffer(contents.model_dump_json().encode(), np.uint8))
    return CutSite(contents=b"".join(archive.pack(stored)), pieces=pieces)


def open_site(stored: bytes, read_pieces: ReadPieces) -> Site:
    """Only the parts that this machine lacks are read. Raises LimphomeError if any is damaged or too new."""
    if archive.read_header(stored).format == 1:
        return from_bytes(stored)  # that format is the whole site in one value
    try:
        contents = _SiteContents.model_validate_json(
            archive.unpack(_StoredContents, stored).contents.tobytes()
        )
    except ValidationError:
        raise archive.DamagedSiteError from None
    parts = Parts(
        roads=_open_part(Roads, contents.roads, read_pieces),
        links=_open_part(Links, contents.links, read_pieces),
        operations=_open_part(Operations, contents.operations, read_pieces),
    )
    return assemble(parts)


def _open_part(kind: type[Part], contents: _PartContents, read_pieces: ReadPieces) -> Part:
    compiled_here = cache.fetch(kind, contents.cache_key, checksum=contents.checksum)
    if compiled_here is not None:
        return compiled_here
    names = contents.piece_names
    return cache.received(kind, " ".join(names), contents.size_bytes, lambda: read_pieces(names))


def _pieces(chunks: Iterable[archive.Chunk]) -> Iterator[Piece]:
    taken: list[memoryview] = []
    room_bytes = PIECE_BYTES
    for chunk in chunks:
        rest = memoryview(chunk)
        while len(rest):
            if room_bytes == 0:
                yield Piece(taken)
                taken = []
                room_bytes = PIECE_BYTES
            taken.append(rest[:room_bytes])
            rest = rest[room_bytes:]
            room_bytes -= len(taken[-1])
    yield Piece(taken)
