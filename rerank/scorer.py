"""The score of a formula for a query formula, from 0 to 1, and each document's best formula."""

from dataclasses import dataclass

import numpy as np

from mathbridge.rerank.bands import Bands
from mathbridge.rerank.batch import Batch, Documents, Floats, Ints, run_starts
from mathbridge.rerank.blend import Blend
from mathbridge.rerank.deadline import GRACE, out_of_time
from mathbridge.rerank.query import FormulaQuery
from mathbridge.rerank.rarity import Rarity

# Bounds the arrays of one pass, whose size grows with the query's nodes times the formulas'.
_CELLS = 4_000_000
_STRUCTURE = 0


@dataclass(frozen=True)
class Best:
    """For each document: its best formula or -1, that formula's (structure, symbol, surface), and its distance."""

    formula: Ints
    parts: Floats
    distance: Ints


class Scorer:
    """With `strict`, only a formula that truly matches scores. A wildcard query ranks those above all others.

    `by_value` is false for an index in which not every formula has its values, so that all are ranked alike.
    """

    def __init__(
        self, query: FormulaQuery, rarity: Rarity, scoring: str = "blend", strict: bool = False, by_value: bool = True
    ) -> None:
        self.query = query
        self.blend = Blend(query, rarity, scoring)
        self._strict = strict or query.approximate is not None or query.equal
        ranks_by_value = by_value and scoring == "blend" and (query.equal or not self._strict) and query.ranks_by_value
        self.bands = Bands(query) if ranks_by_value else None

    def _placed(self, batch: Batch, best_only: bool, depth: int | None) -> Floats:
        if out_of_time(GRACE):
            return np.zeros((len(batch), 3))
        if self.bands is None:
            return self.blend.parts(batch, best_only)
        proposals = self.bands.proposals(batch)
        wanted = np.concatenate([found.formula for found in proposals])
        return self.bands.placed(batch, self.blend.parts(batch, best_only, wanted), proposals, depth)

    def _parts(self, batch: Batch, best_only: bool, depth: int | None = None) -> Floats:
        step = _CELLS // (self.query.packed.leaves + 8)
        if len(batch.nodes) <= step:
            return self._placed(batch, best_only, depth)
        cuts = run_starts(batch.first // step).tolist()
        chunks = [np.arange(start, end) for start, end in zip(cuts, [*cuts[1:], len(batch)], strict=True)]
        return np.concatenate([self._placed(batch.select(chunk), best_only, depth) for chunk in chunks])

    def best(self, documents: Documents, depth: int | None = None) -> Best:
        """With a `depth`, a document that is not among the best so many may score less than it would."""
        count = documents.count
        best = Best(np.full(count, -1), np.zeros((count, 3)), np.full(count, -1))
        if not len(documents):
            return best
        if not self._strict:
            self._rank_similar(documents, best, depth)
        if self._strict or self.query.has_wildcards:
            self._rank_matching(documents, best)
        return best

    def _rank_similar(self, documents: Documents, best: Best, depth: int | None) -> None:
        formulas = documents.heads["in_title"].nonzero()[0] if self.query.in_title else np.arange(len(documents))
        batch = documents.select(formulas) if self.query.in_title else documents
        parts = self._parts(batch, best_only=True, depth=depth)
        totals = parts.sum(axis=1)
        order = np.lexsort((-totals, batch.document))
        winners = order[run_starts(batch.document)]
        winners = winners[totals[winners] > 0]
        best.formula[batch.document[winners]] = formulas[winners]
        best.parts[batch.document[winners]] = parts[winners] / (2 if self.query.has_wildcards else 1)

    def _rank_matching(self, documents: Documents, best: Best) -> None:
        query = self.query
        formulas = query.may_match(documents).nonzero()[0]
        batch = documents.select(formulas)
        parts = self._parts(batch, best_only=False)
        # The range from 0 to 1 is cut into bands: one for each distance, or a lower one for mere resemblance.
        bands = query.approximate.edits + 1 if query.approximate else 1 + query.has_wildcards
        for position in np.lexsort((-parts.sum(axis=1), batch.document)).tolist():
            document = batch.document[position]
            if best.distance[document] == 0:
                continue
            distance = query.distance(batch, position)
            if distance is not None and not 0 <= best.distance[document] <= distance:
                best.formula[document], best.distance[document] = formulas[position], distance
                best.parts[document] = parts[position] / bands
                best.parts[document, -1 if query.approximate else _STRUCTURE] += (bands - 1 - distance) / bands
