"""Ranking by value. The range of scores is cut into bands: the query as written, an equal form, and look-alikes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mathbridge.analyzers.prefixes import CODES
from mathbridge.rerank.batch import Batch, Floats
from mathbridge.rerank.finder import Finder, Proposals
from mathbridge.rerank.query import FormulaQuery

# Where the upper two bands begin. A look-alike's score is its own up to `_KNEE`, and above that is pressed together.
SAME_FORM, EQUAL, _KNEE = 0.82, 0.78, 0.72
_PRESSED = 0.99 * (EQUAL - _KNEE) / (1 - _KNEE)
# The least score for what equals a small equation in other letters, or a query that comes to next to nothing.
_LITTLE = 0.25
# The least score for what equals a side: so much, and so much times the side's share of the query.
_SIDE, _SIDE_SHARE = 0.15, 0.4
# This share of their likeness still orders those that get a least score.
_LIKENESS = 0.1
_STRUCTURE = 0
_RELATION = CODES["GTLS"]


class Lift(NamedTuple):
    """The score that a formula of a batch gets if its proposed node is confirmed, and its parts as a look-alike."""

    score: float
    batch: Batch
    formula: int
    node: int
    code: int
    finder: Finder
    other_form: bool
    likeness: Floats

    @property
    def document(self) -> int:
        return self.batch.document.item(self.formula)

    @property
    def parts(self) -> Floats:
        return _moved(self.likeness[:, self.formula, None], np.array([self.score]))[:, 0]


def _moved(parts: Floats, scores: Floats) -> Floats:
    """A score that is raised keeps its parts, and gains in structure."""
    likeness = np.add.reduce(parts)
    moved: Floats = parts * np.minimum(scores / np.maximum(likeness, 1e-12), 1)
    moved[_STRUCTURE] += np.maximum(scores - likeness, 0)
    return moved


class Bands:
    """`found` has the digest of each formula that was raised for a value which may be in another form."""

    def __init__(self, query: FormulaQuery) -> None:
        self._whole, self._digest = query.finder, query.digest
        self._finders = [*filter(None, [self._whole]), *map(Finder, query.equality.sides)]
        self.found: set[int] = set()

    def proposals(self, batch: Batch) -> dict[Finder, Proposals]:
        return {finder: found for finder in self._finders if (found := finder.proposals(batch))}

    def placed(self, batch: Batch, parts: Floats, proposals: dict[Finder, Proposals]) -> tuple[Floats, list[Lift]]:
        """The parts of each formula's score, moved into the band that it is sure of, and what may raise it further."""
        likeness = np.add.reduce(parts)
        scores = np.minimum(likeness, _KNEE + (likeness - _KNEE) * _PRESSED) if self._whole else likeness.copy()
        same = batch.heads["digest"] == self._digest
        lifts: list[Lift] = []
        if self._whole:
            if proposed := proposals.get(self._whole):
                sure = proposed.formula.compress(proposed.sure)
                same[sure] = True
                self.found.update(batch.heads["digest"].take(sure).tolist())
                lifts += _as_equal(self._whole, batch, proposed, parts) if len(sure) < len(proposed.node) else ()
            scores = np.where(same, SAME_FORM + (1 - SAME_FORM) * likeness, scores)
        for finder, proposed in proposals.items():
            if finder is not self._whole:
                raised = _SIDE + _SIDE_SHARE * finder.target.share + _LIKENESS * likeness
                sure = proposed.formula.compress(proposed.sure)
                scores[sure] = np.maximum(scores, raised).take(sure)
                lifts += [
                    Lift(raised.item(formula), batch, formula, node, code, finder, not same_form, parts)
                    for formula, node, code, same_form in proposed.unsure()
                ]
        return _moved(parts, scores), [lift for lift in lifts if lift.score > scores.item(lift.formula)]

    def confirms(self, lift: Lift) -> bool:
        if not lift.finder.confirms(lift.batch, lift.formula, lift.node, lift.code):
            return False
        if lift.other_form:
            self.found.add(lift.batch.heads["digest"].item(lift.formula))
        return True


def _as_equal(finder: Finder, batch: Batch, proposals: Proposals, parts: Floats) -> Iterator[Lift]:
    target, likenesses = finder.target, np.add.reduce(parts)
    lettered = finder.with_same_letters(batch) if target.is_small_equation else None
    for formula, node, code, same_form in proposals.unsure():
        likeness = likenesses.item(formula)
        if same_form:
            score = SAME_FORM + (1 - SAME_FORM) * likeness
        elif target.is_trivial or (lettered is not None and node not in lettered):
            score = _LITTLE + _LIKENESS * likeness
        else:
            # More of the formula counts for more, and likeness breaks ties.
            score = EQUAL + (SAME_FORM - EQUAL) * (0.8 * _share(batch, formula, node) + 0.19 * likeness)
        yield Lift(score, batch, formula, node, code, finder, True, parts)


def _share(batch: Batch, formula: int, node: int) -> float:
    """How much of its formula a node is. A whole side of a relation counts for nearly all, however long the others."""
    if node == (first := batch.first.item(formula)):
        return 1.0
    share: float = len(batch.subtree(node)) / batch.sizes.item(formula)
    is_side = batch.parent.item(node) == first and batch.tokens.item(first) == _RELATION
    return 0.8 + 0.2 * share if is_side else 0.8 * share
