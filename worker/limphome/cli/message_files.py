"""Split a file into messages: one JSON value, an array, JSON Lines, or values one after another."""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.tables.text import decode_text

MAX_FILE_BYTES = 500_000_000
# White space, commas, byte order marks, and the end-of-file character of DOS.
_SEPARATORS = re.compile(r"[\s,\ufeff\x1a]*")
_NEXT_RECORD = re.compile(r"\n(?=\{)")
_DECODER = json.JSONDecoder()
_UTF_16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def read_messages(path: str) -> Iterator[tuple[str, bytes]]:
    """Each record's place and UTF-8 text. A broken one is passed on as it is, for the parser to refuse."""
    name = "standard input" if path == "-" else path
    text = _read_text(path, name)
    line = 1
    previous_start = 0
    for start, end in _record_spans(text, start=0, stop=len(text)):
        line += text.count("\n", previous_start, start)
        previous_start = start
        yield f"{name}, line {line}", text[start:end].encode("utf-8", "surrogateescape")


def _read_text(path: str, name: str) -> str:
    if path == "-" and (sys.stdin is None or sys.stdin.closed):
        raise LimphomeError("standard input is closed or has been read: give - for one file only")
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise LimphomeError(f"{name}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise LimphomeError(f"{name} is larger than {MAX_FILE_BYTES:,} bytes: split it")
    is_utf_16_or_32 = data.startswith(_UTF_16_MARKS) or b"\0" in data[:4]
    # Guessing a code page could misread an id, so bytes that are not UTF-8 stay, to be refused.
    text = decode_text(data, name) if is_utf_16_or_32 else data.decode("utf-8", "surrogateescape")
    return re.sub(r"\r\n?", "\n", text)


def _record_spans(text: str, *, start: int, stop: int, in_array: bool = False) -> Iterator[tuple[int, int]]:
    """The start and end of each record. An array at the top level holds records, and is not one."""
    start = _skip_separators(text, start)
    while start < stop:
        end = _end_of_json_value(text, start)
        if end is not None and (in_array or text[start] == "{"):
            yield start, end
        elif end is not None and text[start] == "[":
            yield from _record_spans(text, start=start + 1, stop=end - 1, in_array=True)
        else:
            end = _end_of_broken_record(text, start)
            yield start, end
        start = _skip_separators(text, end)


def _skip_separators(text: str, start: int) -> int:
    separators = _SEPARATORS.match(text, start)
    return separators.end() if separators else start


def _end_of_json_value(text: str, start: int) -> int | None:
    try:
        _, end = _DECODER.raw_decode(text, start)
    except (ValueError, RecursionError):
        return None
    return end


def _end_of_broken_record(text: str, start: int) -> int:
    """A broken line ends at the line's end, and a broken value of many lines before the next record."""
    line_end = text.find("\n", start)
    if line_end >= 0:
        is_lone_bracket = text[start:line_end].strip() in ("{", "[")
        next_character = text[line_end + 1 : line_end + 2]
        if not is_lone_bracket and next_character not in ("", " ", "\t"):
            return line_end
    next_record = _NEXT_RECORD.search(text, start)
    return next_record.start() if next_record else len(text)
