"""Finding a stored formula, or a query's word, again in a hit's text."""

from typing import NamedTuple

from rapidfuzz.fuzz import ratio

from mathbridge.analyzers.formula import Formula, parse
from mathbridge.analyzers.markup import MathSpan
from mathbridge.analyzers.packing import surface
from mathbridge.mappings.excerpts import Excerpts
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import Passage
from mathbridge.query.language import Marker
from mathbridge.rerank.batch import Documents

# How far from its ordinal a formula is looked for, when more or fewer are found before it than once were.
_SHIFT = 200


class Located(NamedTuple):
    """`as_stored` says that the formula's tree is the stored one, node for node."""

    passage: Passage
    span: MathSpan
    formula: Formula
    as_stored: bool


class Locator:
    """For the hits of one search, which often have the very same formula."""

    def __init__(self, documents: Documents, layout: Layout) -> None:
        self._documents, self._layout, self._is_older = documents, layout, layout.is_older
        self._parsed: dict[str, Formula] = {}

    def _parse(self, tex: str) -> Formula:
        if tex not in self._parsed:
            self._parsed[tex] = parse(self._layout.numbers(tex))
        return self._parsed[tex]

    def _checked(self, passage: Passage, span: MathSpan, stored: int) -> Located | None:
        """The same tokens with another tree are a formula that an earlier release read differently."""
        formula, documents = self._parse(span.tex), self._documents
        same_tree = int(formula.digest[:8], 16) == documents.heads["digest"][stored]
        same_tokens = surface(formula.tokens) == documents.surfaces[stored]
        as_stored = same_tree and same_tokens and not self._is_older
        return Located(passage, span, formula, as_stored) if same_tree or same_tokens else None

    def _by_ordinal(self, passages: list[Passage], stored: int) -> Located | None:
        spans = [(passage, piece) for passage in passages for piece in passage.pieces if isinstance(piece, MathSpan)]
        ordinal = min(int(self._documents.heads["ordinal"][stored]), len(spans) - 1)
        if spans and (found := self._checked(*spans[ordinal], stored)):
            return found
        places = range(max(0, ordinal - _SHIFT), min(len(spans), ordinal + _SHIFT + 1))
        nearby = [spans[place] for place in sorted(places, key=lambda place: abs(place - ordinal))]
        if found := next(filter(None, (self._checked(*each, stored) for each in nearby)), None):
            return found
        if not (self._is_older and nearby):
            return None
        wanted = self._documents.surfaces[stored]
        passage, span = max(nearby, key=lambda each: ratio(surface(self._parse(each[1].tex).tokens), wanted))
        return Located(passage, span, self._parse(span.tex), False)

    def formula(self, excerpts: Excerpts, stored: int) -> Located | None:
        if not excerpts.is_short and (start := self._documents.start_of(stored)):
            number, offset, excerpts.defined = start
            passage = excerpts.around(number, offset, formula=True)
            for piece in passage.pieces if passage else ():
                if passage and isinstance(piece, MathSpan) and piece.start == offset:
                    if found := self._checked(passage, piece, stored):
                        return found
                    break
        return self._by_ordinal(excerpts.whole, stored)


def first_word(excerpts: Excerpts, title: str | None, marker: Marker) -> Passage | None:
    """An excerpt of the body around the first thing in its source that looks like one of the words."""
    for number, (field, _, text) in enumerate(excerpts.strings):
        if field != title and (start := marker.first(text)) is not None:
            return excerpts.around(number, start, formula=False)
    return None
