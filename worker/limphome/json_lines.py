"""JSON for readers that go by lines."""

# JSON lets the last three stand in a string, but Python's `splitlines`, httpx and others end a line there.
_REPLACEMENTS = {
    b"\n": b" ",
    b"\r": b" ",
    "\u0085".encode(): rb"\u0085",
    "\u2028".encode(): rb"\u2028",
    "\u2029".encode(): rb"\u2029",
}


def json_line(document: str | bytes) -> bytes:
    """The same JSON value in UTF-8, with nothing in it that any reader takes for the end of a line."""
    line = document.encode() if isinstance(document, str) else document
    for line_end, replacement in _REPLACEMENTS.items():
        line = line.replace(line_end, replacement)
    return line
