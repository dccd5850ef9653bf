"""The indexes that the service was started with, and nothing else of the cluster."""

from dataclasses import dataclass
from typing import Any

from starlette.exceptions import HTTPException

from mathbridge.errors import QueryError
from mathbridge.index import MathIndex

_READS_OTHER_INDEXES = frozenset({"more_like_this", "percolate", "indexed_shape", "wrapper"})
_MAX_DEPTH = 60


@dataclass(frozen=True)
class Served:
    indexes: dict[str, MathIndex]
    allow_writes: bool

    def index(self, name: Any = None) -> MathIndex:
        if name is None:
            return next(iter(self.indexes.values()))
        if not isinstance(name, str) or name not in self.indexes:
            raise HTTPException(404, f"index {name!r} is not served here")
        return self.indexes[name]

    def require_writes(self) -> None:
        if not self.allow_writes:
            raise HTTPException(403, "writes are off: start the service with --allow-writes")


def require_own_index(dsl: Any, depth: int = 0) -> None:
    """Refuses the parts of the query DSL that can read another index."""
    if depth > _MAX_DEPTH:
        raise QueryError(f"the request is nested deeper than the limit of {_MAX_DEPTH}")
    if isinstance(dsl, dict):
        if refused := sorted(_READS_OTHER_INDEXES & dsl.keys()):
            raise QueryError(f"`{refused[0]}` is not allowed here, as it can read other indexes")
        terms = dsl.get("terms")
        if isinstance(terms, dict) and any(isinstance(value, dict) and "index" in value for value in terms.values()):
            raise QueryError("a `terms` lookup is not allowed here, as it can read other indexes")
    for inner in dsl.values() if isinstance(dsl, dict) else dsl if isinstance(dsl, list) else ():
        require_own_index(inner, depth + 1)
