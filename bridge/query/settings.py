"""What a search may spend."""

from dataclasses import dataclass
from numbers import Integral, Real

from mathbridge.errors import QueryError
from mathbridge.query.clauses import Facet
from mathbridge.rerank.blend import SCORINGS

MAX_SIZE = 10_000
MAX_CANDIDATES = 100_000
# Words are scored exactly in the first stage, which leaves reranking less to change.
CANDIDATES, CANDIDATES_WITH_WORDS = 200, 100
# The first ten hits are the best of fewer: at least 50, and those with this share of the tenth's first-stage score.
FIRST_HITS, LEAST_CLOSE, CLOSE_SHARE = 10, 50, 0.4


def require_count(name: str, value: object, least: int, most: int | None = None) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least or (most and int(value) > most):
        bounds = f"from {least} to {most:,}" if most else f"of {least} or more"
        raise QueryError(f"{name} must be a whole number {bounds}, not {value!r}")


@dataclass(frozen=True)
class Settings:
    candidates: int | None = None
    budget: float = 0.1
    scoring: str = "blend"
    max_checked: int = 100_000
    feedback: bool = True
    facets: tuple[str, ...] = ()
    timeout: float | None = None
    narrow: tuple[Facet, ...] = ()
    syntax: bool = True
    # Where the index's sentence model is, if it has moved, and whether documents may be found by meaning alone.
    model: str | None = None
    nearest: bool = True

    def __post_init__(self) -> None:
        if self.candidates is not None:
            require_count("candidates", self.candidates, 1, MAX_CANDIDATES)
        require_count("max_checked", self.max_checked, 1)
        if not isinstance(self.budget, Real) or not self.budget > 0:
            raise QueryError(f"budget must be a number above 0, or infinity, not {self.budget!r}")
        if self.timeout is not None and not (isinstance(self.timeout, Real) and self.timeout > 0):
            raise QueryError(f"timeout must be a number of seconds above 0, or None, not {self.timeout!r}")
        if self.scoring not in SCORINGS:
            raise QueryError(f"scoring must be one of {', '.join(SCORINGS)}, not {self.scoring!r}")
