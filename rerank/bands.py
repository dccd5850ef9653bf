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
# Scores as near as this may be rounded to a tie.
_TIE = 1e-4
_STRUCTURE = 0
_RELATION = CODES["GTLS"]


class _Lift(NamedTuple):
    """The score that a formula gets if the proposed node is confirmed."""

    score: float
    formula: int
    node: int
    code: int
    finder: Finder
    other_form: bool


class Bands:
    """`found` has the digest of each formula that was raised for a value which may be in another form."""

    def __init__(self, query: FormulaQuery) -> None:
        self._whole, self._digest = query.finder, query.packed.digest
        self._finders = [*filter(None, [self._whole]), *map(Finder, query.equality.sides)]
        self.found: set[int] = set()

    def proposals(self, batch: Batch) -> list[Proposals]:
        return [finder.proposals(batch) for finder in self._finders]

    def placed(self, batch: Batch, parts: Floats, proposals: list[Proposals], depth: int | None = None) -> Floats:
        """The parts of each formula's score, moved into its band.

        What cannot be its document's best, or bring that among the best `depth` documents, may stay lower.
        """
        likeness = parts.sum(axis=1)
        scores = np.minimum(likeness, _KNEE + (likeness - _KNEE) * _PRESSED) if self._whole else likeness.copy()
        lifts: list[_Lift] = []
        for finder, proposed in zip(self._finders, proposals, strict=True):
            sure = proposed.formula[proposed.sure]
            if finder is self._whole:
                same = np.append(sure, (batch.heads["digest"] == self._digest).nonzero())
                scores[same] = SAME_FORM + (1 - SAME_FORM) * likeness[same]
                self.found.update(batch.heads["digest"][sure].tolist())
                lifts += _as_equal(finder, batch, proposed, likeness) if len(sure) < len(proposed.node) else ()
            elif len(proposed.node):
                raised = _SIDE + _SIDE_SHARE * finder.target.share + _LIKENESS * likeness
                scores[sure] = np.maximum(scores[sure], raised[sure])
                lifts += [
                    _Lift(raised[f], f, node, code, finder, not same) for f, node, code, same in proposed.unsure()
                ]
        if lifts:
            self._confirm(batch, lifts, scores, depth)
        # A score that is raised keeps its parts, and gains in structure.
        placed: Floats = parts * np.minimum(scores / np.maximum(likeness, 1e-12), 1)[:, None]
        placed[:, _STRUCTURE] += np.maximum(scores - likeness, 0)
        return placed

    def _confirm(self, batch: Batch, lifts: list[_Lift], scores: Floats, depth: int | None) -> None:
        """Takes the highest first, so that it can stop at the first that is too low to matter."""
        best = np.zeros(batch.document[-1] + 1)
        np.maximum.at(best, batch.document, scores)
        for lift in sorted(lifts, key=lambda lift: -lift.score):
            document = batch.document[lift.formula]
            if lift.score <= best[document]:
                continue
            if depth is not None and np.count_nonzero(best > lift.score + _TIE) >= depth:
                return
            if lift.finder.confirms(batch, lift.formula, lift.node, lift.code):
                scores[lift.formula] = best[document] = lift.score
                if lift.other_form:
                    self.found.add(int(batch.heads["digest"][lift.formula]))


def _as_equal(finder: Finder, batch: Batch, proposals: Proposals, likeness: Floats) -> Iterator[_Lift]:
    target = finder.target
    lettered = finder.with_same_letters(batch) if target.is_small_equation else None
    for formula, node, code, same_form in proposals.unsure():
        if same_form:
            score = SAME_FORM + (1 - SAME_FORM) * likeness[formula]
        elif target.is_trivial or (lettered is not None and node not in lettered):
            score = _LITTLE + _LIKENESS * likeness[formula]
        else:
            # More of the formula counts for more, and likeness breaks ties.
            score = EQUAL + (SAME_FORM - EQUAL) * (0.8 * _share(batch, formula, node) + 0.19 * likeness[formula])
        yield _Lift(score, formula, node, code, finder, other_form=True)


def _share(batch: Batch, formula: int, node: int) -> float:
    """How much of its formula a node is. A whole side of a relation counts for nearly all, however long the others."""
    first, up = int(batch.first[formula]), int(batch.nodes["up"][node])
    share = len(batch.subtree(node)) / int(batch.sizes[formula])
    is_whole = not up or (node - up == first and batch.nodes["token"][first] == _RELATION)
    return 0.8 + 0.2 * share if is_whole else 0.8 * share
