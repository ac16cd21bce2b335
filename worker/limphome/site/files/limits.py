"""link_limits.csv: any number of limits for a link, with their exemptions and times."""

from collections import defaultdict
from itertools import count

import numpy as np

from limphome.site.files.folder import SiteFolder
from limphome.site.limit_hours import is_readable
from limphome.site.limits import UNKNOWN_SIZE, Limit, LimitKind, StoredLimits
from limphome.site.problems import quoted
from limphome.site.roads import Roads
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import TableRow

_COLUMNS = Columns(required=("link_id", "limit"), optional=("value", "except_local", "when", "unless"))
_HIGHEST_VALUE = 1000


def read_limits(files: SiteFolder, roads: Roads) -> StoredLimits:
    table = files.table("link_limits.csv", _COLUMNS)
    if table is None or not all(column in table for column in _COLUMNS.required):
        return StoredLimits()
    numbers: dict[Limit, int] = defaultdict(count().__next__)
    pairs = []
    for row in table.rows():
        links = links_named(row, roads)
        if limit := _limit(row):
            pairs += [(link, numbers[limit]) for link in links]
    return StoredLimits.of(np.array(pairs, np.int32).reshape(-1, 2), list(numbers))


def links_named(row: TableRow, roads: Roads) -> tuple[int, ...]:
    """By the row's `link_id`: two for an undirected road, and none for one that was left out."""
    link_id = row.id("link_id", required=True)
    links = roads.find_links(link_id)
    if link_id and not links and link_id not in roads.left_out_ids:
        row.error(f"link_id {quoted(link_id)} is not in link.csv")
    return links


def _limit(row: TableRow) -> Limit | None:
    row.require("limit")
    kind = row.parsed("limit", _parse_kind)
    most = row.number("value", high=_HIGHEST_VALUE)
    if kind is None:
        return None
    if most is not None and not kind.is_size:
        row.error(f"value must be blank, because {kind} is not a size")
    return Limit(
        kind=kind,
        most=most or UNKNOWN_SIZE,
        except_local=row.flag("except_local", default=False),
        when=row.parsed("when", _parse_hours) or "",
        unless=row.parsed("unless", _parse_hours) or "",
    )


def _parse_kind(text: str) -> LimitKind:
    if text.lower() not in list(LimitKind):
        raise ValueError(f"must be one of {', '.join(LimitKind)}")
    return LimitKind(text.lower())


def _parse_hours(text: str) -> str:
    if not is_readable(text):
        raise ValueError(
            "must be times in OpenStreetMap's syntax, such as Mo-Fr 07:00-10:00, with no comment"
        )
    return text
