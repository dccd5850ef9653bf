"""Ranking by value. The range of scores is cut into bands: the query as written, an equal form, and look-alikes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mathbridge.analyzers.packing import pack_nodes, symbol_code, value_code
from mathbridge.analyzers.prefixes import CODES
from mathbridge.analyzers.values.reading import Reading
from mathbridge.rerank.batch import Batch, Flags, Floats, Ints
from mathbridge.rerank.equality import Equality, Target
from mathbridge.rerank.subtree import Subtree

# Where the upper two bands begin. A look-alike's score is its own up to `_KNEE`, and above that is pressed together.
SAME_FORM, EQUAL, _KNEE = 0.82, 0.78, 0.72
# The least score for what equals a small equation in other letters, or a query that comes to next to nothing.
_LITTLE = 0.25
# The least score for what equals a side: the first, and the second times the side's share of the query.
_SIDE, _SIDE_SHARE = 0.15, 0.4
_STRUCTURE = 0
# A term does not tell what stands under these operators from what stands before them.
_BLUNT = frozenset(("SUM", "INTEGRAL", "LIMIT", "DERIV", "GRAD", "DIV", "CURL"))
_VARIABLE = CODES["VAR"]


class _Proposals(NamedTuple):
    """The nodes, by their place in a batch, that have a target's term. Those with `same_form` have its symbols too."""

    formula: Ints
    node: Ints
    code: Ints
    same_form: Flags
    # It is as sure to be equal as a renamed copy is, so that ranking need not evaluate it.
    sure: Flags


class Finder:
    """Finds a target among the stored values of a batch, and remembers what it has confirmed."""

    def __init__(self, target: Target) -> None:
        self.target = target
        values = [(term, value) for value in target.values for term in value.nearby_terms]
        self._codes = sorted({value_code(term, True) for term, value in values if not value.named})
        blunt = target.pinned or any(node.token in _BLUNT or node.symbol in ("±", "∓") for node in target.node.walk())
        self._sharp = sorted({value_code(term, True) for term, value in values if value.sharp and not blunt})
        self._letters = set(map(symbol_code, target.letters))
        self._named = sorted({value_code(term, True) for term, value in values if value.named})
        self._subtree = Subtree(pack_nodes(target.node)[0])
        self._confirmed: dict[tuple[object, ...], dict[str, str] | None] = {}

    def proposals(self, batch: Batch) -> _Proposals:
        entries = _among(batch.values["code"] | 1, self._codes).nonzero()[0]
        formula, code = batch.formula_of_value[entries], batch.values["code"][entries].astype(np.intp)
        node = batch.first[formula] + batch.values["node"][entries]
        same_form = self._subtree.has_same_nodes(batch, node) if len(node) else np.zeros(0, dtype=bool)
        return _Proposals(formula, node, code, same_form, same_form & _among(code, self._sharp))

    def with_same_letters(self, batch: Batch) -> set[int]:
        """The nodes that may be the target's equation in its own letters."""
        entries = _among(batch.values["code"] | 1, self._named).nonzero()[0]
        return set((batch.first[batch.formula_of_value[entries]] + batch.values["node"][entries]).tolist())

    def renaming(self, batch: Batch, formula: int, node: int, code: int) -> dict[str, str] | None:
        """None unless the node equals the target. Where names do not matter, it may be that of a renamed copy."""
        nodes = batch.subtree(node)
        symbols = nodes["symbol"].tolist()
        letters = (nodes["token"] == _VARIABLE).nonzero()[0].tolist()
        lettered = self.target.is_small_equation and self._letters <= {symbols[position] for position in letters}
        if not (lettered or self.target.pinned):
            # With the same value code, letters such as `e` have the same meaning in both copies.
            numbers: dict[int, int] = {}
            for position in letters:
                symbols[position] = numbers.setdefault(symbols[position], -1 - len(numbers))
        key = (code, nodes["up"][1:].tobytes(), nodes["token"].tobytes(), *symbols)
        if key not in self._confirmed:
            root = batch.tree(formula)
            twin = self.target.at(Reading(root), list(root.walk())[node - batch.first[formula]])
            self._confirmed[key] = None if twin is None else twin.renaming
        return self._confirmed[key]

    def _proposed(self, batch: Batch, formula: int) -> list[tuple[int, int]]:
        start = batch.first_value[formula]
        stored = batch.values[start : start + batch.value_counts[formula]].tolist()
        return [(batch.first[formula] + node, code) for code, node in stored if code | 1 in self._codes]

    def is_proposed(self, batch: Batch, formula: int) -> bool:
        return bool(self._proposed(batch, formula))

    def confirms(self, batch: Batch, formula: int) -> bool:
        """Whether a node that is proposed in this formula is equal."""
        return any(self.renaming(batch, formula, *found) is not None for found in self._proposed(batch, formula))


def _among(codes: Ints, wanted: list[int]) -> Flags:
    """Quicker than `np.isin` for the few that are wanted."""
    found = np.zeros(len(codes), dtype=bool)
    for code in wanted:
        found |= codes == code
    return found


class Bands:
    """`found` has the digest of each formula that was raised for a value in another form."""

    def __init__(self, equality: Equality, whole: Finder | None) -> None:
        self._whole = whole
        self._finders = [*([whole] if whole else []), *map(Finder, equality.sides)]
        self.found: set[int] = set()

    def proposals(self, batch: Batch) -> list[_Proposals]:
        return [finder.proposals(batch) for finder in self._finders]

    def placed(self, batch: Batch, parts: Floats, proposals: list[_Proposals]) -> Floats:
        """The parts of each formula's score, moved into its band. What cannot be its document's best may stay lower."""
        likeness = parts.sum(axis=1)
        scores = np.minimum(likeness, _KNEE + (likeness - _KNEE) * ((EQUAL - _KNEE) / (1 - _KNEE) * 0.99))
        if self._whole:
            sure = proposals[0].formula[proposals[0].sure]
            scores[sure] = SAME_FORM + (1 - SAME_FORM) * likeness[sure]
        best = np.zeros(batch.document[-1] + 1 if len(batch) else 0)
        np.maximum.at(best, batch.document, scores)
        for finder, proposed in zip(self._finders, proposals, strict=True):
            if len(proposed.node):
                place = self._raise_equal if finder is self._whole else self._raise_side
                place(finder, batch, proposed, likeness, scores, best)
        # A score that is raised keeps its parts, and gains in structure.
        placed: Floats = parts * np.minimum(scores / np.maximum(likeness, 1e-12), 1)[:, None]
        placed[:, _STRUCTURE] += np.maximum(scores - likeness, 0)
        return placed

    def _raise_equal(
        self, finder: Finder, batch: Batch, proposals: _Proposals, likeness: Floats, scores: Floats, best: Floats
    ) -> None:
        target = finder.target
        lettered = finder.with_same_letters(batch) if target.is_small_equation else None
        for formula, node, code, same_form in _rows(proposals, ~proposals.sure):
            document = batch.document[formula]
            if same_form:
                score = SAME_FORM + (1 - SAME_FORM) * likeness[formula]
            elif target.is_trivial or (lettered is not None and node not in lettered):
                score = _LITTLE
            else:
                # More of the formula counts for more, and likeness breaks ties.
                share = len(batch.subtree(node)) / batch.sizes[formula]
                score = EQUAL + (SAME_FORM - EQUAL) * (0.8 * share + 0.19 * likeness[formula])
            by_name = lettered is not None and node in lettered and not same_form
            if score <= best[document] or (renaming := finder.renaming(batch, formula, node, code)) is None:
                continue
            if by_name and any(old != new for old, new in renaming.items()):
                score = _LITTLE
            self.found.add(int(batch.heads["digest"][formula]))
            scores[formula] = max(scores[formula], score)
            best[document] = max(best[document], score)

    def _raise_side(
        self, finder: Finder, batch: Batch, proposals: _Proposals, likeness: Floats, scores: Floats, best: Floats
    ) -> None:
        # Likeness still orders those that are raised.
        raised = _SIDE + _SIDE_SHARE * finder.target.share + 0.1 * likeness
        gains = raised[proposals.formula] > best[batch.document[proposals.formula]]
        found = proposals.formula[gains & proposals.sure].tolist()
        for formula, node, code, same_form in _rows(proposals, gains & ~proposals.sure):
            if finder.renaming(batch, formula, node, code) is not None:
                found.append(formula)
                if not same_form:
                    self.found.add(int(batch.heads["digest"][formula]))
        scores[found] = raised[found]
        np.maximum.at(best, batch.document[found], raised[found])


def _rows(proposals: _Proposals, chosen: Flags) -> Iterator[tuple[int, int, int, bool]]:
    return zip(*(column[chosen].tolist() for column in proposals[:4]), strict=True)
