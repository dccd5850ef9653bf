"""The widest common subtree (Zhong and Zanibbi, ECIR 2019), for every formula of a batch at once."""

from typing import NamedTuple

import numpy as np

from mathbridge.rerank.batch import Batch, Floats, Ints, runs, spread
from mathbridge.rerank.sectors import QuerySectors, Sectors

# ipf is scaled to whole numbers, so that equal sums are equal whatever the order of their terms.
IPF_SCALE = 1024


class Pairs(NamedTuple):
    """Pairs of a query node and a formula node, sorted by formula. The node has a range of the sectors' entries."""

    formula: Ints
    query_node: Ints
    node: Ints
    first_entry: Ints
    end_entry: Ints

    def select(self, chosen: Ints) -> "Pairs":
        return Pairs._make([column.take(chosen) for column in self])


def widest_common(query: QuerySectors, ipf: Floats, batch: Batch, sectors: Sectors) -> tuple[Floats, Pairs]:
    """Each formula's structure score, and all the pairs of nodes that reach it.

    Axes of the table: query node, then each node of the batch that has a sector.
    """
    best = np.zeros(len(batch))
    given, asked = spread(query.path_first.take(sectors.path), query.path_count.take(sectors.path))
    if not len(given):
        return best, Pairs(given, given, given, given, given)
    starts, counts = runs(sectors.node)
    shared = np.minimum(sectors.width.take(given), query.width.take(asked)) * ipf.take(sectors.path).take(given)
    cell = (query.node * len(starts)).take(asked)
    cell += np.arange(len(starts)).repeat(counts).take(given)
    table = np.bincount(cell, shared, len(query.nodes) * len(starts)).reshape(len(query.nodes), -1)

    nodes = sectors.node.take(starts)
    formulas = batch.formula_of.take(nodes)
    by_node = np.maximum.reduce(table)
    np.maximum.at(best, formulas, by_node)
    top = (by_node == np.maximum(best, 1).take(formulas)).nonzero()[0]
    which, query_node = (table.take(top, axis=1) == by_node.take(top)).T.nonzero()
    top = top.take(which)
    first = starts.take(top)
    last = first + counts.take(top) - 1
    end = sectors.first.take(last) + sectors.width.take(last)
    return best, Pairs(formulas.take(top), query_node, nodes.take(top), sectors.first.take(first), end)
