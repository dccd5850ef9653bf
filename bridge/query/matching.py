"""All the documents that match a query, for counting them.

A search ranks every document that shares a term with an optional formula, however little that is. To count as a match,
it needs one of the query's words or a real likeness.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from mathbridge.query.census import Found
from mathbridge.query.clauses import NOTHING, Clause, Retrieval
from mathbridge.query.conditions import every, some
from mathbridge.query.plan import Plan
from mathbridge.query.reader import Reader
from mathbridge.query.sources import Source, sources
from mathbridge.query.stream import Stream
from mathbridge.rerank.batch import Documents
from mathbridge.rerank.deadline import time_warnings

MIN_SIMILARITY = 0.35
# Candidates come likeliest first, so after a whole block with no likeness the rest are not read.
_BLOCK = 2_000


class Matching:
    """`found` is the matches. Unless `exact` there may be more, and `reader.gaps` then says why if a limit was met."""

    def __init__(self, plan: Plan, reader: Reader, max_checked: int, min_similarity: float = MIN_SIMILARITY) -> None:
        self._plan, self._reader, self._max_checked = plan, reader, max_checked
        self._min_similarity = min_similarity
        # Whatever truly matches a formula with wildcards comes from a source of its own.
        self._scorers = [f.scorer for f in plan.formulas if f.math in plan.loose and not f.scorer.query.has_wildcards]
        self._clauses: list[Clause] = []
        self._keys: dict[str, None] = {}
        self._read_all = True
        # With no `min_similarity`, whatever these retrieve matches too.
        self.candidates: list[Retrieval] = []
        for source in sources(plan, reader):
            self._add(source)
        reader.gaps += time_warnings()
        if any(query.undecided for query in plan.queries.values()):
            reader.gaps.append("some formulas took too long to compare with the query")
        self.found = Found(some(self._clauses), list(self._keys))
        self.exact = self._read_all and not reader.gaps

    def _add(self, source: Source) -> None:
        retrieval = source.retrieval
        if (
            retrieval.nearest
            or not retrieval.scored_only
            or source.depth
            or (source.condition and not self._min_similarity)
        ):
            self._add_all(source)
        elif not self._min_similarity:
            self.candidates.append(retrieval)
        else:
            if retrieval.text != NOTHING:
                worded = replace(retrieval, where=every([retrieval.where, retrieval.text]), scored_only=False)
                self._add_all(replace(source, retrieval=worded))
            if self._scorers and retrieval.formulas:
                self._add_alike(replace(source, retrieval=replace(retrieval, text=NOTHING)))

    def _blocks(self, source: Source) -> Iterator[tuple[list[str], list[bytes]]]:
        """Only a block's data is held at a time, as there may be very many."""
        with closing(Stream(source, self._plan, self._reader, self._max_checked)) as stream:
            while not stream.exhausted:
                if (given := len(stream.ids)) >= self._max_checked and source.condition is None:
                    self._read_all = False
                    return
                stream.fill(given + min(_BLOCK, self._max_checked))
                yield stream.ids[given:], stream.data
                stream.data.clear()

    def _add_all(self, source: Source) -> None:
        if source.condition is None and not source.retrieval.nearest:
            self._clauses.append(source.retrieval.where)
            return
        for keys, _ in self._blocks(source):
            self._keys.update(dict.fromkeys(keys))

    def _add_alike(self, source: Source) -> None:
        barren = 0
        for keys, data in self._blocks(source):
            if barren >= _BLOCK and keys:
                self._read_all = False
                return
            documents, alike = Documents(data), np.zeros(len(keys), dtype=bool)
            for scorer in self._scorers:
                alike |= scorer.best(documents).parts.sum(axis=1).round(9) >= self._min_similarity
            self._keys.update({keys[position]: None for position in alike.nonzero()[0].tolist()})
            barren = 0 if alike.any() else barren + len(keys)
