"""One search on a snapshot of an embedded index."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from math import log

from tantivy import Document, Occur, Query

from mathbridge.analyzers.words import STOP_WORDS
from mathbridge.backends.embedded.census import EmbeddedCensus
from mathbridge.backends.embedded.snapshot import Snapshot, every, some, unscored
from mathbridge.errors import UnsupportedError
from mathbridge.mappings.analysis import IN_TITLE, SAMPLED, facet
from mathbridge.mappings.embedded import source_of, word_analyzer
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import key_of
from mathbridge.query.census import Census
from mathbridge.query.clauses import (
    ANYTHING,
    NOTHING,
    Clause,
    Every,
    Facet,
    FormulaTerms,
    HasTerms,
    Like,
    Not,
    Phrase,
    Raw,
    Retrieval,
    Some,
    Words,
)
from mathbridge.query.reader import Candidates, Reader, close_ones_first, refuse_range
from mathbridge.records import Record
from mathbridge.rerank.rarity import Rarity

# Enough for the first page's candidates, of which a query with words has fewer.
_FIRST_BLOCK, _FIRST_BLOCK_WITH_WORDS = 256, 128
_BLOCK_GROWTH = 8
# Scores from several lists are added up, so each is read this many times deeper than the block.
_OVERLAP = 4
# A condition that few records meet is handed to the formula search as their keys; a broad one is checked afterwards.
_NARROW = 20_000
_LOADED = 1_000


class EmbeddedReader(Reader):
    def __init__(self, layout: Layout, records: Snapshot, formulas: Snapshot) -> None:
        super().__init__(layout)
        self._records, self._formulas = records, formulas
        self._loaded: dict[int, Document] = {}
        # What the first stage has found some records to score for a clause.
        self._word_scores: tuple[Clause, dict[int, float]] = (NOTHING, {})

    def ask_rarity(self, terms: Sequence[str]) -> Callable[[], Rarity]:
        counts = self._formulas.frequencies("sample", [SAMPLED, *terms])
        return lambda: Rarity(counts[SAMPLED], counts)

    def has_field(self, name: str) -> bool:
        return name == "id" or self._records.count(self._records.term("facets", facet(name))) > 0

    def _text(self, clause: Words | Phrase, field: str) -> Query:
        words = word_analyzer().analyze(clause.text)
        if isinstance(clause, Phrase) and len(words) > 1:
            written = word_analyzer(keep_stop_words=True).analyze(clause.text)
            positions = [position for position, word in enumerate(written) if word not in STOP_WORDS]
            return Query.phrase_query(self._records.schema, field, list(zip(positions, words, strict=True)))
        return some(self._records.term(field, word) for word in words)

    def _like(self, like: Like) -> Query:
        """Chooses words as Lucene's MoreLikeThis does."""
        searcher = self._records.searcher
        counts = Counter[str]()
        for word, count in like.counts:
            counts.update(dict.fromkeys(word_analyzer().analyze(word), count))
        worth = {
            stem: count * (1 + log((searcher.num_docs + 1) / (searcher.doc_freq("gist", stem) + 1)))
            for stem, count in counts.items()
        }
        best = sorted(worth, key=lambda stem: -worth[stem])[: like.limit]
        return Query.boost_query(some(self._records.term("gist", stem) for stem in best), like.boost)

    def _query(self, clause: Clause) -> Query:
        match clause:
            case Words(named=True):
                return every([unscored(self._text(clause, "words")), self._text(clause, "gist")])
            case Like():
                return self._like(clause)
            case Words() | Phrase():
                return self._text(clause, "title" if clause.in_title else "words")
            case Facet(bounds=(_, *_)):
                refuse_range(clause, "list the values, as in field:(1 OR 2)")
            case Facet("id", value):
                return self._records.among([key_of(value)])
            case Facet(field, value):
                return unscored(self._records.term("facets", facet(field, value)))
            case HasTerms(alternatives):
                query = some(every(self._formulas.term("terms", term) for term in terms) for terms in alternatives)
                return self._records.among(set(self._formulas.top(unscored(query)).keys))
            case Raw():
                raise UnsupportedError(
                    "`filter` takes OpenSearch's query DSL, which the embedded index cannot run: "
                    "write field:value in the query, or use OpenSearch"
                )
            case Every(clauses):
                return every(map(self._query, clauses))
            case Some(clauses):
                return some(map(self._query, clauses))
            case Not(inner):
                return Query.boolean_query([(Occur.Must, Query.all_query()), (Occur.MustNot, self._query(inner))])
        raise AssertionError(clause)

    def _formula_query(self, formula: FormulaTerms, among: Query | None) -> Query:
        conditions = [unscored(self._formulas.term("terms", IN_TITLE))] if formula.in_title else []
        conditions += [among] if among else []
        terms = self._formulas.any_term("terms", formula.terms, formula.weights)
        return every([terms, *conditions]) if conditions else terms

    def _blocks(self, retrieval: Retrieval) -> Generator[tuple[list[int], bool], None, None]:
        """Keys in blocks of growing size, each the best of those not given before, and whether it is the last."""
        records = self._records
        where = None if retrieval.where == ANYTHING else unscored(self._query(retrieval.where))
        text = None if retrieval.text == NOTHING else self._query(retrieval.text)
        among = None
        if where and retrieval.formulas and records.count(where) <= _NARROW:
            among = self._formulas.among(records.top(where).keys)
        lists = [(self._formulas, self._formula_query(formula, among), formula.boost) for formula in retrieval.formulas]
        if not retrieval.scored_only:
            optional = [(Occur.Should, text)] if text else []
            lists.append((records, Query.boolean_query([(Occur.Must, where or every([])), *optional]), 1.0))
        elif text:
            lists.append((records, every([text, where]) if where else text, 1.0))

        feedback = self._like(retrieval.feedback) if retrieval.feedback else None
        given: set[int] = set()
        size = _FIRST_BLOCK_WITH_WORDS if text else _FIRST_BLOCK
        while True:
            depth = size * (_OVERLAP if len(lists) > 1 or feedback else 1)
            totals: dict[int, float] = {}
            last = True
            for snapshot, query, boost in lists:
                keys, scores, _ = snapshot.top(query, depth)
                last &= len(keys) < depth
                # Hits come best first, so reversed, a record's best formula is the one that stays.
                best = dict(zip(reversed(keys), reversed(scores), strict=True))
                if snapshot is records and retrieval.scored_only:
                    self._word_scores = retrieval.text, best
                if len(lists) == 1 and not feedback:
                    totals = best
                else:
                    totals |= {key: totals.get(key, 0.0) + boost * score for key, score in best.items()}
            keys = [key for key in totals if key not in given] if given else list(totals)
            if where and retrieval.formulas and not among:
                keys = records.top(every([where, records.among(keys)]), len(keys)).keys
            if feedback:
                for key, score, _ in zip(*records.top(every([records.among(keys), feedback]), len(keys)), strict=True):
                    totals[key] += score
            keys.sort()
            keys.sort(key=totals.__getitem__, reverse=True)
            block = keys if last else keys[: size - len(given)]
            yield from close_ones_first(block, totals.__getitem__, 0 if given else retrieval.lead, last)
            if last:
                return
            given.update(block)
            size *= _BLOCK_GROWTH

    def candidates(self, retrieval: Retrieval, expected: int) -> Generator[Candidates, None, None]:
        self._records.prepare_lookups()
        for keys, last in self._blocks(retrieval):
            while keys or last:
                count = min(expected, _LOADED) if expected > 0 else _LOADED
                chosen, keys = keys[:count], keys[count:]
                expected -= len(chosen)
                found = self._records.documents(chosen)
                if len(self._loaded) < _LOADED:
                    self._loaded.update(found)
                # A formula without a record is from a write that is not finished yet.
                documents = [found[key] for key in chosen if key in found]
                ids = [document["id"][0].decode() for document in documents]
                yield Candidates(ids, [document["data"][0] for document in documents], last and not keys)
                if not keys:
                    break

    def scores(self, clause: Clause, ids: Sequence[str]) -> dict[str, float]:
        keys = {key_of(id): id for id in ids}
        known = self._word_scores[1] if self._word_scores[0] == clause else {}
        found = {id: known[key] for key, id in keys.items() if key in known}
        if missing := [key for key in keys if key not in known]:
            hits = self._records.top(every([self._records.among(missing), self._query(clause)]), len(missing))
            found.update(zip(map(keys.__getitem__, hits.keys), hits.scores, strict=True))
        return found

    def records(self, ids: Sequence[str]) -> dict[str, Record]:
        keys = {key_of(id): id for id in ids}
        found = {key: self._loaded[key] for key in keys if key in self._loaded}
        if missing := [key for key in keys if key not in found]:
            found.update(self._records.documents(missing))
        return {id: source_of(found[key]) for key, id in keys.items() if key in found}

    def census(self) -> Census:
        return EmbeddedCensus(self._records, self._query)
