"""The leaves of a formula's widest common subtree with the query, from what scoring it has found."""

from typing import NamedTuple

import numpy as np

from mathbridge.rerank.batch import Batch
from mathbridge.rerank.marks import Marks
from mathbridge.rerank.sectors import ByPath, QuerySectors, Sectors
from mathbridge.rerank.structure import Pairs


class CommonLeaves(NamedTuple):
    """The query's leaves and the formula's, each by its place in preorder, and each query symbol's partner."""

    asked: ByPath
    given: ByPath
    marks: dict[int, int]


class Subtrees(NamedTuple):
    """The widest common subtrees of the formulas that were scored in full."""

    query: QuerySectors
    batch: Batch
    sectors: Sectors
    pairs: Pairs
    marks: Marks

    def leaves(self, formulas: list[int]) -> list[CommonLeaves | None]:
        """None for a formula that shares nothing."""
        query, batch, sectors, pairs, marks = self
        asked = np.array(formulas)
        ranges = zip(*(pairs.formula.searchsorted(asked + after).tolist() for after in (0, 1)), strict=True)
        best = [max(range(*each), key=marks.scores.item, default=-1) for each in ranges]
        leaf_mask, path_mask = (1 << sectors.leaf_bits) - 1, (1 << sectors.path_bits) - 1
        found: list[CommonLeaves | None] = []
        for formula, pair, partners in zip(formulas, best, marks.partners(np.array(best)), strict=True):
            if pair < 0:
                found.append(None)
                continue
            given: ByPath = {}
            first = batch.first.item(formula)
            for entry in sectors.entries[pairs.first_entry.item(pair) : pairs.end_entry.item(pair)].tolist():
                given.setdefault(entry >> sectors.leaf_bits & path_mask, []).append((entry & leaf_mask) - first)
            under = query.trie.under[query.nodes[pairs.query_node.item(pair)]]
            found.append(CommonLeaves(under, given, dict(zip(query.symbols, partners, strict=True))))
        return found
