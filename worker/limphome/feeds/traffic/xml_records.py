"""XML, one record at a time. Elements go by their local names, since prefixes and namespaces vary."""

import codecs
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from lxml import etree

from limphome.feeds.traffic.content import FeedError

Element: TypeAlias = etree._Element

MAX_RECORD_BYTES = 10_000_000
MAX_RECORDS = 500_000
_XSI_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"


def stream_elements(chunks: Iterable[bytes], name: str, wanted: Iterable[str]) -> Iterator[Element]:
    """Each wanted element once it is whole. It is emptied when the next is asked for."""
    # Without `huge_tree`, libxml2 refuses more than 256 levels.
    options: dict[str, Any] = {
        "resolve_entities": False,
        "load_dtd": False,
        "no_network": True,
        "huge_tree": False,
        "remove_comments": True,
        "remove_pis": True,
        "collect_ids": False,
    }
    parser: Any = etree.XMLPullParser(events=("end",), tag=any_namespace(*wanted), **options)
    count = held_bytes = 0
    try:
        for chunk in _without_leading_space(chunks):
            parser.feed(chunk)
            held_bytes += len(chunk)
            for _, element in parser.read_events():
                if count == 0 and element.getroottree().docinfo.doctype:
                    raise FeedError(f"{name} has a DOCTYPE, which no traffic feed needs")
                count += 1
                if count > MAX_RECORDS:
                    raise FeedError(f"{name} has more than {MAX_RECORDS:,} records")
                yield element
                _forget(element)
                held_bytes = 0
            if held_bytes > MAX_RECORD_BYTES:
                raise FeedError(f"{name} has no whole record of this format in {MAX_RECORD_BYTES:,} bytes")
        parser.close()
    except etree.XMLSyntaxError as error:
        raise FeedError(f"{name} {_problem(error)} (line {error.lineno})") from None


def _problem(error: Any) -> str:
    if "encoding" in error.msg.lower():
        return "is not in the encoding that it declares: save it as UTF-8"
    if "namespace prefix" in error.msg.lower():
        return "uses a namespace prefix that it does not declare, as a piece cut from a larger file does"
    if "depth" in error.msg.lower():
        return "is nested too deeply"
    return "is not well-formed XML, or is cut short"


def _without_leading_space(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Pasted XML often has a blank line above its declaration."""
    rest = iter(chunks)
    yield next(rest, b"").removeprefix(codecs.BOM_UTF8).lstrip()
    yield from rest


def _forget(element: Element) -> None:
    """Drop the element's content and all that came before it, so that memory stays flat."""
    element.clear()
    while (parent := element.getparent()) is not None:
        while element.getprevious() is not None:
            del parent[0]
        element = parent


def any_namespace(*names: str) -> list[str]:
    return ["{*}" + name for name in names]


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def type_of(element: Element) -> str:
    return element.get(_XSI_TYPE, "").rpartition(":")[2]


def every(element: Element, *names: str) -> Iterator[Element]:
    """The elements of these names at any depth below."""
    return element.iterdescendants(*any_namespace(*names))


def children(element: Element, *names: str) -> Iterator[Element]:
    return element.iterchildren(*any_namespace(*names))


def first(element: Element, *names: str) -> Element | None:
    return next(every(element, *names), None)


def texts(element: Element, *names: str) -> list[str]:
    return [text for found in every(element, *names) if (text := (found.text or "").strip())]


def text(element: Element, *names: str) -> str:
    """The first text under one of these names, or an empty one."""
    for found in every(element, *names):
        if found.text and (stripped := found.text.strip()):
            return stripped
    return ""


def is_true(element: Element, *names: str) -> bool:
    return any(value.lower() in ("true", "1") for value in texts(element, *names))
