"""The formulas that made a document a hit, found again in its stored text."""

from dataclasses import dataclass

from mathbridge.analyzers.formula import Formula, parse
from mathbridge.analyzers.markup import MathSpan
from mathbridge.mappings.record import Passage
from mathbridge.query.scores import Scores
from mathbridge.rerank.alignment import align
from mathbridge.rerank.spans import Span


@dataclass(frozen=True, kw_only=True)
class Match:
    """A formula of the document, and how it answers one of the query.

    The formula's source is `source[field][start:end]`, or with an `item`, `source[field][item][start:end]`. `tex` is
    that with macros expanded and markup decoded. The matched subexpression is at `spans` in `tex`, and at
    `source_spans` in the stored text, where it is the whole formula if `tex` differs from the source.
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


def _locate(
    spans: list[tuple[Passage, MathSpan]], ordinal: int, digest: int
) -> tuple[Passage, MathSpan, Formula] | None:
    """The formula is at its ordinal, unless the text or the index's macros have changed since it was analysed."""
    for passage, span in spans[ordinal : ordinal + 1] + spans:
        formula = parse(span.tex)
        if int(formula.digest[:8], 16) == digest:
            return passage, span, formula
    return None


def find_matches(scores: Scores, candidate: int, scale: float, passages: list[Passage]) -> list[Match]:
    spans = [(passage, piece) for passage in passages for piece in passage.pieces if isinstance(piece, MathSpan)]
    matches = []
    for asked, best in zip(scores.plan.formulas, scores.best, strict=True):
        if best.formula[candidate] < 0:
            continue
        head = scores.heads[best.formula[candidate]]
        if not (located := _locate(spans, int(head["ordinal"]), int(head["digest"]))):
            continue
        passage, span, formula = located
        alignment = align(asked.scorer, formula)
        shifted = [(span.start + start, span.start + end) for start, end in alignment.spans]
        matches.append(
            Match(
                query=asked.math.tex,
                tex=span.tex,
                field=passage.field,
                item=passage.item,
                start=span.start,
                end=span.end,
                source_spans=shifted if passage.source[span.start : span.end] == span.tex else [(span.start, span.end)],
                distance=int(best.distance[candidate]) if asked.scorer.query.approximate else None,
                score=float(best.parts[candidate].sum()) * asked.weight * scale,
                **vars(alignment),
            )
        )
    return sorted(matches, key=lambda match: -match.score)
