"""movement.csv: a link that has rows may make only those turns at its end, and one with none may make all."""

import numpy as np

from limphome.model.arrays import Bools, Ints
from limphome.site.files.folder import SiteFolder
from limphome.site.files.links import bars_trucks
from limphome.site.files.nodes import unknown_node
from limphome.site.packed import spans
from limphome.site.problems import quoted
from limphome.site.roads import Roads
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Block, TableRow

_COLUMNS = Columns(
    required=("node_id", "ib_link_id", "ob_link_id"), optional=("allowed_uses",), unused=("mvmt_id",)
)


def read_banned_turns(files: SiteFolder, roads: Roads) -> Ints:
    table = files.table("movement.csv", _COLUMNS)
    if table is None or not all(column in table for column in _COLUMNS.required):
        return np.empty((0, 2), np.int32)
    listed, allowed = [np.empty(0, np.int32)], [np.empty(0, np.int64)]
    apart: list[int] = []
    for block in table.blocks():
        node = np.array(block.mapped("node_id", lambda row: _node(row, roads)), np.int32)
        inbound, known_in = _links_at(block, "ib_link_id", node, "to_node", roads)
        outbound, known_out = _links_at(block, "ob_link_id", node, "from_node", roads)
        meet = (inbound >= 0) & (outbound >= 0)
        apart += block.lines[known_in & known_out & (node >= 0) & ~meet].tolist()
        listed.append(inbound[meet])
        meet &= ~np.array(block.mapped("allowed_uses", bars_trucks))
        allowed.append(inbound[meet].astype(np.int64) * len(roads.links) + outbound[meet])
    if apart:
        files.problems.warn(table.name, "the links do not meet at that node, so the turn is ignored", apart)
    turns = _all_turns(np.unique(np.concatenate(listed)), roads)
    keys = turns[:, 0].astype(np.int64) * len(roads.links) + turns[:, 1]
    return np.ascontiguousarray(turns[~np.isin(keys, np.concatenate(allowed))])


def _node(row: TableRow, roads: Roads) -> int:
    node_id = row.id("node_id", required=True)
    node = roads.node_ids.find(node_id)
    if node is None and node_id:
        row.error(unknown_node("node_id", node_id, roads.node_ids))
    return -1 if node is None else node


def _links_at(block: Block, column: str, node: Ints, end: str, roads: Roads) -> tuple[Ints, Bools]:
    """Each row's link, in the direction that has this end at the node, or -1; and whether it is known."""

    def directions(row: TableRow) -> tuple[int, int]:
        link_id = row.id(column, required=True)
        links = roads.find_links(link_id)
        if link_id and not links and link_id not in roads.left_out_ids:
            row.error(f"{column} {quoted(link_id)} is not in link.csv")
        return (links[0], links[-1]) if links else (-1, -1)

    forward, back = np.array(block.mapped(column, directions), np.int32).T
    ends = roads.links[end]
    return np.where(ends[forward] == node, forward, np.where(ends[back] == node, back, -1)), forward >= 0


def _all_turns(inbound: Ints, roads: Roads) -> Ints:
    leaving, starts = roads.outgoing
    node = roads.links["to_node"][inbound]
    counts = starts[node + 1] - starts[node]
    return np.column_stack((np.repeat(inbound, counts), leaving[spans(starts[node], counts)]))
