"""One of the two tantivy indexes as it was at one commit, and finding its documents by key."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, cast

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
    should = Occur.Should
    return Query.boolean_query([(should, query) for query in queries])


def unscored(query: Query) -> Query:
    return Query.const_score_query(query, 0.0)


class Hits(NamedTuple):
    """Best first."""

    keys: list[int]
    scores: Sequence[float]
    addresses: Sequence[DocAddress]


def _numbers(addresses: Iterable[DocAddress]) -> list[int]:
    """Each as one number, in the order of storage."""
    return [at.segment_ord << 32 | at.doc for at in addresses]


class Snapshot:
    def __init__(self, index: Index) -> None:
        self.schema = index.schema
        self.searcher: Searcher = index.searcher()
        self._frequencies: dict[str, dict[str, int]] = {}
        self._looked_up = 0
        # All keys in order, and the number of each.
        self._directory: tuple[NDArray[np.int64], NDArray[np.int64]] | None = None

    def frequencies(self, field: str, terms: Iterable[str]) -> dict[str, int]:
        """In how many documents each is. Most of a query's terms are common ones, which are remembered."""
        if len(known := self._frequencies.setdefault(field, {})) > _REMEMBERED_TERMS:
            known = self._frequencies[field] = {}
        count = self.searcher.doc_freq
        return {term: known[term] if term in known else known.setdefault(term, count(field, term)) for term in terms}

    def any_term(self, field: str, terms: Iterable[str], weights: Iterable[float]) -> Query:
        schema, should, term_query, boosted = self.schema, Occur.Should, Query.term_query, Query.boost_query
        queries = [term_query(schema, field, term, "freq") for term in terms]
        weighed = zip(queries, weights, strict=True)
        return Query.boolean_query([(should, query if by == 1 else boosted(query, by)) for query, by in weighed])

    def term(self, field: str, value: str) -> Query:
        return Query.term_query(self.schema, field, value, "freq")

    def among(self, keys: Collection[int]) -> Query:
        if len(keys) > _UNION:
            return unscored(Query.term_set_query(self.schema, "key", list(keys)))
        return unscored(some([Query.term_query(self.schema, "key", key, "basic") for key in keys]))

    def count(self, query: Query) -> int:
        return int(self.searcher.search(query, 1, count=True).count)  # type: ignore[attr-defined]

    def top(self, query: Query, limit: int | None = None) -> Hits:
        """The best hits, or all."""
        limit = min(self.count(query) if limit is None else limit, self.searcher.num_docs)
        if not (hits := self.searcher.search(query, limit, count=False).hits if limit else []):
            return Hits([], (), ())
        scores, addresses = zip(*hits, strict=True)
        keys = cast(list[int], self.searcher.fast_field_values("key", list(addresses)))
        return Hits(keys, scores, addresses)

    def stored(self, query: Query) -> Iterator[tuple[int, Document]]:
        """Each hit's key and document, in the order of storage."""
        keys, _, addresses = self.top(query)
        for _, key, at in sorted(zip(_numbers(addresses), keys, addresses, strict=True)):
            yield key, self.searcher.doc(at)

    def _list_keys(self) -> None:
        """A range at a time, which bounds the memory that it takes."""
        keys, places = [], []
        step = _KEYS // (self.searcher.num_docs // _LISTED_AT_ONCE + 1) + 1
        for low in range(0, _KEYS, step):
            high = min(low + step, _KEYS) - 1
            hits = self.top(Query.range_query(self.schema, "key", FieldType.Integer, low, high))
            keys.append(np.array(hits.keys, dtype=np.int64))
            places.append(np.array(_numbers(hits.addresses), dtype=np.int64))
        order = (listed := np.concatenate(keys)).argsort()
        self._directory = listed[order], np.concatenate(places)[order]

    def _addresses(self, keys: Sequence[int]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Those that are there, and the number of each."""
        if self._directory is None:
            self._looked_up += len(keys)
            hits = self.top(self.among(keys), len(keys))
            return np.array(hits.keys, dtype=np.int64), np.array(_numbers(hits.addresses), dtype=np.int64)
        listed, numbers = self._directory
        asked = np.array(keys, dtype=np.int64)
        found = listed.searchsorted(asked)
        present = listed.take(found, mode="clip") == asked
        return asked.compress(present), numbers.take(found.compress(present))

    def prepare_lookups(self) -> None:
        """Lists all the keys, once looking them up has cost as much as that does."""
        if self._directory is None and self._looked_up * _LISTED_PER_LOOKUP > self.searcher.num_docs > 0:
            # Other threads go on looking keys up meanwhile.
            self._looked_up = -_KEYS
            self._list_keys()

    def documents(self, keys: Sequence[int]) -> dict[int, Document]:
        found, numbers = self._addresses(keys)
        # In the order of storage, neighbours share a decompressed block.
        numbers = numbers.take(order := numbers.argsort())
        addresses = map(DocAddress, (numbers >> 32).tolist(), (numbers & 0xFFFFFFFF).tolist())
        return dict(zip(found.take(order).tolist(), map(self.searcher.doc, addresses), strict=True))
