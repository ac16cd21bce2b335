"""link_volumes.csv: vehicles a day on single links, to which their profiles are scaled."""

import re
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.site.files.folder import VOLUMES_FILE, SiteFolder
from limphome.site.roads import Roads
from limphome.site.tables.blocks import Block, blocks_of
from limphome.site.tables.cells import ExactNumber, NumberStyle
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import TableRow

MAX_VEHICLES_PER_DAY = 1_000_000
COLUMNS = Columns(
    required=("link_id", "vehicles_per_day"),
    optional=("direction", "source", "distance_km", "scales_counts"),
    unused=("station",),
)
FORWARD = "forward"
BACKWARD = "backward"
_DIRECTIONS = ("", FORWARD, BACKWARD)
_THREE_DIGITS_AFTER_A_MARK = re.compile(r"[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_NO_ROAD = -1
_ROW = np.dtype(
    [
        ("line", np.int32),
        ("road", np.int32),
        ("direction", np.int8),  # an index into _DIRECTIONS
        ("vehicles_per_day", np.float64),
        ("distance_km", np.float64),
        ("is_by_hand", np.bool_),
        ("scales_counts", np.bool_),
    ]
)


class LinkVolumes(NamedTuple):
    """The row that holds for each link that has any."""

    links: Ints
    vehicles_per_day: Floats
    scales_counts: Bools  # it also holds where traffic.csv is not a guess
    is_by_hand: Bools
    lines: Ints


def parse_vehicles(text: str, style: NumberStyle) -> float:
    """`12.500` is 12,500 unless the file's decimals use that mark too. Then it is in doubt."""
    grouped = _THREE_DIGITS_AFTER_A_MARK.fullmatch(text)
    if not grouped or isinstance(text, ExactNumber):
        return style.parse(text, vehicles=True)
    digits = text.replace(grouped["mark"], "")
    if grouped["mark"] in style.decimal_marks:
        raise ValueError(f"could be a decimal or {digits}: write it as a whole number")
    return float(digits)


def read_vehicles(row: TableRow) -> float:
    def in_range(text: str) -> float:
        vehicles = parse_vehicles(text, row.table.style)
        if not 0 <= vehicles <= MAX_VEHICLES_PER_DAY:
            raise ValueError(f"must be from 0 to {MAX_VEHICLES_PER_DAY:,}")
        return vehicles

    row.require("vehicles_per_day")
    return row.parsed("vehicles_per_day", in_range) or 0.0


def read_link_volumes(files: SiteFolder, roads: Roads | None) -> LinkVolumes | None:
    """None if there is no such file. With no roads, it is only checked."""
    table = files.table(VOLUMES_FILE, COLUMNS)
    if table is None or not all(column in table for column in COLUMNS.required):
        return None
    rows = np.concatenate([np.empty(0, _ROW), *(_read_block(block, roads) for block in blocks_of(table))])
    if roads is None:
        return None
    is_lost = rows["road"] == _NO_ROAD
    if is_lost.any():  # no error, or a newer map could not be imported
        text = "link_id is not in link.csv, so the row is left out. After a new map, import the volumes again"
        files.problems.warn(VOLUMES_FILE, text, rows["line"][is_lost].tolist())
    return _best_for_each_link(rows[~is_lost], roads)


def _read_block(block: Block, roads: Roads | None) -> np.ndarray:
    rows = np.zeros(len(block), _ROW)
    rows["line"] = block.lines
    link_ids = block.ids("link_id")
    if roads:
        found = map(roads.road_ids.find, link_ids)
        rows["road"] = [_NO_ROAD if road is None else road for road in found]
    rows["direction"] = block.mapped("direction", lambda row: row.parsed("direction", _direction) or 0, int)
    rows["vehicles_per_day"] = block.mapped("vehicles_per_day", read_vehicles, float)
    rows["distance_km"] = np.nan_to_num(block.numbers("distance_km"))
    rows["is_by_hand"] = block.mapped("source", lambda row: row.is_blank("source"), bool)
    rows["scales_counts"] = block.flags("scales_counts", default=False)
    return rows


def _direction(text: str) -> int:
    if text.casefold() not in _DIRECTIONS:
        raise ValueError(f"must be {FORWARD}, {BACKWARD} or blank")
    return _DIRECTIONS.index(text.casefold())


def _best_for_each_link(rows: np.ndarray, roads: Roads) -> LinkVolumes:
    """One written by hand, or else that of the nearest station, or else the last."""
    first_links = roads.forward_links(rows["road"])
    is_two_way = roads.forward_links(rows["road"] + 1) - first_links == 2
    goes_forward = rows["direction"] != _DIRECTIONS.index(BACKWARD)
    goes_backward = is_two_way & (rows["direction"] != _DIRECTIONS.index(FORWARD))
    links = np.concatenate((first_links[goes_forward], first_links[goes_backward] + 1))
    rows = np.concatenate((rows[goes_forward], rows[goes_backward]))

    order = np.lexsort((-rows["line"], rows["distance_km"], ~rows["is_by_hand"], links))
    best = order[np.diff(links[order], prepend=-1) != 0]
    return LinkVolumes(
        links=links[best],
        vehicles_per_day=rows["vehicles_per_day"][best],
        scales_counts=rows["scales_counts"][best],
        is_by_hand=rows["is_by_hand"][best],
        lines=rows["line"][best],
    )
