"""The leaves of each formula's widest common subtree with the query, for a whole page of hits at once."""

from typing import NamedTuple

import numpy as np

from mathbridge.rerank.batch import Batch, Ints, run_starts
from mathbridge.rerank.marks import mark_and_cross
from mathbridge.rerank.scorer import Scorer
from mathbridge.rerank.structure import widest_common

ByPath = dict[int, list[int]]


class CommonLeaves(NamedTuple):
    """The query's leaves and the formula's, by path and in preorder, and each query symbol's partner."""

    asked: ByPath
    given: ByPath
    marks: dict[int, int]


def _under(tops: list[int], climbed: tuple[Ints, Ints, Ints], first: list[int], size: int) -> dict[int, ByPath]:
    """For each of the `tops`, its leaves, counted from its `first`. `size` is the number of all nodes."""
    leaves, nodes, paths = climbed
    is_top = np.zeros(size, dtype=bool)
    is_top[tops] = True
    chosen = is_top[nodes].nonzero()[0]
    found: dict[int, ByPath] = {top: {} for top in tops}
    shift = dict(zip(tops, first, strict=True))
    for leaf, path, top in sorted(zip(*(column[chosen].tolist() for column in (leaves, paths, nodes)), strict=True)):
        found[top].setdefault(path, []).append(leaf - shift[top])
    return found


def common_leaves(scorer: Scorer, batch: Batch) -> list[CommonLeaves | None]:
    """None for a formula that shares nothing."""
    query = scorer.query.sectors
    climbed = query.trie.climb(batch)
    sectors = query.trie.sectors(batch, climbed)
    _, pairs = widest_common(query, scorer.blend.ipf, batch, sectors)
    found: list[CommonLeaves | None] = [None] * len(batch)
    if not len(pairs.node):
        return found
    marks: list[Ints] = []
    order = np.lexsort((-mark_and_cross(query, sectors, pairs, marks), pairs.formula))
    best = order[run_starts(pairs.formula)]
    formulas, tops, query_tops = (
        pairs.formula[best],
        pairs.node[best].tolist(),
        query.nodes[pairs.query_node[best]].tolist(),
    )
    asked = _under(query_tops, query.climbed, [0] * len(best), len(query.tree))
    given = _under(tops, climbed, batch.first[formulas].tolist(), len(batch.nodes))
    partners = np.array(marks)[:, best].T.tolist()
    for formula, query_top, top, codes in zip(formulas.tolist(), query_tops, tops, partners, strict=True):
        found[formula] = CommonLeaves(asked[query_top], given[top], dict(zip(query.symbols, codes, strict=True)))
    return found
