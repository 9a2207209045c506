"""Each row is a node and its neighbours."""

import numpy as np

from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.graphs.tables.graph_table import GraphTable
from launcher.readers.graphs.tables.node_ids import holds_attributes
from launcher.readers.reading_score import NO_FIT, Fit, Support

MEANING, FORMAT = "nodes with their neighbours", "adjlist"


def fit(given: GraphTable) -> Fit:
    """Only a regular graph's rows are all as long, and so could pass for edges."""
    table, width = given.table, given.table.usual_width()
    table = table.part(int(table.widths[0] != width), 0)  # A line of counts is no node.
    if width < 3 or (table.widths != width).any():
        return NO_FIT
    nodes = table.column(0).used
    if len(nodes) < len(table) or not np.isin(table.grid[:, 1], nodes).all():
        return NO_FIT
    lists = {cells[0]: cells[1:] for _, cells in table.rows()}
    if all(u != v and u in lists.get(v, ()) for u, others in lists.items() for v in others):
        return Fit(Support.WEAK, "each lists those that list it")
    return NO_FIT


def read(builder: GraphBuilder, given: GraphTable) -> str:
    given.columns.refuse(builder.source, "a list of neighbours")
    for line, cells in given.table.rows():
        node, *neighbours = filter(None, cells)
        node = node.removesuffix(":")
        builder.touch(node, line)
        for neighbour in neighbours:
            if fault := holds_attributes(neighbour):
                raise builder.source.error(line, fault)
            builder.edge(node, neighbour, line, {}, None)
    return FORMAT
