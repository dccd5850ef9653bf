"""The indexes that the service was started with, and nothing else of the cluster."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fastapi import Request
from starlette.exceptions import HTTPException

from mathbridge.backends.store import Store
from mathbridge.errors import IndexNotFoundError, QueryError
from mathbridge.index import MathIndex, store_of
from mathbridge.service.limits import MAX_DSL_DEPTH
from mathbridge.service.shown import Shown


def _any_has(key: str, values: list[Any]) -> bool:
    return any(_any_has(key, v) if isinstance(v, list) else isinstance(v, dict) and key in v for v in values)


# Each clause that can read another index, and whether this one may. A field of such a name has another shape.
_READS_ELSEWHERE: dict[str, Callable[[dict[str, Any]], bool]] = {
    "terms": lambda body: any(isinstance(v, dict) and {"index", "path"} <= v.keys() for v in body.values()),
    "more_like_this": lambda body: _any_has("_index", list(body.values())),
    "percolate": lambda body: "index" in body or "id" in body,
    "indexed_shape": lambda body: True,
    "wrapper": lambda body: True,
}


@dataclass(frozen=True)
class Served:
    indexes: dict[str, MathIndex]
    allow_writes: bool
    keyed: bool
    shown: Shown

    def index(self, name: Any = None) -> MathIndex:
        if name is None:
            return next(iter(self.indexes.values()))
        if not isinstance(name, str) or name not in self.indexes:
            raise IndexNotFoundError(f"index {str(name)[:200]!r} is not served here")
        return self.indexes[name]

    def store(self, name: Any = None) -> Store:
        return store_of(self.index(name))

    def require_writes(self, request: Request) -> None:
        if not self.allow_writes:
            raise HTTPException(403, "writes are off: start the service with --allow-writes")
        # Browsers send an origin with every write, and our page makes none. This holds under DNS rebinding too.
        if not self.keyed and "origin" in request.headers:
            raise HTTPException(403, "writes from a browser need MATHBRIDGE_API_KEY to be set")


def require_own_index(dsl: Any, depth: int = 0) -> None:
    """Refuses the parts of the query DSL that can read another index, wherever they stand."""
    if depth > MAX_DSL_DEPTH:
        raise QueryError(f"the request is nested deeper than the limit of {MAX_DSL_DEPTH}")
    for inner in dsl.values() if isinstance(dsl, dict) else dsl if isinstance(dsl, list) else ():
        require_own_index(inner, depth + 1)
    for name, reads in _READS_ELSEWHERE.items() if isinstance(dsl, dict) else ():
        if isinstance(dsl.get(name), dict) and reads(dsl[name]):
            raise QueryError(f"this `{name}` is not allowed here, as it can hold a lookup in another index")
