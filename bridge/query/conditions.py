"""Boolean conditions with formulas in them: what a backend can narrow them to, and the exact check."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mathbridge.query.clauses import ANYTHING, NOTHING, Clause, Every, Not, Some
from mathbridge.query.reader import Reader
from mathbridge.query.syntax import Group, Item, Math, leaves
from mathbridge.rerank.batch import Documents, Flags
from mathbridge.rerank.query import FormulaQuery


def has_math(item: Item) -> bool:
    return any(isinstance(leaf, Math) for leaf, _ in leaves(item))


def every(clauses: Sequence[Clause]) -> Clause:
    kept = tuple(clause for clause in clauses if clause != ANYTHING)
    return NOTHING if NOTHING in kept else kept[0] if len(kept) == 1 else Every(kept)


def some(clauses: Sequence[Clause]) -> Clause:
    kept = tuple(clause for clause in clauses if clause != NOTHING)
    return ANYTHING if ANYTHING in kept else kept[0] if len(kept) == 1 else Some(kept)


def _negated(clause: Clause) -> Clause:
    return ANYTHING if clause == NOTHING else NOTHING if clause == ANYTHING else Not(clause)


@dataclass(frozen=True)
class Conditions:
    reader: Reader
    queries: Mapping[Math, FormulaQuery]
    necessary: Mapping[Math, Clause]

    def bound(self, item: Item, upper: bool = True) -> Clause:
        """A clause that every match meets or, unless `upper`, that only matches meet. With no formula it is exact."""
        if isinstance(item, Math):
            return self.necessary[item] if upper else NOTHING
        if not isinstance(item, Group):
            return item
        clauses = [self.bound(inner, upper) for inner in (*item.must, *item.filters)]
        clauses += [_negated(self.bound(inner, not upper)) for inner in item.must_not]
        if item.should and not item.must:
            clauses.append(some([self.bound(inner, upper) for inner in item.should]))
        return every(clauses)

    def check(self, item: Item, ids: Sequence[str], documents: Documents, among: Flags, sure: bool = False) -> Flags:
        """Which documents of those marked in `among` match. With `sure`, all of them are known to meet `bound`."""
        if not among.any() or (sure and not has_math(item)):
            return among
        if isinstance(item, Math):
            return self.queries[item].matching_documents(documents, among)
        if not isinstance(item, Group) or not has_math(item):
            found = self.reader.scores(self.bound(item), [ids[position] for position in among.nonzero()[0].tolist()])
            return np.array([id in found for id in ids], dtype=bool)
        for inner in (*item.must, *item.filters):
            among = self.check(inner, ids, documents, among, sure)
        for inner in item.must_not:
            if not sure or has_math(inner):
                among = among & ~self.check(inner, ids, documents, among)
        if not item.should or item.must or (sure and not any(map(has_math, item.should))):
            return among
        unmatched = among
        for inner in item.should:
            unmatched = unmatched & ~self.check(inner, ids, documents, unmatched)
        return among & ~unmatched
