"""The scores of candidate documents: each query formula's best match, plus BM25 for the words."""

from collections.abc import Sequence

import numpy as np

from mathbridge.analyzers.memo import lazy
from mathbridge.analyzers.packing import Sources, sources_of
from mathbridge.query.clauses import NOTHING
from mathbridge.query.conditions import some
from mathbridge.query.plan import Plan
from mathbridge.query.reader import Reader
from mathbridge.query.weights import NEARBY_BOOST
from mathbridge.rerank.batch import Documents, Floats

# Scores as near as this may be rounded to a tie.
_TIE = 1e-4


class Scores:
    """`parts[d]` is document d's (structure, symbol, surface, text), and `best[q]` has its formula for query q.

    With a `depth`, only the best so many documents are sure to have their full scores.
    """

    def __init__(
        self, plan: Plan, reader: Reader, ids: Sequence[str], data: Sequence[bytes], depth: int | None = None
    ) -> None:
        self.plan, self.layout = plan, reader.layout
        has_words = plan.text != NOTHING and bool(ids)
        word_scores = reader.ask_scores(some([plan.text, plan.feedback or NOTHING]), ids) if has_words else None
        self._data = data
        self.best = [formula.scorer.at_least(self.documents) for formula in plan.formulas]
        found = word_scores() if word_scores else None
        words = np.array([found.get(id, 0.0) for id in ids]) if found else np.zeros(len(ids))
        if any(best.lifts for best in self.best):
            # What is added afterwards may bring any document up.
            adds_more = plan.meaning or (has_words and any(formula.math.reading for formula in plan.formulas))
            self._settle(words, len(ids) if depth is None or adds_more else depth)
        self.parts = np.zeros((4, len(ids))).T
        for formula, best in zip(plan.formulas, self.best, strict=True):
            self.parts[:, :3] += formula.weight * best.parts
        self.parts[:, 3] = words * self._nearness() if found and plan.word_codes and plan.formulas else words

    @lazy
    def documents(self) -> Documents:
        return Documents(self._data)

    def sources(self, candidate: int) -> Sources:
        return self.documents.sources(candidate) if self.best else sources_of(self._data[candidate])

    def _settle(self, words: Floats, depth: int) -> None:
        """Evaluates the values of the documents that could score most first, until no other can reach the depth."""
        scored = list(zip(self.plan.formulas, self.best, strict=True))
        least = words.copy()
        gains: dict[int, float] = {}
        for formula, best in scored:
            scores = best.parts.sum(axis=1)
            least += formula.weight * scores
            for document, ((lift, _), *_) in best.lifts.items():
                gains[document] = gains.get(document, 0) + formula.weight * (lift.score - scores.item(document))
        most = {d: least.item(d) + gain + NEARBY_BOOST * words.item(d) + _TIE for d, gain in gains.items()}
        for document in sorted(most, key=most.__getitem__, reverse=True):
            if np.count_nonzero(least > most[document]) >= depth:
                return
            for formula, best in scored:
                formula.scorer.settle(best, document)
            least[document] = words[document] + sum(f.weight * sum(b.parts[document].tolist()) for f, b in scored)

    def _nearness(self) -> Floats:
        """A good match with the words around it counts for more than a poor one."""
        near = np.zeros(self.documents.count)
        for best in self.best:
            matched = (best.formula >= 0).nonzero()[0]
            share = self.documents.near_share(best.formula.take(matched), self.plan.word_codes)
            near[matched] = np.maximum(near.take(matched), np.minimum(share, 1) * best.parts.sum(axis=1).take(matched))
        return 1 + NEARBY_BOOST * near
