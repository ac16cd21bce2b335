"""Split a file into messages: one JSON value, an array, JSON Lines, or values one after another."""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.tables.text import decode_text

MAX_FILE_BYTES = 500_000_000
_BETWEEN = re.compile(r"[\s,\ufeff\x1a]*")
_NEXT_RECORD = re.compile(r"\n(?=\{)")
_DECODER = json.JSONDecoder()


def read_messages(path: str) -> Iterator[tuple[str, bytes]]:
    """Each record's place and UTF-8 text. A broken one is passed on as it is, for the parser to refuse."""
    name = "standard input" if path == "-" else path
    text, line, counted = _read(path, name), 1, 0
    for start, end in _records(text, 0, len(text)):
        line, counted = line + text.count("\n", counted, start), start
        yield f"{name}, line {line}", text[start:end].encode("utf-8", "surrogateescape")


def _read(path: str, name: str) -> str:
    if path == "-" and (sys.stdin is None or sys.stdin.closed):
        raise LimphomeError("standard input is closed or has been read: give - for one file only")
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise LimphomeError(f"{name}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise LimphomeError(f"{name} is larger than {MAX_FILE_BYTES:,} bytes: split it")
    # Guessing a code page could misread an id, so bytes that are not UTF-8 stay, to be refused.
    wide = data[:2] in (b"\xff\xfe", b"\xfe\xff") or b"\0" in data[:4]
    text = decode_text(data, name) if wide else data.decode("utf-8", "surrogateescape")
    return re.sub(r"\r\n?", "\n", text)


def _records(text: str, at: int, stop: int, in_array: bool = False) -> Iterator[tuple[int, int]]:
    while (at := _skip(text, at)) < stop:
        try:
            end = _DECODER.raw_decode(text, at)[1]
        except (ValueError, RecursionError):
            end = _end_of_broken(text, at)
        else:
            if text[at] == "[" and not in_array:
                yield from _records(text, at + 1, end - 1, in_array=True)
                at = end
                continue
            if text[at] != "{" and not in_array:
                end = _end_of_broken(text, at)
        yield at, end
        at = end


def _skip(text: str, at: int) -> int:
    gap = _BETWEEN.match(text, at)
    return gap.end() if gap else at


def _end_of_broken(text: str, at: int) -> int:
    """A broken line ends at the line's end, and a broken value of many lines before the next record."""
    line_end = text.find("\n", at)
    if (
        line_end >= 0
        and text[at:line_end].strip() not in ("{", "[")
        and text[line_end + 1 : line_end + 2] not in " \t"
    ):
        return line_end
    following = _NEXT_RECORD.search(text, at)
    return following.start() if following else len(text)
