"""The formulas that made a document a hit."""

from dataclasses import dataclass, replace

from mathbridge.query.places import Place
from mathbridge.rerank.spans import Span


@dataclass(frozen=True, kw_only=True)
class Match:
    """A formula of the document, and how it answers one of the query.

    The formula's source is `source[field][start:end]`, or with an `item`, `source[field][item][start:end]`. `tex` is
    that with macros expanded and markup decoded. The matched subexpression is at `spans` in `tex`, and at
    `source_spans` in the stored text, where it is the whole formula if `tex` differs from the source.

    `equal` says that the subexpression has the value of the whole query formula, under `mapping`. `equal_side` says
    that it has the value of one side of it, which is at `query_spans`.
    """

    query: str
    tex: str
    field: str
    item: int | None
    start: int
    end: int
    spans: list[Span]
    source_spans: list[Span]
    query_spans: list[Span]
    mapping: dict[str, str]
    bindings: dict[str, str]
    contained: bool
    distance: int | None
    score: float
    equal: bool = False
    equal_side: bool = False
    # The query had no dollars, and was not read as TeX.
    typed: bool = False
    place: Place | None = None


def one_for_each_formula(found: list[tuple[int, Match]]) -> list[Match]:
    """The one that counts most first. A typed formula is asked for once for each way of reading it."""
    if len(found) == 1:
        return [found[0][1]]
    readings: dict[int, list[Match]] = {}
    for start, match in found:
        readings.setdefault(start, []).append(match)
    matches = [
        replace(max(each, key=lambda m: (m.contained, m.score)), score=sum(m.score for m in each))
        if each[1:]
        else each[0]
        for each in readings.values()
    ]
    return sorted(matches, key=lambda match: -match.score)
