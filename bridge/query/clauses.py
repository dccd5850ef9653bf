"""The conditions that a backend can evaluate by itself, and the request for candidates made of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Words:
    """Any of the words. With `named`, the names of a document's notation add to its score as its words do."""

    text: str
    in_title: bool = False
    named: bool = False


@dataclass(frozen=True)
class Phrase:
    text: str
    in_title: bool = False


@dataclass(frozen=True)
class Facet:
    """A kept field has this value or, with `bounds` such as `("gt", "40")`, one in that range."""

    field: str
    value: str
    bounds: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class HasTerms:
    """One formula of the document has all the terms of one of the alternatives."""

    alternatives: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Raw:
    """OpenSearch's own query DSL."""

    dsl: Mapping[str, Any]


@dataclass(frozen=True)
class Every:
    clauses: tuple[Clause, ...]


@dataclass(frozen=True)
class Some:
    """Any of the clauses. Its score is the sum of theirs."""

    clauses: tuple[Clause, ...]


@dataclass(frozen=True)
class Not:
    clause: Clause


@dataclass(frozen=True)
class Like:
    """Any of the `limit` words that are highest by count times rarity, among words and names. Scored times `boost`."""

    counts: tuple[tuple[str, int], ...]
    limit: int
    boost: float


Clause = Words | Phrase | Facet | HasTerms | Raw | Every | Some | Not | Like

ANYTHING = Every(())
NOTHING = Some(())


@dataclass(frozen=True)
class FormulaTerms:
    """A document scores `boost` times the BM25 of its best formula for these terms, each times its weight."""

    terms: tuple[str, ...]
    weights: tuple[float, ...]
    boost: float
    in_title: bool


@dataclass(frozen=True)
class Retrieval:
    """The documents that meet `where`, best first by `text` and `formulas`. With `scored_only`, those with a score.

    `feedback` adds to their scores, and brings in no others. With the vector `nearest`, they are instead those nearest
    to it. With a `lead`, the first page of candidates is cut by `close_ones_first`. Most records at the places
    `shown` will be asked for, so a cluster may fetch them while they are scored.
    """

    where: Clause = ANYTHING
    text: Clause = NOTHING
    formulas: tuple[FormulaTerms, ...] = ()
    scored_only: bool = True
    with_data: bool = True
    feedback: Like | None = None
    nearest: bytes = b""
    lead: int = 0
    shown: range = range(0)
