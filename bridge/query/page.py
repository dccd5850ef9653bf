"""The matches of a few hits, which are worked out together when the first of them is asked for."""

from collections.abc import Iterator, Sequence
from itertools import islice

from mathbridge.mappings.excerpts import Excerpts
from mathbridge.mappings.record import Passage
from mathbridge.query.aligning import Aligner
from mathbridge.query.headings import may_repeat
from mathbridge.query.locating import Located, word_uses
from mathbridge.query.matches import Match, one_for_each_formula
from mathbridge.query.places import place_at
from mathbridge.query.scores import Scores
from mathbridge.query.snippets import Anchor, find_anchor
from mathbridge.query.terms import Weighted
from mathbridge.records import Record
from mathbridge.rerank.alignment import Alignment
from mathbridge.rerank.scorer import Best

HITS_AT_ONCE = 10
# So many look-alikes of a word are tried, which may be in formulas or markup, before the whole text is read.
_WORD_USES = 4


class Shown:
    """What is known of one hit. The first of a page may have the `aligner` that has begun on its matches."""

    __slots__ = ("_excerpts", "aligner", "candidate", "matches", "score", "scores", "stored")

    def __init__(self, stored: Record, scores: Scores, candidate: int, score: float) -> None:
        self.stored, self.scores, self.candidate, self.score = stored, scores, candidate, score
        self.matches: list[Match] | None = None
        self.aligner: Aligner | None = None
        self._excerpts: Excerpts | None = None

    def of_record(self, stored: Record) -> "Shown":
        shown = Shown(stored, self.scores, self.candidate, self.score)
        shown.aligner = self.aligner
        return shown

    @property
    def scale(self) -> float:
        """What brings the parts of its candidate's score to the score that it was given."""
        total = sum(self.scores.parts[self.candidate].tolist())
        return self.score / total if total else 0.0

    @property
    def excerpts(self) -> Excerpts:
        if self._excerpts is None:
            self._excerpts = Excerpts(self.stored, self.scores.layout, self.scores.sources(self.candidate))
        return self._excerpts


def _match(hit: Shown, asked: Weighted, best: Best, located: Located, alignment: Alignment) -> Match:
    (field, item, source), span = hit.excerpts.strings[located.number], located.span
    shifted = [(span.start + start, span.start + end) for start, end in alignment.spans]
    return Match(
        query=asked.math.tex,
        tex=span.tex,
        field=field,
        item=item,
        start=span.start,
        end=span.end,
        source_spans=shifted if source[span.start : span.end] == span.tex else [(span.start, span.end)],
        distance=best.distance.item(hit.candidate) if asked.scorer.query.approximate else None,
        score=sum(best.parts[hit.candidate].tolist()) * asked.weight * hit.scale,
        typed=asked.math.reading is not None,
        place=place_at(hit.stored, span.start if field == "text" else None),
        **vars(alignment),
    )


def _matches(hits: list[Shown]) -> Iterator[tuple[Shown, int, Match]]:
    """For hits of one ranking: each match, with where its formula begins in the query."""
    scores = hits[0].scores
    aligner = hits[0].aligner or Aligner(scores)
    for number, (asked, best) in enumerate(zip(scores.plan.formulas, scores.best, strict=True)):
        found: dict[Shown, tuple[int, Located]] = {}
        for hit in hits:
            stored = best.formula.item(hit.candidate)
            if stored >= 0 and (located := aligner.locator.formula(hit.excerpts, hit.candidate, stored)):
                found[hit] = stored, located
        aligned = aligner.aligned(number, found.values())
        for hit, (_, located) in found.items():
            yield hit, asked.math.start, _match(hit, asked, best, located, aligned[located.span.tex])


def _by_ranking(hits: Sequence[Shown]) -> list[list[Shown]]:
    rankings = dict.fromkeys([hit.scores for hit in hits if hit.scores.best])
    return [[hit for hit in hits if hit.scores is scores] for scores in rankings]


def begin_matches(hits: Sequence[Shown]) -> None:
    """As far as that can be done before the hits have their records."""
    for alike in _by_ranking(hits):
        alike[0].aligner = Aligner(alike[0].scores)
        alike[0].aligner.work_ahead([hit.candidate for hit in alike])


def find_matches(hits: Sequence[Shown]) -> None:
    found: dict[Shown, list[tuple[int, Match]]] = {hit: [] for hit in hits}
    for alike in _by_ranking(hits):
        for hit, start, match in _matches(alike):
            found[hit].append((start, match))
    for hit, matches in found.items():
        hit.matches, hit.aligner = one_for_each_formula(matches), None


def _excerpt(hit: Shown, matches: list[Match]) -> Passage | None:
    """The stretch of a long body to show: that of its best match, else of the query's words, else its start."""
    excerpts, marker, title = hit.excerpts, hit.scores.plan.marker, hit.scores.layout.title_field
    body = [(number, each) for number, each in enumerate(excerpts.strings) if each[0] != title and each[2].strip()]
    for match in matches:
        for number, (field, item, text) in body:
            if (field, item) == (match.field, match.item):
                found = excerpts.around_formula(number, match.start, match.end)
            elif match.field == title and (again := text.find(f"${match.tex}$") + 1):
                found = excerpts.around_formula(number, again, again + len(match.tex))
            else:
                continue
            return found and found[0]
    uses = word_uses(excerpts, title, marker)
    for number, start in islice(uses, _WORD_USES):
        if found := excerpts.around(number, start, start, marker.first_in):
            return found[0]
    return excerpts.opening(body[0][0]) if body and next(uses, None) is None else None


def anchor_of(hit: Shown, matches: list[Match]) -> Anchor | None:
    excerpts, title = hit.excerpts, hit.scores.layout.title_field
    if excerpts.is_short or excerpts.is_read or not (passage := _excerpt(hit, matches)):
        passages = excerpts.whole
    elif not passage.begin and any(may_repeat(passage, text) for field, _, text in excerpts.strings if field == title):
        passages = [*excerpts.titles(), passage]
    else:
        passages = [passage]
    return find_anchor(passages, matches, hit.scores.plan.marker, title)
