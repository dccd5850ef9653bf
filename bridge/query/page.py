"""The matches of a few hits, which are worked out together when the first of them is asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mathbridge.analyzers.packing import Occurrence, pack_document, pack_formula
from mathbridge.mappings.excerpts import Excerpts
from mathbridge.mappings.record import Passage
from mathbridge.query.locating import Located, Locator, first_word
from mathbridge.query.matches import Match, one_for_each_formula
from mathbridge.query.places import place_at
from mathbridge.query.scores import Scores
from mathbridge.query.snippets import Anchor, find_anchor, shows_a_word
from mathbridge.query.terms import Weighted
from mathbridge.records import Record
from mathbridge.rerank.alignment import Alignment, align
from mathbridge.rerank.batch import Batch, Documents
from mathbridge.rerank.scorer import Best

HITS_AT_ONCE = 10


@dataclass(eq=False)
class Shown:
    """What is known of one hit."""

    stored: Record
    scores: Scores
    candidate: int
    score: float
    matches: list[Match] | None = field(default=None, init=False)
    # The stretch of its text in which each match was found, by its field, item and start.
    read: dict[tuple[str, int | None, int], Passage] = field(default_factory=dict, init=False)

    @cached_property
    def scale(self) -> float:
        """What brings the parts of its candidate's score to the score that it was given."""
        total = sum(self.scores.parts[self.candidate].tolist())
        return self.score / total if total else 0.0

    @cached_property
    def excerpts(self) -> Excerpts:
        return Excerpts(self.stored, self.scores.layout)


def _batch(scores: Scores, stored: list[int], located: list[Located]) -> Batch:
    if all(each.as_stored for each in located):
        return scores.documents.select(np.array(stored))
    return Documents([pack_document([Occurrence(pack_formula(each.formula))]) for each in located])


def _match(hit: Shown, asked: Weighted, best: Best, located: Located, alignment: Alignment) -> Match:
    passage, span = located.passage, located.span
    shifted = [(span.start + start, span.start + end) for start, end in alignment.spans]
    return Match(
        query=asked.math.tex,
        tex=span.tex,
        field=passage.field,
        item=passage.item,
        start=span.start,
        end=span.end,
        source_spans=shifted if passage.source[span.start : span.end] == span.tex else [(span.start, span.end)],
        distance=int(best.distance[hit.candidate]) if asked.scorer.query.approximate else None,
        score=sum(best.parts[hit.candidate].tolist()) * asked.weight * hit.scale,
        typed=asked.math.reading is not None,
        place=place_at(hit.stored, span.start if passage.field == "text" else None),
        **vars(alignment),
    )


def _matches(hits: list[Shown], scores: Scores) -> Iterator[tuple[Shown, int, Match, Passage]]:
    """For hits of one ranking: each match, with where its formula begins in the query."""
    locator = Locator(scores.documents, scores.layout)
    for asked, best in zip(scores.plan.formulas, scores.best, strict=True):
        stored = {hit: formula for hit in hits if (formula := int(best.formula[hit.candidate])) >= 0}
        located = {hit: found for hit in stored if (found := locator.formula(hit.excerpts, stored[hit]))}
        # A formula that several hits have is aligned once.
        distinct = {found.span.tex: hit for hit, found in located.items()}
        if chosen := [located[hit] for hit in distinct.values()]:
            batch = _batch(scores, [stored[hit] for hit in distinct.values()], chosen)
            aligned = dict(zip(distinct, align(asked.scorer, [each.formula for each in chosen], batch), strict=True))
            for hit, found in located.items():
                yield hit, asked.math.start, _match(hit, asked, best, found, aligned[found.span.tex]), found.passage


def find_matches(hits: Sequence[Shown]) -> None:
    found: dict[Shown, list[tuple[int, Match]]] = {hit: [] for hit in hits}
    for scores in dict.fromkeys(hit.scores for hit in hits):
        for hit, start, match, passage in _matches([hit for hit in hits if hit.scores is scores], scores):
            found[hit].append((start, match))
            hit.read[match.field, match.item, match.start] = passage
    for hit, matches in found.items():
        hit.matches = one_for_each_formula(matches)


def _excerpt(hit: Shown, matches: list[Match]) -> Passage | None:
    """The stretch of a long body to show: that of its best match, else of the query's words, else its start."""
    excerpts, plan, title = hit.excerpts, hit.scores.plan, hit.scores.layout.title_field
    body = [(number, text) for number, (name, _, text) in enumerate(excerpts.strings) if name != title and text.strip()]
    for match in matches:
        if match.field != title:
            return hit.read[match.field, match.item, match.start]
        for number, text in body:
            if (again := text.find(f"${match.tex}$")) >= 0:
                return excerpts.around(number, again + 1, formula=True)
    if passage := first_word(excerpts, title, plan.marker):
        return passage if shows_a_word(passage, plan.marker) else None
    return excerpts.opening(body[0][0]) if body else None


def anchor_of(hit: Shown, matches: list[Match]) -> Anchor | None:
    excerpts, title = hit.excerpts, hit.scores.layout.title_field
    if excerpts.is_short or excerpts.is_read or not (passage := _excerpt(hit, matches)):
        passages = excerpts.whole
    else:
        passages = [passage] if passage.begin else [*excerpts.titles(), passage]
    return find_anchor(passages, matches, hit.scores.plan.marker, title)
