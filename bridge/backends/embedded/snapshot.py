"""One of the two tantivy indexes as it was at one commit, and finding its documents by key."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from tantivy import DocAddress, Document, FieldType, Index, Occur, Query, Searcher

# A union of terms is several times quicker to set up than a set of them, until there are this many.
_UNION = 4_000
# Looking up one key costs about as much as listing this many.
_LISTED_PER_LOOKUP = 25
_LISTED_AT_ONCE = 200_000
_REMEMBERED_TERMS = 200_000
_KEYS = 1 << 63


def every(queries: Iterable[Query]) -> Query:
    clauses = [(Occur.Must, query) for query in queries]
    return Query.boolean_query(clauses) if clauses else Query.all_query()


def some(queries: Iterable[Query]) -> Query:
    return Query.boolean_query([(Occur.Should, query) for query in queries])


def unscored(query: Query) -> Query:
    return Query.const_score_query(query, 0.0)


class Snapshot:
    def __init__(self, index: Index) -> None:
        self.schema = index.schema
        self.searcher: Searcher = index.searcher()
        self._frequencies: dict[str, dict[str, int]] = {}
        self._looked_up = 0
        # All keys in order, and the segment and document of each.
        self._directory: tuple[NDArray[np.int64], NDArray[np.uint32]] | None = None

    def frequencies(self, field: str, terms: Iterable[str]) -> dict[str, int]:
        """In how many documents each is. Most of a query's terms are common ones, which are remembered."""
        if len(known := self._frequencies.setdefault(field, {})) > _REMEMBERED_TERMS:
            known = self._frequencies[field] = {}
        count = self.searcher.doc_freq
        return {term: known[term] if term in known else known.setdefault(term, count(field, term)) for term in terms}

    def term(self, field: str, value: str) -> Query:
        return Query.term_query(self.schema, field, value, "freq")

    def among(self, keys: Collection[int]) -> Query:
        if len(keys) > _UNION:
            return unscored(Query.term_set_query(self.schema, "key", list(keys)))
        return unscored(some(Query.term_query(self.schema, "key", key, "basic") for key in keys))

    def count(self, query: Query) -> int:
        return int(self.searcher.search(query, 1, count=True).count)  # type: ignore[attr-defined]

    def top(self, query: Query, limit: int | None = None) -> list[tuple[int, float, DocAddress]]:
        """(key, score, address) of the best hits, or of all."""
        limit = min(self.count(query) if limit is None else limit, self.searcher.num_docs)
        if not (hits := self.searcher.search(query, limit, count=False).hits if limit else []):
            return []
        scores, addresses = zip(*hits, strict=True)
        keys: list[int] = self.searcher.fast_field_values("key", list(addresses))  # type: ignore[assignment]
        return list(zip(keys, scores, addresses, strict=True))

    def _list_keys(self) -> None:
        """A range at a time, which bounds the memory that it takes."""
        keys, places = [], []
        step = _KEYS // (self.searcher.num_docs // _LISTED_AT_ONCE + 1) + 1
        for low in range(0, _KEYS, step):
            high = min(low + step, _KEYS) - 1
            hits = self.top(Query.range_query(self.schema, "key", FieldType.Integer, low, high))
            keys.append(np.array([key for key, _, _ in hits], dtype=np.int64))
            places.append(np.array([(at.segment_ord, at.doc) for _, _, at in hits], dtype=np.uint32).reshape(-1, 2))
        order = (listed := np.concatenate(keys)).argsort()
        self._directory = listed[order], np.concatenate(places)[order]

    def _addresses(self, keys: Sequence[int]) -> list[tuple[int, int, int]]:
        """(segment, document, key) of those that are there."""
        if self._directory is None:
            self._looked_up += len(keys)
            return [(at.segment_ord, at.doc, key) for key, _, at in self.top(self.among(keys), len(keys))]
        listed, places = self._directory
        asked = np.array(keys, dtype=np.int64)
        found = np.minimum(listed.searchsorted(asked), len(listed) - 1)
        found = found[listed[found] == asked]
        return list(zip(*places[found].T.tolist(), listed[found].tolist(), strict=True))

    def prepare_lookups(self) -> None:
        """Lists all the keys, once looking them up has cost as much as that does."""
        if self._directory is None and self._looked_up * _LISTED_PER_LOOKUP > self.searcher.num_docs > 0:
            # Other threads go on looking keys up meanwhile.
            self._looked_up = -_KEYS
            self._list_keys()

    def documents(self, keys: Sequence[int]) -> dict[int, Document]:
        read = self.searcher.doc
        # In the order of storage, neighbours share a decompressed block.
        return {key: read(DocAddress(segment, doc)) for segment, doc, key in sorted(self._addresses(keys))}
