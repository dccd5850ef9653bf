"""The questions that a search asks of a backend."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Generator, Sequence
from operator import neg
from typing import NamedTuple

from mathbridge.errors import QueryError
from mathbridge.mappings.layout import Layout
from mathbridge.query.census import Census
from mathbridge.query.clauses import Clause, Facet, Retrieval
from mathbridge.query.settings import CLOSE_SHARE, FIRST_HITS, LEAST_CLOSE
from mathbridge.records import Record
from mathbridge.rerank.rarity import Rarity


def refuse_range(facet: Facet, advice: str) -> None:
    """An index that mathbridge made keeps values as text."""
    if facet.bounds:
        raise QueryError(f"a range such as {facet.field}:{facet.value} needs an attached index: {advice}")


class Candidates(NamedTuple):
    """Documents in first-stage order, with their scoring data. `last` says that no more follow."""

    ids: list[str]
    data: list[bytes]
    last: bool


def close_ones(scores: Sequence[float]) -> int:
    """How many candidates, whose first-stage scores these are in order, have a fair chance to be in the first hits."""
    if len(scores) <= LEAST_CLOSE:
        return len(scores)
    return bisect_right(scores, -CLOSE_SHARE * scores[FIRST_HITS - 1], LEAST_CLOSE, key=neg)


class Reader(ABC):
    """Serves one search. `gaps` collects the reasons why its answers may be partial, and `notes` other warnings."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.gaps: list[str] = []
        self.notes: list[str] = []

    def id_of(self, key: str) -> str:
        """The id to show for a document, which all the other methods know by this key."""
        return key

    @abstractmethod
    def ask_rarity(self, terms: Sequence[str]) -> Callable[[], Rarity]:
        """The terms' frequencies in the sample. A cluster counts them while the caller works on."""

    @abstractmethod
    def has_field(self, name: str) -> bool: ...

    @abstractmethod
    def candidates(self, retrieval: Retrieval, expected: int) -> Generator[Candidates, None, None]:
        """All of them, in an order that does not depend on how many the caller `expected` to need."""

    @abstractmethod
    def scores(self, clause: Clause, ids: Sequence[str]) -> dict[str, float]:
        """The BM25 score of each of these documents that matches."""

    def ask_scores(self, clause: Clause, ids: Sequence[str]) -> Callable[[], dict[str, float]]:
        """The same, which a cluster works out while the caller works on."""
        return lambda: self.scores(clause, ids)

    @abstractmethod
    def records(self, ids: Sequence[str]) -> dict[str, Record]: ...

    def expect_records(self, ids: Sequence[str]) -> None:  # noqa: B027
        """Most of these will be in the next call of `records`, so a cluster may fetch them meanwhile."""

    def census(self) -> Census:
        raise QueryError("counts, facets and suggestions need an index")
