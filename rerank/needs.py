"""What every formula that contains a pattern must have. Retrieval and a quick filter ask for nothing more."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from mathbridge.analyzers.packing import symbol_code
from mathbridge.analyzers.prefixes import CODES, widest_sectors
from mathbridge.analyzers.terms import RELATIONS, gener_term, sector_terms, symbol_term
from mathbridge.analyzers.tree import Node
from mathbridge.rerank.batch import Batch, Flags
from mathbridge.rerank.readings import implied_nodes
from mathbridge.rerank.views import CHAINS, is_dots, is_loose

_FILTER_LABELS = 12


class Needs:
    def __init__(self, root: Node) -> None:
        self._root = root
        self._loose = any(is_loose(node) for node in root.walk())
        self._implied = implied_nodes(root)
        self._kept = list(self._unchanged(root))
        labels = Counter((CODES[node.token], self._fixed_symbol(node)) for node in self._kept)
        self._labels = labels.most_common(_FILTER_LABELS)

    @staticmethod
    def _fixed_symbol(node: Node) -> int | None:
        return None if node.token == "VAR" and not node.pinned else symbol_code(node.symbol)

    def _unchanged(self, node: Node) -> Iterator[Node]:
        """The pattern's nodes that a match has as they are, but for a variable's name."""
        if node.token == "WILD" or is_dots(node):
            return
        reread = (self._loose and node.token in ("APPLY", "TIMES")) or (node is self._root and node.token in RELATIONS)
        if not reread and node not in self._implied:
            yield node
        for child in node.children:
            yield from self._unchanged(child)

    def _shifts(self, node: Node) -> bool:
        """Whether the steps into this node may be different ones in a match."""
        if node is self._root and (node.token in RELATIONS or (node.ordered and node.token in CHAINS)):
            return True
        if node in self._implied or (self._loose and node.token in ("APPLY", "TIMES")):
            return True
        return is_dots(node) or (node.ordered and any(is_dots(child) for child in node.children))

    def terms(self, prune: int) -> list[str]:
        widest = widest_sectors(self._root, prune, self._shifts)
        dots = chr(CODES["DOTS"])
        terms = sector_terms({path: width for path, width in widest.items() if path[0] != dots})
        for node in self._kept:
            if node.children:
                terms.append(gener_term(node.token, node.symbol))
            elif self._fixed_symbol(node) is not None:
                terms.append(symbol_term(node.symbol))
        if self._root.token in RELATIONS:
            terms += map(symbol_term, self._root.symbol.split(" "))
        return sorted(set(terms))

    def met(self, batch: Batch) -> Flags:
        """Which formulas have enough of each kind of node."""
        possible = np.ones(len(batch), dtype=bool)
        tokens, symbols = batch.nodes["token"], batch.nodes["symbol"]
        for (token, symbol), count in self._labels:
            nodes = (tokens == token).nonzero()[0]
            if symbol is not None:
                nodes = nodes[symbols[nodes] == symbol]
            possible &= np.bincount(batch.formula_of[nodes], minlength=len(batch)) >= count
        return possible
