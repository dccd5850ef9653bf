"""The queries of the DSL that may hold a `math` clause, and what each asks of its parts."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import Any


class Role(IntEnum):
    """A part of a part has the later of the two roles."""

    SCORES = 0
    FILTERS = 1
    EXCLUDES = 2


_PLACES = {
    "bool": {"must": Role.SCORES, "should": Role.SCORES, "filter": Role.FILTERS, "must_not": Role.EXCLUDES},
    "constant_score": {"filter": Role.FILTERS},
    "dis_max": {"queries": Role.SCORES},
    "boosting": {"positive": Role.SCORES, "negative": Role.FILTERS},
    "function_score": {"query": Role.SCORES, "functions": Role.FILTERS},
}
KINDS = tuple(_PLACES)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _opened(query: Any) -> tuple[str, dict[str, Any]]:
    kind, body = next(iter(query.items())) if isinstance(query, dict) and len(query) == 1 else ("", None)
    return (kind, body) if kind in _PLACES and isinstance(body, dict) else ("", {})


def is_math(query: Any) -> bool:
    return isinstance(query, dict) and list(query) == ["math"]


def with_parts(query: Any, change: Callable[[Any, Role], Any]) -> Any:
    """A copy of the query, in which each query that it directly holds is changed."""
    kind, body = _opened(query)
    if not kind:
        return query

    def changed(key: str, item: Any) -> Any:
        if key != "functions":
            return change(item, _PLACES[kind][key])
        filtered = isinstance(item, dict) and "filter" in item
        return {**item, "filter": change(item["filter"], Role.FILTERS)} if filtered else item

    places = {key: [changed(key, item) for item in _listed(body[key])] for key in _PLACES[kind] if key in body}
    return {kind: body | {key: items if isinstance(body[key], list) else items[0] for key, items in places.items()}}


def math_clauses(query: Any) -> Iterator[Any]:
    if is_math(query):
        yield query["math"]
    parts: list[Any] = []
    with_parts(query, lambda part, role: parts.append(part))
    for part in parts:
        yield from math_clauses(part)


def plain_conditions(query: Any) -> list[Any]:
    """What a `bool` demands of a document apart from `math`."""
    kind, body = _opened(query)
    places = [key for key in ("must", "filter", "must_not") if kind == "bool" and key in body]
    plain = {key: [part for part in _listed(body[key]) if not list(math_clauses(part))] for key in places}
    return [{"bool": plain}] if any(plain.values()) else []


def unscored(query: Any) -> Any:
    """What the query admits before it has scores, which a `function_score` may cut short by its `min_score`."""
    kind, body = _opened(query)
    if kind == "function_score":
        return unscored(body.get("query", {"match_all": {}}))
    return with_parts(query, lambda part, role: unscored(part) if role == Role.SCORES else part)
