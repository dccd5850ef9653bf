"""Finding a value among those stored for a batch, so that only the nodes that have its term are evaluated."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mathbridge.analyzers.memo import lazy
from mathbridge.analyzers.packing import NODE, Packing, symbol_code, value_code
from mathbridge.analyzers.prefixes import CODES
from mathbridge.analyzers.values.reading import Reading
from mathbridge.rerank.batch import Batch, Flags, Ints
from mathbridge.rerank.equality import Target
from mathbridge.rerank.subtree import Subtree

# A term does not tell what stands under these operators from what stands before them, nor ± from +.
_BLUNT_TOKENS = frozenset(("SUM", "INTEGRAL", "LIMIT", "DERIV", "GRAD", "DIV", "CURL"))
_BLUNT_SIGNS = ("±", "∓")
_VARIABLE = CODES["VAR"]


class Proposals(NamedTuple):
    """The nodes, by their place in a batch, that have a target's term. Those with `same_form` have its symbols too."""

    formula: Ints
    node: Ints
    code: Ints
    same_form: Flags
    # It is as sure to be equal as a renamed copy is, so that ranking need not evaluate it.
    sure: Flags

    def unsure(self) -> Iterator[tuple[int, int, int, bool]]:
        unsure = (~self.sure).nonzero()[0]
        return zip(*[column.take(unsure).tolist() for column in self[:4]], strict=True)


def _among(codes: Ints, wanted: set[int]) -> Flags:
    """Quicker than `np.isin` for the few that are wanted."""
    first, *others = wanted or [-1]
    found: Flags = codes == first
    for code in others:
        found |= codes == code
    return found


def _written(nodes: bytes) -> tuple[tuple[object, ...], tuple[int, ...]]:
    """What a subtree shares with its renamed copies, and its letters in the order in which they come."""
    ups, symbols, _, tokens, _ = zip(*NODE.iter_unpack(nodes), strict=True)
    numbers: dict[int, int] = {}
    renamed = [
        numbers.setdefault(symbol, len(numbers)) if token == _VARIABLE else symbol
        for symbol, token in zip(symbols, tokens, strict=True)
    ]
    return (ups[1:], tokens, *renamed), tuple(numbers)


class Finder:
    """It remembers what it has confirmed, so that each way of writing the target is evaluated once."""

    def __init__(self, target: Target, tree: Packing | None = None) -> None:
        self.target, self._tree = target, tree
        codes = [(value_code(term, sharp=True), value) for value in target.values for term in value.nearby_terms]
        blunt = target.pinned or any(
            node.token in _BLUNT_TOKENS or node.symbol in _BLUNT_SIGNS for node in target.nodes
        )
        self._codes = {code for code, value in codes if not value.named}
        self._sharp = {code for code, value in codes if value.sharp and not blunt}
        self._named = {code for code, value in codes if value.named}
        self._confirmed: dict[tuple[object, ...], bool] = {}

    @lazy
    def _records(self) -> list[bytes]:
        return (self._tree or Packing(self.target.node)).records

    @lazy
    def _own(self) -> tuple[tuple[object, ...], tuple[int, ...]]:
        return _written(b"".join(self._records))

    def _with(self, batch: Batch, codes: set[int]) -> tuple[Ints, Ints, Ints] | None:
        if not len(entries := _among(batch.values["code"] | 1, codes).nonzero()[0]):
            return None
        formula, found = batch.formula_of_value.take(entries), batch.values.take(entries)
        return formula, batch.first.take(formula) + found["node"], found["code"].astype(np.intp)

    def proposals(self, batch: Batch) -> Proposals | None:
        if not (found := self._with(batch, self._codes)):
            return None
        same_form = Subtree(self._records, placed=True).has_same_nodes(batch, found[1])
        return Proposals(*found, same_form, same_form & _among(found[2], self._sharp))

    def with_same_letters(self, batch: Batch) -> set[int]:
        """The nodes that may be the target's equation in its own letters."""
        return set(found[1].tolist()) if (found := self._with(batch, self._named)) else set()

    def proposed_in(self, batch: Batch, formula: int) -> list[tuple[int, int]]:
        """(node, code) pairs."""
        start = batch.first_value[formula]
        stored = batch.values[start : start + batch.value_counts[formula]].tolist()
        return [(batch.first[formula] + node, code) for code, node in stored if code | 1 in self._codes]

    def confirms(self, batch: Batch, formula: int, node: int, code: int) -> bool:
        """Whether a proposed node equals the target. In copies with one code, letters like `e` mean the same."""
        form, letters = _written(batch.subtree(node).tobytes())
        target, (own_form, own_letters) = self.target, self._own
        if form == own_form and (not target.pinned or letters == own_letters):
            return True
        by_name = target.pinned or (target.is_small_equation and {*map(symbol_code, target.letters)} <= {*letters})
        key = (code, form, letters if by_name else ())
        if key not in self._confirmed:
            tree = batch.tree(formula)
            twin = target.at(Reading(tree[0]), tree[node - batch.first[formula]])
            self._confirmed[key] = twin is not None
        return self._confirmed[key]
