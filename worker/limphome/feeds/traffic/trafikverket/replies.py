"""The results in a reply, from JSON or XML."""

import codecs
from typing import IO, Any

from limphome.feeds.records import Record
from limphome.feeds.traffic.content import FeedError
from limphome.feeds.traffic.fields import short_text
from limphome.feeds.traffic.streams import MAX_JSON_BYTES, as_stream, parse_json, unpacked_chunks
from limphome.feeds.traffic.xml_records import Element, local_name, stream_elements

OBJECT_TYPES = ("TrafficFlow", "Situation")
_XML_STARTS = (b"<", codecs.BOM_UTF16_LE + b"<", codecs.BOM_UTF16_BE + b"\0<")


class ErrorReplyError(FeedError):
    """The server's own words are kept whole, so that a caller can take its key out of them."""

    def __init__(self, name: str, source: str, text: str) -> None:
        super().__init__(f"{name} is an error reply: {short_text(f'{source}: {text}')}")
        self.source = source
        self.text = text


def read_results(stream: IO[bytes], name: str) -> list[Record]:
    data = b"".join(unpacked_chunks(stream, name, MAX_JSON_BYTES))
    if data[:1000].removeprefix(codecs.BOM_UTF8).lstrip().startswith(_XML_STARTS):
        results = _xml_results(data, name)
    else:
        document = parse_json(data, name)
        results = Record(document if isinstance(document, dict) else {}).peek_each("RESPONSE", "RESULT")
    if not results:
        raise FeedError(f"{name} is not a reply from Trafikverket: it has no RESPONSE.RESULT")
    for result in results:
        if result.has("ERROR"):
            source, text = (str(result.peek("ERROR", field) or "") for field in ("SOURCE", "MESSAGE"))
            raise ErrorReplyError(name, source, text)
        if not result.fields.keys() & set(OBJECT_TYPES) and result.fields.keys() != {"INFO"}:
            raise FeedError(f"{name} has a result with neither TrafficFlow nor Situation")
    return results


def _xml_results(data: bytes, name: str) -> list[Record]:
    results = []
    fields: dict[str, Any] = {}
    chunks = unpacked_chunks(as_stream([data]), name, MAX_JSON_BYTES)
    for element in stream_elements(chunks, name, (*OBJECT_TYPES, "INFO", "ERROR", "RESULT")):
        tag = local_name(element)
        if tag == "RESULT":
            # With no child at all, nothing has matched the query.
            results.append(Record(fields if fields or len(element) else {"INFO": {}}))
            fields = {}
        elif tag in OBJECT_TYPES:
            fields.setdefault(tag, []).append(_as_json(element))
        else:
            fields[tag] = _as_json(element)
            if (before := element.getprevious()) is not None and local_name(before) not in fields:
                fields[local_name(before)] = []  # objects of another type
    return results


def _as_json(element: Element) -> object:
    if len(element) == 0:
        return (element.text or "").strip()
    values: dict[str, list[object]] = {}
    for child in element:
        values.setdefault(local_name(child), []).append(_as_json(child))
    return {name: each[0] if len(each) == 1 else each for name, each in values.items()}
