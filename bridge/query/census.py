"""The questions that counts, facets and suggestions ask of a backend. A plain search asks none of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from mathbridge.query.clauses import Clause
from mathbridge.records import Record


class Found(NamedTuple):
    """The documents that meet the clause, and those with these keys."""

    clause: Clause
    keys: Sequence[str] = ()


class Census(ABC):
    @abstractmethod
    def count(self, found: Found) -> int: ...

    @abstractmethod
    def values(self, found: Found, field: str, limit: int) -> dict[str, int]:
        """The field's commonest values, as `field:value` takes them, with how many of the documents have each."""

    @abstractmethod
    def terms_near(self, word: str) -> dict[str, int]:
        """Indexed terms, which may be stems, that begin as the word does, with their frequencies. Many may be far."""

    @abstractmethod
    def records_with(self, term: str, where: Clause, limit: int) -> list[Record]:
        """Some records that have a term of `terms_near`."""


def value_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return " ".join(str(int(value) if isinstance(value, float) and value.is_integer() else value).split())
