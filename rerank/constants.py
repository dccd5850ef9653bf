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
    def __init__(self, root: Node, rarity: Rarity) -> None:
        nodes = list(root.walk())
        leaves = [node for node in nodes if not node.children]
        calls = [node.children for node in nodes if node.token == "APPLY"]
        counts = Counter(leaf.symbol for leaf in leaves if is_constant(leaf) or len(leaves) == 1)
        counts.update(head.symbol for head, *_ in calls if head.symbol in _NAMED and not head.pinned)
        self._of_sums = sum(call[0].token != "FUN" and call[-1].token == "ADD" for call in calls)
        weights = {symbol: rarity.of(symbol_term(symbol), _PRIOR) for symbol in counts}
        rarest = sorted(counts, key=lambda symbol: -weights[symbol])[:_MAX_SYMBOLS]
        self._counts = np.array([counts[symbol] for symbol in rarest])
        self._weights = np.array([weights[symbol] for symbol in rarest])
        self._columns = np.zeros(1 << 16, dtype=np.uint8)
        self._columns[[symbol_code(symbol) for symbol in rarest]] = range(1, len(rarest) + 1)

    def share(self, batch: Batch) -> Floats:
        """How many of them each formula has, weighted by rarity; 1 if the query has none."""
        width = len(self._counts)
        if not width and not self._of_sums:
            return np.ones(len(batch))
        columns = self._columns.take(batch.nodes["symbol"])
        nodes = columns.nonzero()[0]
        found = np.bincount(batch.formula_of[nodes] * width + columns[nodes] - 1, minlength=len(batch) * width)
        missing = (np.maximum(self._counts - found.reshape(len(batch), width), 0) * self._weights).sum(axis=1)
        if self._of_sums:
            sums = (batch.nodes["step"] == _ARGUMENT_STEP) & (batch.nodes["token"] == CODES["ADD"])
            missing += _PRIOR * np.maximum(self._of_sums - np.bincount(batch.formula_of[sums], minlength=len(batch)), 0)
        share: Floats = 1 - missing / ((self._counts * self._weights).sum() + _PRIOR * self._of_sums)
        return share
