"""The symbols that a renaming leaves alone: numbers, functions, constants, pinned symbols and styled letters.

That a function is taken of a sum counts as one more, since nothing else tells `f(x+1)` from `a(x+1)` at a glance.
"""

from collections import Counter

import numpy as np

from mathbridge.analyzers.packing import symbol_code
from mathbridge.analyzers.prefixes import CODES
from mathbridge.analyzers.terms import symbol_term
from mathbridge.analyzers.tree import Node
from mathbridge.rerank.batch import Batch, Floats
from mathbridge.rerank.rarity import Rarity

_PRIOR = 4.0
_LAST_GREEK = "\u03ff"
_MAX_SYMBOLS = 64
# Before brackets these letters are the names of functions.
_NAMED = frozenset("Γζ")
_ARGUMENT_STEP = CODES["APPLY"] << 8 | 2


def is_constant(leaf: Node) -> bool:
    if leaf.token == "VAR":
        return leaf.pinned or leaf.symbol[:1] > _LAST_GREEK
    return leaf.token != "WILD"


class Constants:
    def __init__(self, nodes: list[Node], leaves: list[Node], rarity: Rarity) -> None:
        calls = [node.children for node in nodes if node.token == "APPLY"]
        counts = Counter(leaf.symbol for leaf in leaves if is_constant(leaf) or len(leaves) == 1)
        counts.update(head.symbol for head, *_ in calls if head.symbol in _NAMED and not head.pinned)
        self._of_sums = sum(call[0].token != "FUN" and call[-1].token == "ADD" for call in calls)
        weights = dict(zip(counts, rarity.of_each(map(symbol_term, counts), [_PRIOR] * len(counts)), strict=True))
        rarest = sorted(counts, key=weights.__getitem__, reverse=True)[:_MAX_SYMBOLS]
        self._codes = list(map(symbol_code, rarest))
        self._counts, self._weights = np.array([[counts[s] for s in rarest], [weights[s] for s in rarest]])[:, :, None]
        self._whole = sum([counts[symbol] * weights[symbol] for symbol in rarest]) + _PRIOR * self._of_sums

    def share(self, batch: Batch) -> Floats:
        """How many of them each formula has, weighted by rarity; 1 if the query has none. Axes: symbol, formula."""
        count, codes = len(batch), self._codes
        if not codes and not self._of_sums:
            return np.ones(count)
        # Any higher code is clipped to the last place.
        table = np.zeros(max(codes, default=0) + 2, dtype=np.uint8)
        table.put(codes, range(1, len(codes) + 1))
        rows = table.take(batch.symbols, mode="clip")
        nodes = rows.astype(bool).nonzero()[0]
        cell = np.multiply(rows.take(nodes), count, dtype=np.intp) + batch.formula_of.take(nodes)
        found = np.bincount(cell, minlength=count * (len(codes) + 1))[count:].reshape(len(codes), count)
        missing = np.add.reduce(np.maximum(self._counts - found, 0) * self._weights)
        if self._of_sums:
            sums = batch.formula_of.compress((batch.steps == _ARGUMENT_STEP) & (batch.tokens == CODES["ADD"]))
            missing += _PRIOR * np.maximum(self._of_sums - np.bincount(sums, minlength=count), 0)
        share: Floats = 1 - missing / self._whole
        return share
