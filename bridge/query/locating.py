"""Finding a stored formula, or a query's word, again in a hit's text."""

from collections.abc import Iterator
from typing import NamedTuple

from rapidfuzz.fuzz import ratio

from mathbridge.analyzers.formula import Formula, parse
from mathbridge.analyzers.markup import MathSpan
from mathbridge.analyzers.packing import surface, unpack_tree
from mathbridge.mappings.excerpts import AFTER, Excerpts
from mathbridge.mappings.layout import Layout
from mathbridge.query.language import Marker
from mathbridge.rerank.alignment import Spanned
from mathbridge.rerank.batch import Documents

# How far from its ordinal a formula is looked for, when more or fewer are found before it than once were.
_SHIFT = 200


class Located(NamedTuple):
    """`number` is that of its passage. `as_stored` says that the formula's tree is the stored one, node for node."""

    number: int
    span: MathSpan
    formula: Spanned
    as_stored: bool


class Locator:
    """For the hits of one search, which often have the very same formula."""

    def __init__(self, documents: Documents, layout: Layout) -> None:
        self._documents, self._layout, self._is_older = documents, layout, layout.is_older
        self._parsed: dict[str, tuple[Formula, Spanned]] = {}
        self._unpacked: dict[tuple[bytes, str, bytes], Spanned] = {}

    def parsed(self, tex: str) -> tuple[Formula, Spanned]:
        if tex not in self._parsed:
            formula = parse(self._layout.numbers(tex))
            self._parsed[tex] = formula, Spanned.of(formula)
        return self._parsed[tex]

    def _checked(self, number: int, span: MathSpan, stored: int) -> Located | None:
        """The same tokens with another tree are a formula that an earlier release read differently."""
        (formula, spanned), documents = self.parsed(span.tex), self._documents
        same_tree = spanned.digest == documents.heads["digest"].item(stored)
        same_tokens = surface(formula.tokens) == documents.surfaces[stored]
        as_stored = same_tree and same_tokens and not self._is_older
        return Located(number, span, spanned, as_stored) if same_tree or same_tokens else None

    def unpacked(self, stored: int, spans: bytes) -> Spanned:
        """A short record's formula, which needs no parsing."""
        documents = self._documents
        if (packed := (documents.node_bytes(stored), documents.names_of(stored), spans)) not in self._unpacked:
            self._unpacked[packed] = Spanned(unpack_tree(*packed), documents.heads["digest"].item(stored))
        return self._unpacked[packed]

    def _by_ordinal(self, excerpts: Excerpts, stored: int, own: int) -> Located | None:
        read = enumerate(excerpts.whole)
        spans = [(number, piece) for number, passage in read for piece in passage.pieces if not isinstance(piece, str)]
        if not spans:
            return None
        ordinal = min(self._documents.heads["ordinal"].item(stored), len(spans) - 1)
        number, span = spans[ordinal]
        if (offsets := excerpts.sources.spans(own)) and excerpts.sources.is_written(own, span.tex):
            return Located(number, span, self.unpacked(stored, offsets), True)
        if found := self._checked(number, span, stored):
            return found
        places = range(max(0, ordinal - _SHIFT), min(len(spans), ordinal + _SHIFT + 1))
        nearby = [spans[place] for place in sorted(places, key=lambda place: abs(place - ordinal))]
        if (found := next(filter(None, (self._checked(*each, stored) for each in nearby)), None)) or not self._is_older:
            return found
        wanted = self._documents.surfaces[stored]
        number, span = max(nearby, key=lambda each: ratio(surface(self.parsed(each[1].tex)[0].tokens), wanted))
        return Located(number, span, self.parsed(span.tex)[1], False)

    def formula(self, excerpts: Excerpts, document: int, stored: int) -> Located | None:
        own = stored - self._documents.first_formula(document)
        if not excerpts.is_short and (found := excerpts.formula(own)) and (located := self._checked(*found, stored)):
            return located
        return self._by_ordinal(excerpts, stored, own)


def word_uses(excerpts: Excerpts, title: str | None, marker: Marker) -> Iterator[tuple[int, int]]:
    """The passages and offsets in the body's source of what looks like one of the words. Each is an excerpt apart."""
    for number, (field, _, text) in enumerate(excerpts.strings):
        start = marker.first(text, excerpts.body(number)) if field != title else None
        while start is not None:
            yield number, start
            start = marker.first(text, start + AFTER)
