"""Finding a value among those stored for a batch, so that only the nodes that have its term are evaluated."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mathbridge.analyzers.packing import DEFERRED, NODE_FIELDS, pack_nodes, symbol_code, value_code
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
        return zip(*(column[~self.sure].tolist() for column in self[:4]), strict=True)


def _among(codes: Ints, wanted: set[int]) -> Flags:
    """Quicker than `np.isin` for the few that are wanted."""
    found = np.zeros(len(codes), dtype=bool)
    for code in wanted:
        found |= codes == code
    return found


def _places(nodes: NDArray[Any]) -> NDArray[Any]:
    """What each node below a root is and what it stands under, sorted along the last axis. `-a/b` is not `(-a)/b`."""
    below = nodes[..., 1:]
    symbols = np.where(below["token"] == _VARIABLE, 0, below["symbol"]).astype(np.uint32)
    return np.sort(symbols << 16 | np.minimum(below["step"], DEFERRED))


def _written(nodes: NDArray[Any]) -> tuple[tuple[object, ...], tuple[int, ...]]:
    """What a subtree shares with its renamed copies, and its letters in the order in which they come."""
    symbols = nodes["symbol"].tolist()
    numbers: dict[int, int] = {}
    for position in (nodes["token"] == _VARIABLE).nonzero()[0].tolist():
        symbols[position] = numbers.setdefault(symbols[position], len(numbers))
    return (nodes["up"][1:].tobytes(), nodes["token"].tobytes(), *symbols), tuple(numbers)


class Finder:
    """It remembers what it has confirmed, so that each way of writing the target is evaluated once."""

    def __init__(self, target: Target) -> None:
        self.target = target
        codes = [(value_code(term, sharp=True), value) for value in target.values for term in value.nearby_terms]
        blunt = target.pinned or any(
            node.token in _BLUNT_TOKENS or node.symbol in _BLUNT_SIGNS for node in target.nodes
        )
        self._codes = {code for code, value in codes if not value.named}
        self._sharp = {code for code, value in codes if value.sharp and not blunt}
        self._named = {code for code, value in codes if value.named}
        self._confirmed: dict[tuple[object, ...], bool] = {}

    @cached_property
    def _packed(self) -> bytes:
        return pack_nodes(self.target.node)[0]

    @cached_property
    def _subtree(self) -> Subtree:
        return Subtree(self._packed)

    @cached_property
    def _places(self) -> NDArray[Any]:
        return _places(np.frombuffer(self._packed, NODE_FIELDS))

    @cached_property
    def _own(self) -> tuple[tuple[object, ...], tuple[int, ...]]:
        return _written(np.frombuffer(self._packed, NODE_FIELDS))

    def _with(self, batch: Batch, codes: set[int]) -> tuple[Ints, Ints, Ints]:
        entries = _among(batch.values["code"] | 1, codes).nonzero()[0]
        formula, found = batch.formula_of_value[entries], batch.values[entries]
        return formula, batch.first[formula] + found["node"], found["code"].astype(np.intp)

    def proposals(self, batch: Batch) -> Proposals:
        formula, node, code = self._with(batch, self._codes)
        same_form = self._subtree.has_same_nodes(batch, node) if len(node) else np.zeros(0, dtype=bool)
        if np.count_nonzero(same_form):
            runs = batch.nodes[node[same_form, None] + np.arange(len(self._places) + 1)]
            same_form[same_form] = (_places(runs) == self._places).all(axis=1)
        return Proposals(formula, node, code, same_form, same_form & _among(code, self._sharp))

    def with_same_letters(self, batch: Batch) -> set[int]:
        """The nodes that may be the target's equation in its own letters."""
        return set(self._with(batch, self._named)[1].tolist())

    def proposed_in(self, batch: Batch, formula: int) -> list[tuple[int, int]]:
        """(node, code) pairs."""
        start = batch.first_value[formula]
        stored = batch.values[start : start + batch.value_counts[formula]].tolist()
        return [(batch.first[formula] + node, code) for code, node in stored if code | 1 in self._codes]

    def confirms(self, batch: Batch, formula: int, node: int, code: int) -> bool:
        """Whether a proposed node equals the target. In copies with one code, letters like `e` mean the same."""
        form, letters = _written(batch.subtree(node))
        target, (own_form, own_letters) = self.target, self._own
        if form == own_form and (not target.pinned or letters == own_letters):
            return True
        by_name = target.pinned or (target.is_small_equation and {*map(symbol_code, target.letters)} <= {*letters})
        key = (code, form, letters if by_name else ())
        if key not in self._confirmed:
            root = batch.tree(formula)
            twin = target.at(Reading(root), list(root.walk())[node - batch.first[formula]])
            self._confirmed[key] = twin is not None
        return self._confirmed[key]
