"""The score of a formula for a query formula, from 0 to 1, and each document's best formula."""

from typing import NamedTuple

import numpy as np

from mathbridge.analyzers.memo import lazy
from mathbridge.rerank.bands import Bands, Lift
from mathbridge.rerank.batch import Batch, Documents, Floats, Ints, run_starts
from mathbridge.rerank.blend import Blend
from mathbridge.rerank.deadline import GRACE, out_of_time
from mathbridge.rerank.leaves import Subtrees
from mathbridge.rerank.query import FormulaQuery
from mathbridge.rerank.rarity import Rarity

# Bounds the arrays of one pass, whose size grows with the query's nodes times the formulas'.
_CELLS = 4_000_000
_STRUCTURE = 0

# For each document, what may raise its score, highest first, with the number of its formula.
Lifts = dict[int, list[tuple[Lift, int]]]


class Best:
    """For each document: its best formula or -1, that formula's (structure, symbol, surface), and its distance.

    A document with `lifts` may still score more. `subtrees` are there if all the formulas were scored in one pass.
    """

    def __init__(self, count: int) -> None:
        self.formula: Ints = np.full(count, -1)
        self.parts: Floats = np.zeros((3, count)).T
        self.distance: Ints = self.formula.copy()
        self.lifts: Lifts = {}
        self.subtrees: Subtrees | None = None


class _Scored(NamedTuple):
    """Axes of the parts: (structure, symbol, surface), then formula."""

    parts: Floats
    lifts: list[tuple[Lift, int]]
    subtrees: Subtrees | None


def _by_document(lifts: list[tuple[Lift, int]], scores: Floats) -> Lifts:
    found: Lifts = {}
    for lift, formula in sorted(lifts, key=lambda each: -each[0].score):
        if lift.score > scores.item(document := lift.document):
            found.setdefault(document, []).append((lift, formula))
    return found


class Scorer:
    """With `strict`, only a formula that truly matches scores. A wildcard query ranks those above all others.

    `by_value` is false for an index in which not every formula has its values, so that all are ranked alike.
    """

    def __init__(
        self, query: FormulaQuery, rarity: Rarity, scoring: str = "blend", strict: bool = False, by_value: bool = True
    ) -> None:
        self.query = query
        self._rarity, self._scoring = rarity, scoring
        self._strict = strict or query.approximate is not None or query.equal
        self._by_value = by_value and scoring == "blend" and (query.equal or not self._strict)

    @lazy
    def blend(self) -> Blend:
        return Blend(self.query, self._rarity, self._scoring)

    @lazy
    def bands(self) -> Bands | None:
        return Bands(self.query) if self._by_value and self.query.ranks_by_value else None

    def prepare(self) -> None:
        """Works out now what scoring and aligning need of the query alone."""
        _ = self.blend, self.bands, self.query.needs, self.query.pattern.shape, self.query.pattern.size

    def _placed(self, batch: Batch, best_only: bool, first: int = 0) -> _Scored:
        if out_of_time(GRACE) or not len(batch):
            return _Scored(np.zeros((3, len(batch))), [], None)
        proposals = self.bands.proposals(batch) if self.bands else {}
        wanted = np.concatenate([found.formula for found in proposals.values()]) if proposals else None
        parts, subtrees = self.blend.parts(batch, best_only, wanted)
        parts, lifts = self.bands.placed(batch, parts, proposals) if self.bands else (parts, [])
        return _Scored(parts, [(lift, first + lift.formula) for lift in lifts], subtrees)

    def _scored(self, batch: Batch, best_only: bool) -> _Scored:
        step = _CELLS // (len(self.query.leaves) + 8)
        if len(batch.nodes) <= step:
            return self._placed(batch, best_only)
        cuts = run_starts(batch.first // step).tolist()
        parts, lifts = [], []
        for start, end in zip(cuts, [*cuts[1:], len(batch)], strict=True):
            chunk = self._placed(batch.between(start, end), best_only, start)
            parts.append(chunk.parts)
            lifts += chunk.lifts
        return _Scored(np.concatenate(parts, axis=1), lifts, None)

    def _confirmed(self, lifts: list[tuple[Lift, int]]) -> tuple[Lift, int] | None:
        return next((each for each in lifts if self.bands and self.bands.confirms(each[0])), None)

    def at_least(self, documents: Documents) -> Best:
        """Values that would have to be evaluated are left as `lifts`, for the documents that matter to be `settle`d."""
        best = Best(documents.count)
        if len(documents) and not self._strict:
            self._rank_similar(documents, best)
        if len(documents) and (self._strict or self.query.has_wildcards):
            self._rank_matching(documents, best)
        return best

    def settle(self, best: Best, document: int) -> None:
        if found := self._confirmed(best.lifts.pop(document, [])):
            best.parts[document], best.formula[document] = found[0].parts, found[1]

    def best(self, documents: Documents) -> Best:
        best = self.at_least(documents)
        for document in list(best.lifts):
            self.settle(best, document)
        return best

    def _rank_similar(self, documents: Documents, best: Best) -> None:
        titled = documents.heads["in_title"].nonzero()[0] if self.query.in_title else None
        batch = documents if titled is None else documents.select(titled)
        parts, lifts, subtrees = self._scored(batch, best_only=True)
        totals, scores = np.add.reduce(parts), np.zeros(documents.count)
        np.maximum.at(scores, batch.document, totals)
        # Of a document's equals, the first.
        winners = (totals == np.maximum(scores, 1e-300).take(batch.document)).nonzero()[0]
        winners = winners.take(run_starts(batch.document.take(winners)))
        found = batch.document.take(winners)
        best.formula[found] = winners if titled is None else titled.take(winners)
        best.parts[found] = parts.take(winners, axis=1).T / (2 if self.query.has_wildcards else 1)
        best.lifts = _by_document(lifts if titled is None else [(lift, titled[f]) for lift, f in lifts], scores)
        best.subtrees = subtrees if titled is None and not self.query.has_wildcards else None

    def _rank_matching(self, documents: Documents, best: Best) -> None:
        query = self.query
        formulas = query.may_match(documents).nonzero()[0]
        batch = documents.select(formulas)
        parts, lifts, _ = self._scored(batch, best_only=False)
        scores = np.zeros(documents.count)
        np.maximum.at(scores, batch.document, np.add.reduce(parts))
        for lift, position in filter(None, map(self._confirmed, _by_document(lifts, scores).values())):
            parts[:, position] = lift.parts
        # The range from 0 to 1 is cut into bands: one for each distance, or a lower one for mere resemblance.
        bands = query.approximate.edits + 1 if query.approximate else 1 + query.has_wildcards
        for position in np.lexsort((-np.add.reduce(parts), batch.document)).tolist():
            document = batch.document[position]
            if best.distance[document] == 0:
                continue
            distance = query.distance(batch, position)
            if distance is not None and not 0 <= best.distance[document] <= distance:
                best.formula[document], best.distance[document] = formulas[position], distance
                best.parts[document] = parts[:, position] / bands
                best.parts[document, -1 if query.approximate else _STRUCTURE] += (bands - 1 - distance) / bands
