"""Text files in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path

from limphome.messages.errors import LimphomeError

_BLOCK_BYTES = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Which of the first four bytes are zero (1 for yes), when a file with no mark starts with ASCII.
_ENCODING_BY_ZEROS = {"0111": "utf-32-le", "1110": "utf-32-be", "0101": "utf-16-le", "1010": "utf-16-be"}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet workbook or a zip archive: save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
    b"\x1f\x8b": "compressed: unpack it",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "big5"]
# Western text has accented letters one or two at a time, and no stray symbols inside its words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][†‡ˆ‰‹›™š¢£¤¥¦§¨©¬¯±³¹¼½¾¿„”‚Ÿ][a-z]|\ufffd")


class NotTextError(LimphomeError):
    def __init__(self, name: str, cause: str) -> None:
        super().__init__(name, cause)
        self.name = name
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}"


def decode_text(data: bytes, name: str) -> str:
    """Read UTF-8, UTF-16 or UTF-32, with or without a mark, or else the likeliest legacy code page."""
    encoding = _marked_encoding(data, name) or ("utf-8" if _is_utf8(data) else _code_page(data, name))
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise NotTextError(name, broken_encoding(error)) from None


def file_encoding(path: Path) -> str:
    """The encoding that `decode_text` would choose, found without holding the file in memory."""
    with path.open("rb") as file:
        if marked := _marked_encoding(file.read(4096), path.name):
            return marked
        file.seek(0)
        while block := file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES):
            if not _is_utf8(block):
                return _code_page(block, path.name)
    return "utf-8"


def is_guess(encoding: str) -> bool:
    """Unicode can be recognised for certain, and a code page cannot."""
    return not encoding.startswith("utf")


def broken_encoding(error: UnicodeDecodeError) -> str:
    return f"is cut off or mixes encodings (it is not valid {error.encoding}): save it as UTF-8"


def _marked_encoding(start: bytes, name: str) -> str | None:
    """The encoding, if the first bytes give it away. Raises NotTextError for a binary file."""
    for magic, kind in _NOT_TEXT.items():
        if start.startswith(magic):
            raise NotTextError(name, f"is {kind}")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    zeros = "".join("1" if byte == 0 else "0" for byte in start[:4])
    wide_encoding = _ENCODING_BY_ZEROS.get(zeros)
    if not wide_encoding and b"\0" in start[:4096].rstrip(b"\0"):
        raise NotTextError(name, "is not a text file")
    return wide_encoding


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, name: str) -> str:
    lines = [line for line in data.splitlines() if not line.isascii()][:1000]
    utf8_line_count = sum(map(_is_utf8, lines))
    # A few lines in a code page may be valid UTF-8 by chance, but not a third of them.
    if utf8_line_count >= len(lines) / 3:
        raise NotTextError(name, "mixes UTF-8 with another encoding: save it as UTF-8")
    sample = b"\n".join(lines)
    # Detectors do badly on a few names, so the commonest code page gets the benefit of the doubt.
    if not _NOT_WESTERN.search(sample.decode("cp1252", errors="replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if (best is None or not best.coherence) and _looks_cyrillic(sample):
        return "cp1251"
    if best is None:
        raise NotTextError(name, "is in an encoding that cannot be told: save it as UTF-8")
    return best.encoding


def _looks_cyrillic(sample: bytes) -> bool:
    words = re.findall(r"[A-Za-z]*[^\x00-\x7f][^\W\d_]*", sample.decode("cp1251", errors="replace"))
    return all(re.fullmatch("[А-ЯЁІЇЄ]?[а-яёіїє]*|[А-ЯЁІЇЄ]+", word) for word in words)
