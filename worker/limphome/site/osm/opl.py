"""Read OPL as osmium writes it: `n7 v2 dV Tbarrier=gate x8.1 y50.2` and `w9 v1 dV Thighway=road Nn7,n8`.

In a tag, any character that could be mistaken is written as `%hex%`.
"""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Ints
from limphome.site.geometry.globe import UNITS_PER_DEGREE
from limphome.site.osm.access import READ_PREFIXES
from limphome.site.osm.points import OsmIds
from limphome.site.osm.roads import OBSTACLE_KEYS
from limphome.site.osm.signs import Tags

# Every key that decides what a way or a node is like. Names are not among them.
_RULE_KEYS = (
    *("highway", "junction", "area", "service", "tunnel", "bridge", "location", "route"),
    *("shop", "amenity", "parking", "service:vehicle:truck_repair", "service:truck:repair"),
    *OBSTACLE_KEYS,
)
_RULE_PREFIXES = (*READ_PREFIXES, "maxspeed", "lanes", "shoulder", "turn")
_RULE_TAG = re.compile(
    f",((?:{'|'.join([*(f'{key}=' for key in _RULE_KEYS), *_RULE_PREFIXES])})[^,]*)".encode()
)
_NAME_TAG = re.compile(rb",((?:name|ref|int_ref|nat_ref)=[^,]*)")
_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_NODE_TAGS = re.compile(rb" T([^ ]+)")
_NODE_COLUMNS = np.dtype([("id", np.int64), ("version", np.int64), ("lon", float), ("lat", float)])


class NodeRows(NamedTuple):
    ids: OsmIds
    versions: OsmIds
    units: Ints  # rows of (lat, lon) in `UNITS_PER_DEGREE`
    has_place: np.ndarray  # False where the coordinates are missing or impossible


class TagSets:
    """Most records share a few sets of the tags that matter, so each set is read and judged once."""

    def __init__(self) -> None:
        self.sets: list[Tags] = []
        self._numbers: dict[tuple[bytes, ...], int] = {}

    def number_of(self, tag_text: bytes) -> int:
        pairs = tuple(_RULE_TAG.findall(b"," + tag_text))
        number = self._numbers.get(pairs)
        if number is None:
            number = self._numbers[pairs] = len(self.sets)
            self.sets.append(tags_of(b",".join(pairs)))
        return number


def tags_of(tag_text: bytes) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in tag_text.decode(errors="replace").split(",") if pair)
    return {_unescaped(key): _unescaped(value) for key, _, value in pairs}


def name_tags(tag_text: bytes) -> bytes:
    return b",".join(_NAME_TAG.findall(b"," + tag_text))


def node_rows(text: bytes) -> NodeRows:
    numbers = _NODE_TAGS.sub(b"", text).replace(b" x y", b" 999 999").translate(None, b"nvdVDTxy")
    rows = np.loadtxt(io.BytesIO(numbers), _NODE_COLUMNS, ndmin=1)
    has_place = (np.abs(rows["lat"]) <= 90) & (np.abs(rows["lon"]) <= 180)
    degrees = np.stack([rows["lat"], rows["lon"]], axis=1) * has_place[:, None]
    units = np.round(degrees * UNITS_PER_DEGREE).astype(np.int32)
    return NodeRows(ids=rows["id"], versions=rows["version"], units=units, has_place=has_place)


def tagged_nodes(text: bytes) -> Iterator[tuple[int, bytes]]:
    """The row of each node that has tags, and their text."""
    row = position = 0
    for match in _NODE_TAGS.finditer(text):
        row += text.count(b"\n", position, match.start())
        position = match.start()
        yield row, match[1]


def ways(text: bytes) -> Iterator[tuple[int, int, bytes, bytes]]:
    """The id, the version, the text of the tags, and the text of the nodes."""
    for line in text.splitlines():
        way_id, version, _, tags, nodes = line.split(b" ")
        yield int(way_id[1:]), int(version[1:]), tags[1:], nodes[1:]


def node_ids(*node_texts: bytes) -> OsmIds:
    """Of these ways, end to end."""
    return np.fromstring(b",".join(filter(None, node_texts)).replace(b"n", b""), np.int64, sep=",")


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "%" in text else text
