"""Ranking by value. The range of scores is cut into bands: the query as written, an equal form, and look-alikes."""

from dataclasses import dataclass

import numpy as np

from mathbridge.analyzers.prefixes import CODES
from mathbridge.rerank.batch import Batch, Floats, Ints
from mathbridge.rerank.finder import Finder, Proposals
from mathbridge.rerank.query import FormulaQuery

# Where the upper two bands begin. A look-alike's score is its own up to `_KNEE`, and above that is pressed together.
SAME_FORM, EQUAL, _KNEE = 0.82, 0.78, 0.72
_PRESSED = 0.99 * (EQUAL - _KNEE) / (1 - _KNEE)
# The least score for what equals a small equation in other letters, or a query that comes to next to nothing.
_LITTLE = 0.25
# The least score for what equals a side: so much, and so much times the side's share of the query, and times likeness.
_SIDE, _SIDE_SHARE, _SIDE_LIKENESS = 0.15, 0.4, 0.1
_STRUCTURE = 0
_RELATION = CODES["GTLS"]


@dataclass
class _Scores:
    """Each formula's `likeness` of form and its `score`, and the `best` score of each document so far."""

    batch: Batch
    likeness: Floats
    score: Floats
    best: Floats

    def lift(self, formulas: Ints, scores: Floats) -> None:
        np.maximum.at(self.score, formulas, scores)
        np.maximum.at(self.best, self.batch.document[formulas], scores)

    def lift_one(self, formula: int, score: float) -> None:
        self.score[formula] = self.best[self.batch.document[formula]] = score


class Bands:
    """`found` has the digest of each formula that was raised for a value in another form."""

    def __init__(self, query: FormulaQuery) -> None:
        self._whole, self._digest = query.finder, query.packed.digest
        self._finders = [*filter(None, [self._whole]), *map(Finder, query.equality.sides)]
        self.found: set[int] = set()

    def proposals(self, batch: Batch) -> list[Proposals]:
        return [finder.proposals(batch) for finder in self._finders]

    def placed(self, batch: Batch, parts: Floats, proposals: list[Proposals]) -> Floats:
        """The parts of each formula's score, moved into its band. What cannot be its document's best may stay lower."""
        likeness = parts.sum(axis=1)
        scores = _Scores(batch, likeness, np.zeros(len(batch)), np.zeros(batch.document.max(initial=0) + 1))
        pressed = np.minimum(likeness, _KNEE + (likeness - _KNEE) * _PRESSED) if self._whole else likeness
        scores.lift(np.arange(len(batch)), pressed)
        for finder, proposed in zip(self._finders, proposals, strict=True):
            if finder is self._whole:
                same = np.append(proposed.formula[proposed.sure], (batch.heads["digest"] == self._digest).nonzero())
                scores.lift(same, SAME_FORM + (1 - SAME_FORM) * likeness[same])
                self._lift_equal(finder, proposed, scores)
            elif len(proposed.node):
                self._lift_side(finder, proposed, scores)
        # A score that is raised keeps its parts, and gains in structure.
        placed: Floats = parts * np.minimum(scores.score / np.maximum(likeness, 1e-12), 1)[:, None]
        placed[:, _STRUCTURE] += np.maximum(scores.score - likeness, 0)
        return placed

    def _lift_equal(self, finder: Finder, proposals: Proposals, scores: _Scores) -> None:
        if proposals.sure.all():
            return
        batch, target = scores.batch, finder.target
        lettered = finder.with_same_letters(batch) if target.is_small_equation else None
        for formula, node, code, same_form in proposals.unsure():
            likeness = scores.likeness[formula]
            if same_form:
                score = SAME_FORM + (1 - SAME_FORM) * likeness
            elif target.is_trivial or (lettered is not None and node not in lettered):
                score = _LITTLE
            else:
                # More of the formula counts for more, and likeness breaks ties.
                score = EQUAL + (SAME_FORM - EQUAL) * (0.8 * _share(batch, formula, node) + 0.19 * likeness)
            if score > scores.best[batch.document[formula]] and finder.confirms(batch, formula, node, code):
                self.found.add(int(batch.heads["digest"][formula]))
                scores.lift_one(formula, score)

    def _lift_side(self, finder: Finder, proposals: Proposals, scores: _Scores) -> None:
        batch = scores.batch
        raised = _SIDE + _SIDE_SHARE * finder.target.share + _SIDE_LIKENESS * scores.likeness
        sure = proposals.formula[proposals.sure]
        scores.lift(sure, raised[sure])
        for formula, node, code, same_form in proposals.unsure():
            if raised[formula] > scores.best[batch.document[formula]] and finder.confirms(batch, formula, node, code):
                scores.lift_one(formula, raised[formula])
                if not same_form:
                    self.found.add(int(batch.heads["digest"][formula]))


def _share(batch: Batch, formula: int, node: int) -> float:
    """How much of its formula a node is. A whole side of a relation counts for nearly all, however long the others."""
    first = batch.first[formula]
    share = len(batch.subtree(node)) / float(batch.sizes[formula])
    is_side = node > first and node - batch.nodes["up"][node] == first and batch.nodes["token"][first] == _RELATION
    return 0.8 + 0.2 * share if is_side or node == first else 0.8 * share
