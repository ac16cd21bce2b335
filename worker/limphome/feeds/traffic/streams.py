"""A feed's bytes: unpacked, within limits, and parsed. No error here quotes the content."""

import gzip
import io
import json
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any

from limphome.feeds.traffic.content import FeedError

MAX_XML_BYTES = 1_000_000_000  # the Dutch site table has 390 MB
MAX_JSON_BYTES = 100_000_000
_CHUNK_BYTES = 1 << 16
_GZIP_START = b"\x1f\x8b"
_ZIP_START = b"PK\x03\x04"
_MAX_GZIP_LAYERS = 2  # a server may pack a .gz file once more


class ChunkStream(io.RawIOBase):
    """Lets a series of chunks be read like a file."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(rest))
        buffer[:count] = rest[:count]
        self._rest = rest[count:]
        return count


def as_stream(chunks: Iterable[bytes]) -> IO[bytes]:
    return io.BufferedReader(ChunkStream(chunks))


def unpacked_chunks(stream: IO[bytes], name: str, max_bytes: int) -> Iterator[bytes]:
    """Gzip is recognised by its first bytes, since names and headers are often wrong."""
    size = 0
    try:
        for chunk in _unpack(stream, name, layers_left=_MAX_GZIP_LAYERS):
            size += len(chunk)
            if size > max_bytes:
                raise FeedError(f"{name} is larger than {max_bytes:,} bytes when unpacked")
            yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FeedError(f"{name} is a gzip file that is cut short or damaged") from None


def _unpack(stream: IO[bytes] | gzip.GzipFile, name: str, layers_left: int) -> Iterator[bytes]:
    chunks = iter(lambda: stream.read(_CHUNK_BYTES), b"")
    start = b""
    for chunk in chunks:
        start += chunk
        if len(start) >= len(_ZIP_START):
            break
    if not start:
        raise FeedError(f"{name} is empty")
    if start.startswith(_ZIP_START):
        raise FeedError(f"{name} is a zip archive: unpack it first")
    whole = chain([start], chunks)
    if start.startswith(_GZIP_START) and layers_left:
        return _unpack(gzip.GzipFile(fileobj=as_stream(whole)), name, layers_left - 1)
    return whole


def parse_json(data: bytes, name: str) -> object:
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise FeedError(f"{name} is not JSON, or is cut short: {error.msg} ({where})") from None
    except UnicodeDecodeError as error:
        raise FeedError(f"{name} is not UTF-8 text (byte {error.start}): save it as UTF-8") from None
    except (RecursionError, ValueError):
        raise FeedError(f"{name} is nested too deeply, or holds a number that is too long") from None
