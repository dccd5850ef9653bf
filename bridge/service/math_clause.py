"""Rewriting each `math` clause of a query as plain DSL, so that the cluster can do the rest.

First each clause becomes the set of all the documents it matches, which makes totals and aggregations right. Then each
one that scores is run as a search within what the whole query admits, and its best documents are given their scores.
"""

from contextlib import closing
from dataclasses import dataclass
from math import ceil, log2
from typing import Any

from mathbridge.backends.opensearch import OpenSearchBackend
from mathbridge.backends.opensearch.cluster import Json
from mathbridge.backends.opensearch.reader import OpenSearchReader
from mathbridge.errors import QueryError, UnavailableError
from mathbridge.query.clauses import ANYTHING, Raw
from mathbridge.query.plan import plan_query
from mathbridge.query.search import search
from mathbridge.query.settings import MAX_SIZE, Settings, require_count
from mathbridge.query.sources import sources
from mathbridge.query.stream import Stream
from mathbridge.service.limits import MAX_CHECKED, MAX_MATH_CLAUSES, MAX_QUERY_LENGTH

_WINDOW = 1_000
_OCCURS = ("must", "filter", "should", "must_not")
_OPTIONS = ("query", "boost", "_name", "window")
_SCORE_BITS = 20
_IDS_AT_ONCE = 10_000
_SETTINGS = Settings(max_checked=MAX_CHECKED)


@dataclass(frozen=True)
class _Scoring:
    text: str
    window: int
    # The `bool` that stands for the clause in the rewritten query.
    body: Json


def _inner(query: Any) -> tuple[str, dict[str, list[Any]]]:
    """The kind of a query that may hold `math`, and its clauses by their place."""
    kind, body = next(iter(query.items())) if isinstance(query, dict) and len(query) == 1 else ("", None)
    if kind not in ("bool", "constant_score") or not isinstance(body, dict):
        return "", {}
    return kind, {key: body[key] if isinstance(body[key], list) else [body[key]] for key in _OCCURS if key in body}


def _count(query: Any) -> int:
    if isinstance(query, dict) and list(query) == ["math"]:
        return 1
    return sum(_count(clause) for clauses in _inner(query)[1].values() for clause in clauses)


def _scores(scores: dict[str, float], reader: OpenSearchReader) -> list[Json]:
    """Clauses that add up to each document's score: one for each binary digit, as the cluster takes only 1,024."""
    unit = 2.0 ** (ceil(log2(max(scores.values(), default=0) + 1)) - _SCORE_BITS)
    units = {id: int(score / unit) for id, score in scores.items()}
    digits = {bit: [id for id, count in units.items() if count >> bit & 1] for bit in range(_SCORE_BITS)}
    return [
        {"constant_score": {"filter": reader.among(ids), "boost": unit * 2**bit}} for bit, ids in digits.items() if ids
    ]


class Rewriter:
    """`ranked` is the window of a clause that matched more than it scored; `complete` says no match is missing."""

    def __init__(self, backend: OpenSearchBackend) -> None:
        self._backend = backend
        self._scoring: list[_Scoring] = []
        self.ranked: int | None = None
        self.complete = True
        self.warnings: list[str] = []

    def rewrite(self, request: Json) -> Json:
        queries: Json = {key: request[key] for key in ("query", "post_filter") if key in request}
        if (count := sum(map(_count, queries.values()))) > MAX_MATH_CLAUSES:
            raise QueryError(f"there are {count} `math` clauses, and the limit is {MAX_MATH_CLAUSES}")
        rewritten = {key: self._rewritten(query, key == "query", ()) for key, query in queries.items()}
        shown = [query for key, query in rewritten.items() if key != "query" or _inner(request[key])[0]]
        where = {"bool": {"filter": shown}} if shown else None
        # Every ranking is made before any is put in, because `where` is made of the same objects.
        rankings = [self._ranking(clause, where) for clause in self._scoring]
        for clause, ranking in zip(self._scoring, rankings, strict=True):
            clause.body.update(ranking)
        return {**request, **rewritten}

    def _ranking(self, clause: _Scoring, where: Json | None) -> Json:
        # The cluster fetches the page itself later.
        reader = self._backend.reader()
        results = search(reader, clause.text, clause.window, 0, where, _SETTINGS, with_source=False)
        if results.more:
            self.ranked = min(clause.window, self.ranked or clause.window)
        self.warnings += results.warnings
        outdated = {"must_not": reader.among(reader.outdated)} if reader.outdated else {}
        return {"should": _scores({hit.id: hit.score for hit in results}, reader), **outdated}

    def _rewritten(self, query: Any, scoring: bool, context: tuple[Json, ...]) -> Any:
        """`context` is what a document must meet for this part to matter, which leaves fewer to be checked."""
        if not _count(query):
            return query
        if "math" in query:
            return self._clause(query["math"], scoring, context)
        kind, listed = _inner(query)
        plain = {key: [q for q in clauses if not _count(q)] for key, clauses in listed.items() if key != "should"}
        inner = (*context, {"bool": plain}) if any(plain.values()) else context
        body = dict(query[kind])
        for key, clauses in listed.items():
            rewritten = [self._rewritten(clause, scoring and key in ("must", "should"), inner) for clause in clauses]
            body[key] = rewritten if isinstance(body[key], list) else rewritten[0]
        return {kind: body}

    def _clause(self, given: Any, scoring: bool, context: tuple[Json, ...]) -> Json:
        options = given if isinstance(given, dict) else {}
        text, window = options.get("query"), options.get("window", _WINDOW)
        if not isinstance(text, str) or not text.strip() or len(text) > MAX_QUERY_LENGTH:
            raise QueryError(f'`math` takes {{"query": "…"}}, of 1 to {MAX_QUERY_LENGTH:,} characters')
        if unknown := [key for key in options if key not in _OPTIONS]:
            raise QueryError(f"`math` has no option `{unknown[0]}`: it takes {', '.join(_OPTIONS)}")
        require_count("the `window` of `math`", window, 1, MAX_SIZE)
        body = {key: options[key] for key in ("boost", "_name") if key in options}
        body["filter"] = self._matching(text, scoring, context)
        if scoring:
            self._scoring.append(_Scoring(text, window, body))
        return {"bool": body}

    def _matching(self, text: str, scoring: bool, context: tuple[Json, ...]) -> Json:
        reader = self._backend.reader()
        where = Raw({"bool": {"filter": list(context)}}) if context else ANYTHING
        plan = plan_query(text, reader, _SETTINGS, where, required=not scoring)
        found: list[Json] = []
        for source in sources(plan, reader):
            if source.condition is None:
                found.append(reader.dsl.admitted(source.retrieval))
                continue
            with closing(Stream(source, plan, reader, MAX_CHECKED)) as stream:
                while not stream.exhausted:
                    stream.fill(len(stream.ids) + _IDS_AT_ONCE // 2)
                    # Only the ids are wanted, and there may be very many.
                    stream.data.clear()
            found.append(reader.among(stream.ids))
        if any(query.undecided for query in plan.queries.values()):
            reader.gaps.append("some formulas took too long to compare with the query")
        if reader.gaps and not scoring:
            kind = UnavailableError if reader.gaps[0].startswith("partial answer") else QueryError
            raise kind(f"`math` as a filter must be exact, but {reader.gaps[0]}")
        self.complete &= not reader.gaps
        self.warnings += [*plan.warnings, *reader.gaps, *reader.notes, *reader.layout.upgrade_advice()]
        return {"bool": {"should": found}} if found else {"match_none": {}}
