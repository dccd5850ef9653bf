"""The widest common subtree (Zhong and Zanibbi, ECIR 2019), for every formula of a batch at once."""

from dataclasses import dataclass

import numpy as np

from mathbridge.rerank.batch import Batch, Floats, Ints, run_lengths, run_starts, spread
from mathbridge.rerank.sectors import QuerySectors, Sectors

# ipf is scaled to whole numbers, so that equal sums are equal whatever the order of their terms.
IPF_SCALE = 1024


@dataclass(frozen=True)
class Pairs:
    """Pairs of a query node and a formula node, sorted by formula. The node's sectors are a range of `Sectors`."""

    formula: Ints
    query_node: Ints
    node: Ints
    first_sector: Ints
    sector_count: Ints

    def select(self, chosen: Ints) -> "Pairs":
        return Pairs(*(column[chosen] for column in vars(self).values()))


def widest_common(query: QuerySectors, ipf: Floats, batch: Batch, sectors: Sectors) -> tuple[Floats, Pairs]:
    """Each formula's structure score, and all the pairs of nodes that reach it."""
    best = np.zeros(len(batch))
    starts = run_starts(sectors.node)
    counts = run_lengths(starts, len(sectors.node))
    mine, theirs = spread(query.path_first[sectors.path], query.path_count[sectors.path])
    if not len(mine):
        return best, Pairs(mine, mine, mine, mine, mine)
    shared = np.minimum(sectors.width[mine], query.by_path_width[theirs]) * ipf[sectors.path][mine]
    cell = query.by_path_node[theirs] * len(starts) + np.arange(len(starts)).repeat(counts)[mine]
    table = np.bincount(cell, shared, len(query.nodes) * len(starts)).reshape(len(query.nodes), -1)

    nodes = sectors.node[starts]
    formulas = batch.formula_of[nodes]
    by_node = table.max(axis=0)
    firsts = run_starts(formulas)
    best[formulas[firsts]] = np.maximum.reduceat(by_node, firsts)
    top = ((by_node == best[formulas]) & (by_node > 0)).nonzero()[0]
    which, query_node = (table[:, top] == by_node[top]).T.nonzero()
    top = top[which]
    return best, Pairs(formulas[top], query_node, nodes[top], starts[top], counts[top])
