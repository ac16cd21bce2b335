"""movement.csv: a link that has rows may make only those turns at its end, and one with none may make all."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Ints
from limphome.site.files.folder import SiteFolder
from limphome.site.files.nodes import unknown_node_message
from limphome.site.files.road_uses import bars_trucks
from limphome.site.problems import quoted
from limphome.site.roads import Roads
from limphome.site.tables.blocks import Block, blocks_of
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import TableRow

_COLUMNS = Columns(
    required=("node_id", "ib_link_id", "ob_link_id"), optional=("allowed_uses",), unused=("mvmt_id",)
)


_NONE = -1  # in place of a node or a link


class _LinksAtNodes(NamedTuple):
    """One column of links, for a block of rows."""

    link: Ints  # in the direction that meets the row's node, or _NONE
    is_known: Bools  # whether the id is that of a road


def read_banned_turns(files: SiteFolder, roads: Roads) -> Ints:
    """Rows of (link in, link out)."""
    table = files.table("movement.csv", _COLUMNS)
    if table is None or not all(column in table for column in _COLUMNS.required):
        return np.empty((0, 2), np.int32)
    restricted_links = [np.empty(0, np.int32)]
    allowed_keys = [np.empty(0, np.int64)]
    ignored_lines: list[int] = []
    for block in blocks_of(table):
        nodes = block.mapped("node_id", lambda row: _node(row, roads), np.int32)
        inbound = _links_at(nodes, block, roads, column="ib_link_id", end="to_node")
        outbound = _links_at(nodes, block, roads, column="ob_link_id", end="from_node")
        links_meet = (inbound.link != _NONE) & (outbound.link != _NONE)
        all_known = inbound.is_known & outbound.is_known & (nodes != _NONE)
        ignored_lines += block.lines[all_known & ~links_meet].tolist()
        restricted_links.append(inbound.link[links_meet])
        is_allowed = links_meet & ~block.mapped("allowed_uses", bars_trucks, bool)
        allowed_keys.append(roads.turn_keys(inbound.link[is_allowed], outbound.link[is_allowed]))
    if ignored_lines:
        text = "the links do not meet at that node, so the turn is ignored"
        files.problems.warn(table.name, text, ignored_lines)

    turns = roads.turns_from(np.unique(np.concatenate(restricted_links)))
    keys = roads.turn_keys(turns[:, 0], turns[:, 1])
    is_banned = ~np.isin(keys, np.concatenate(allowed_keys))
    return np.ascontiguousarray(turns[is_banned])


def _node(row: TableRow, roads: Roads) -> int:
    node_id = row.id("node_id", required=True)
    node = roads.node_ids.find(node_id)
    if node is None and node_id:
        row.error(unknown_node_message("node_id", node_id, roads.node_ids))
    return _NONE if node is None else node


def _links_at(nodes: Ints, block: Block, roads: Roads, *, column: str, end: str) -> _LinksAtNodes:
    """Each row's link, in the direction that has its `end` at the row's node."""

    def both_directions(row: TableRow) -> tuple[int, int]:
        link_id = row.id(column, required=True)
        links = roads.find_links(link_id)
        if link_id and not links and link_id not in roads.left_out_ids:
            row.error(f"{column} {quoted(link_id)} is not in link.csv")
        return (links[0], links[-1]) if links else (_NONE, _NONE)

    forward, backward = block.mapped(column, both_directions, np.int32).T
    end_nodes = roads.links[end]
    link = np.where(end_nodes[backward] == nodes, backward, _NONE)
    link = np.where(end_nodes[forward] == nodes, forward, link)
    return _LinksAtNodes(link=link, is_known=forward != _NONE)
