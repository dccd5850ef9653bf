"""The questions that a search asks of a backend."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, TypeVar

from mathbridge.errors import QueryError
from mathbridge.mappings.layout import Layout
from mathbridge.query.census import Census
from mathbridge.query.clauses import Clause, Facet, Retrieval
from mathbridge.query.settings import CLOSE_SHARE, FIRST_HITS, LEAST_CLOSE
from mathbridge.records import Record
from mathbridge.rerank.rarity import Rarity

Found = TypeVar("Found")


def refuse_range(facet: Facet, advice: str) -> None:
    """An index that mathbridge made keeps values as text."""
    if facet.bounds:
        raise QueryError(f"a range such as {facet.field}:{facet.value} needs an attached index: {advice}")


class Candidates(NamedTuple):
    """Documents in first-stage order, with their scoring data. `last` says that no more follow."""

    ids: list[str]
    data: list[bytes]
    last: bool


def close_ones_first(
    found: list[Found], score: Callable[[Found], float], lead: int, last: bool
) -> list[tuple[list[Found], bool]]:
    """What the first stage found as pages, each with whether it is the last.

    With a `lead`, the first page has no more than that many: those with a fair chance to be in the first hits.
    """
    close = min(lead, len(found))
    if close > LEAST_CLOSE:
        least = CLOSE_SHARE * score(found[FIRST_HITS - 1])
        close = bisect_right(found, -least, LEAST_CLOSE, close, key=lambda each: -score(each))
    return [(found[:close], False), (found[close:], last)] if 0 < close < len(found) else [(found, last)]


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

    def meanwhile(self, work: Callable[[], None]) -> None:  # noqa: B027
        """Work that would be done on demand anyway, and so may fill the next wait for a cluster."""

    def census(self) -> Census:
        raise QueryError("counts, facets and suggestions need an index")
