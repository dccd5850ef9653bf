"""The formulas that made a document a hit, found again in its stored text."""

from dataclasses import dataclass, replace

from rapidfuzz.fuzz import ratio

from mathbridge.analyzers.formula import Formula, parse
from mathbridge.analyzers.markup import MathSpan
from mathbridge.analyzers.packing import surface
from mathbridge.mappings.record import Passage
from mathbridge.query.places import Place, place_at
from mathbridge.query.scores import Scores
from mathbridge.records import Record
from mathbridge.rerank.alignment import align
from mathbridge.rerank.spans import Span

# How far from its ordinal a formula is looked for, when more or fewer are found before it than once were.
_SHIFT = 200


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


def _locate(scores: Scores, stored: int, spans: list[tuple[Passage, MathSpan]]) -> tuple[int, Formula] | None:
    """Which of the document's formulas is the stored one. It is at its ordinal, unless it is now read differently."""
    ordinal, digest = int(scores.heads[stored]["ordinal"]), int(scores.heads[stored]["digest"])
    read = []
    for place in _outwards(min(ordinal, len(spans) - 1), len(spans)):
        formula = parse(spans[place][1].tex)
        # The same tokens with another tree are a formula that an earlier release, or other macros, read differently.
        if int(formula.digest[:8], 16) == digest or surface(formula.tokens) == scores.surfaces[stored]:
            return place, formula
        read.append((place, formula))
    if not scores.layout.is_older:
        return None
    return max(read, key=lambda found: ratio(surface(found[1].tokens), scores.surfaces[stored]), default=None)


def _outwards(middle: int, count: int) -> list[int]:
    return sorted(range(max(0, middle - _SHIFT), min(count, middle + _SHIFT + 1)), key=lambda at: abs(at - middle))


def find_matches(scores: Scores, candidate: int, scale: float, passages: list[Passage], stored: Record) -> list[Match]:
    spans = [(passage, piece) for passage in passages for piece in passage.pieces if isinstance(piece, MathSpan)]
    # A typed formula is asked for once for each way of reading it.
    readings: dict[int, list[Match]] = {}
    for asked, best in zip(scores.plan.formulas, scores.best, strict=True):
        if best.formula[candidate] < 0:
            continue
        if not (located := _locate(scores, best.formula[candidate], spans)):
            continue
        (passage, span), formula = spans[located[0]], located[1]
        alignment = align(asked.scorer, formula)
        shifted = [(span.start + start, span.start + end) for start, end in alignment.spans]
        readings.setdefault(asked.math.start, []).append(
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
                typed=asked.math.reading is not None,
                place=place_at(stored, span.start if passage.field == "text" else None),
                **vars(alignment),
            )
        )
    matches = [
        replace(max(found, key=lambda m: (m.contained, m.score)), score=sum(match.score for match in found))
        for found in readings.values()
    ]
    return sorted(matches, key=lambda match: -match.score)
