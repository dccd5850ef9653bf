"""The scores of candidate documents: each query formula's best match, plus BM25 for the words."""

from collections.abc import Sequence

import numpy as np

from mathbridge.query.clauses import NOTHING
from mathbridge.query.conditions import some
from mathbridge.query.plan import Plan
from mathbridge.query.reader import Reader
from mathbridge.query.weights import NEARBY_BOOST
from mathbridge.rerank.batch import Documents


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
        self.documents = documents = Documents(data)
        # Where several things add up, a low score for one of them can still decide.
        alone = len(plan.formulas) == 1 and plan.text == NOTHING and not plan.meaning
        self.best = [formula.scorer.best(documents, depth if alone else None) for formula in plan.formulas]
        self.parts = np.zeros((len(ids), 4))
        for formula, best in zip(plan.formulas, self.best, strict=True):
            self.parts[:, :3] += formula.weight * best.parts
        if word_scores is None:
            return
        found = word_scores()
        self.parts[:, 3] = [found.get(id, 0.0) for id in ids]
        if plan.word_codes and plan.formulas:
            # A good match with the words around it counts for more than a poor one.
            near = np.zeros(len(ids))
            for best in self.best:
                matched = (best.formula >= 0).nonzero()[0]
                share = documents.near_share(best.formula[matched], plan.word_codes)
                near[matched] = np.maximum(near[matched], np.minimum(share, 1) * best.parts[matched].sum(axis=1))
            self.parts[:, 3] *= 1 + NEARBY_BOOST * near
