"""Replacing each `math` clause of a query by the documents it finds, so that the cluster can do the rest."""

from typing import Any

from mathbridge.errors import QueryError
from mathbridge.index import MathIndex
from mathbridge.query.settings import MAX_SIZE
from mathbridge.service.limits import MAX_QUERY_LENGTH

Json = dict[str, Any]
# Each score is a clause, and the cluster takes 1,024.
WINDOW = 500
_MAX_CLAUSES = 8
_OCCURS = ("must", "filter", "should", "must_not")


def count_math(dsl: Any) -> int:
    if isinstance(dsl, list):
        return sum(map(count_math, dsl))
    if not isinstance(dsl, dict):
        return 0
    # Under these, `math` is the name of a field.
    fielded = ("match", "match_phrase", "term", "terms", "range", "prefix", "wildcard")
    return ("math" in dsl) + sum(count_math(value) for key, value in dsl.items() if key not in (*fielded, "math"))


class Rewriter:
    """`cut` says that a scoring clause had more documents than the window."""

    def __init__(self, index: MathIndex, query: Any) -> None:
        count = count_math(query)
        if count > _MAX_CLAUSES:
            raise QueryError(f"there are {count} `math` clauses, and the limit is {_MAX_CLAUSES}")
        self._index = index
        self.window = WINDOW // max(count, 1)
        self.cut = False
        self.warnings: list[str] = []

    def rewrite(self, query: Any, scoring: bool = True, context: tuple[Json, ...] = ()) -> Any:
        """`context` is what every hit must meet anyway, so that the window is spent on such documents."""
        if not count_math(query):
            return query
        if isinstance(query, dict) and list(query) == ["math"]:
            return self._resolved(query["math"], scoring, context)
        if not isinstance(query, dict) or list(query) != ["bool"] or not isinstance(query["bool"], dict):
            raise QueryError(f"`math` can stand alone or within `bool`, but not within `{next(iter(query))}`")
        body = query["bool"]
        listed = {key: body[key] if isinstance(body[key], list) else [body[key]] for key in _OCCURS if key in body}
        plain = {key: [q for q in clauses if not count_math(q)] for key, clauses in listed.items() if key != "should"}
        inner = (*context, {"bool": plain}) if any(plain.values()) else context
        rewritten = {
            key: [self.rewrite(clause, scoring and key in ("must", "should"), inner) for clause in clauses]
            for key, clauses in listed.items()
        }
        return {"bool": {**body, **rewritten}}

    def _resolved(self, clause: Any, scoring: bool, context: tuple[Json, ...]) -> Json:
        text = clause.get("query") if isinstance(clause, dict) else None
        boost = clause.get("boost", 1) if isinstance(clause, dict) else 1
        if not isinstance(text, str) or len(text) > MAX_QUERY_LENGTH or not isinstance(boost, int | float):
            raise QueryError(f'`math` takes {{"query": "…"}}, of up to {MAX_QUERY_LENGTH:,} characters, and a `boost`')
        if unknown := sorted(clause.keys() - {"query", "boost"}):
            raise QueryError(f"`math` has no option `{unknown[0]}`")
        where = {"bool": {"filter": list(context)}} if context else None
        if scoring:
            results = self._index.search(text, self.window, filter=where)
            self.cut |= results.more
            self.warnings += results.warnings
            scored = [
                {"constant_score": {"filter": {"ids": {"values": [h.id]}}, "boost": h.score * boost}} for h in results
            ]
            return {"bool": {"should": scored}} if scored else {"match_none": {}}
        # A filter is a yes or no, so here a formula must be contained, not only resembled.
        results = self._index.search(f"+( {text} )", MAX_SIZE, filter=where)
        if results.more or not results.complete:
            raise QueryError(f"`math` in `filter` or `must_not` matches too many documents (the limit is {MAX_SIZE:,})")
        return {"ids": {"values": [hit.id for hit in results]}}
