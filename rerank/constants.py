"""The symbols that a renaming leaves alone: numbers, functions, constants, pinned symbols and styled letters."""

from collections import Counter

import numpy as np

from mathbridge.analyzers.packing import symbol_code
from mathbridge.analyzers.terms import symbol_term
from mathbridge.analyzers.tree import Node
from mathbridge.rerank.batch import Batch, Floats
from mathbridge.rerank.rarity import Rarity

_PRIOR = 4.0
_LAST_GREEK = "\u03ff"
_MAX_SYMBOLS = 64


def is_constant(leaf: Node) -> bool:
    if leaf.token == "VAR":
        return leaf.pinned or leaf.symbol[:1] > _LAST_GREEK
    return leaf.token != "WILD"


class Constants:
    def __init__(self, leaves: list[Node], rarity: Rarity) -> None:
        counts = Counter(leaf.symbol for leaf in leaves if is_constant(leaf) or len(leaves) == 1)
        weights = {symbol: rarity.of(symbol_term(symbol), _PRIOR) for symbol in counts}
        rarest = sorted(counts, key=lambda symbol: -weights[symbol])[:_MAX_SYMBOLS]
        self._counts = np.array([counts[symbol] for symbol in rarest])
        self._weights = np.array([weights[symbol] for symbol in rarest])
        self._columns = np.zeros(1 << 16, dtype=np.uint8)
        self._columns[[symbol_code(symbol) for symbol in rarest]] = range(1, len(rarest) + 1)

    def share(self, batch: Batch) -> Floats:
        """How many of them each formula has, weighted by rarity; 1 if the query has none."""
        width = len(self._counts)
        if not width:
            return np.ones(len(batch))
        columns = self._columns.take(batch.nodes["symbol"])
        nodes = columns.nonzero()[0]
        found = np.bincount(batch.formula_of[nodes] * width + columns[nodes] - 1, minlength=len(batch) * width)
        missing = np.maximum(self._counts - found.reshape(-1, width), 0)
        share: Floats = 1 - (missing * self._weights).sum(axis=1) / (self._counts * self._weights).sum()
        return share
