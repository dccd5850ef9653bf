"""Reading only a stretch of a long text, so that showing a hit costs the same in a book as in a post."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from mathbridge.analyzers.markup import MathSpan
from mathbridge.analyzers.markup.document import read_opening
from mathbridge.analyzers.markup.front_matter import find_front_matter
from mathbridge.analyzers.packing import Sources
from mathbridge.analyzers.tex.macros import Macros
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import (
    Passage,
    format_of,
    is_markup,
    preamble_of,
    read_strings,
    strings_of,
    with_preamble,
)

# A record with less text than this is read whole, and stores no places of formulas.
SHORT = 700
# The characters of prose and TeX that an excerpt has on each side, unless the text ends there.
BEFORE, AFTER = 110, 170
_PARAGRAPH_REACH = 3_000
_DEFINERS = ("newcommand", "\\def", "\\Declare", "\\let", "DocumentCommand", "providecommand")
_LONGEST_DEFINITION = 500
_LINE_END = re.compile(r"\n|\Z")
# What has begun at an excerpt's end, such as a formula or a picture, is followed this far.
_LOOKAHEAD = 6_000
_CLOSER = re.compile(r"</([\w:-]+)>|\\end(\{[\w*]+\})|-->")
# These hold prose, so it does not matter that an excerpt begins within one.
_PROSE = re.compile(r"p|li|[ou]l|div|section|statement|\{(?:proof|lemma|theorem|enumerate|itemize|document)\}")
_GROWTH, _TRIES = 3, 4
# An excerpt first takes this many characters of source on each side.
_SOURCE_BEFORE, _SOURCE_AFTER = 150, 260
# These can be read from any formula on, and up to any character. Markdown's `*` and `[` could not.
_UNPAIRED = ("text", "tex", "html")
_OPENER = re.compile(r"(?:\$\$?|\\[(\[])\s*\Z")

Pieces = list[str | MathSpan]


def _beginning(text: str, latest: int) -> int:
    """That of a paragraph, where no formula or tag is open."""
    if latest <= 0:
        return 0
    earliest = max(0, latest - _PARAGRAPH_REACH)
    found = max(text.rfind(mark, earliest, latest) for mark in ("\n\n", "\n\r\n", "<p>", "<p "))
    return found if found >= 0 or not earliest else text.rfind("\n", 0, latest) + 1 if earliest else 0


def _outside(text: str, begin: int, end: int) -> int:
    """Before whatever is closed within the stretch and opened shortly before it: a picture, a script, a comment."""
    openers = {
        f"<{closer[1]}" if closer[1] else f"\\begin{closer[2]}" if closer[2] else "<!--": closer.start()
        for closer in reversed(list(_CLOSER.finditer(text, begin, end)))
        if not _PROSE.fullmatch(closer[1] or closer[2] or "")
    }
    unopened = [opener for opener, closed in openers.items() if text.find(opener, begin, closed) < 0]
    found = [text.rfind(opener, max(0, begin - _LOOKAHEAD), begin) for opener in unopened]
    return min([begin, *(start for start in found if start >= 0)])


def _outside_fences(text: str, begin: int) -> int:
    """Before the block of code that Markdown has open there. Its closing fence would be taken to open another."""
    for fence in ("```", "~~~"):
        last = text.rfind(fence, max(0, begin - _LOOKAHEAD), begin)
        if last >= 0 and text.count(fence, 0, last) % 2 == 0:
            return max(0, text.rfind("\n", 0, last))
    return begin


def _end(text: str, earliest: int) -> int:
    line_end = _LINE_END.search(text, earliest, earliest + _PARAGRAPH_REACH)
    return line_end.start() if line_end else len(text)


def definitions_end(text: str) -> int:
    """An offset past which the text defines no macro."""
    last = max(map(text.rfind, _DEFINERS))
    return _end(text, min(len(text), last + _LONGEST_DEFINITION)) if last >= 0 else 0


def _size(pieces: Pieces) -> int:
    return sum([len(" ".join(piece.split())) if isinstance(piece, str) else len(piece.tex) for piece in pieces])


def _sides(pieces: Pieces, position: int, offset: int) -> tuple[int, int]:
    """How much there is before and after a formula, or an offset in prose."""
    before, after = pieces[:position], pieces[position + 1 :]
    if isinstance(prose := pieces[position], str):
        before, after = [*before, prose[:offset]], [prose[offset:], *after]
    return _size(before), _size(after)


class Excerpts:
    """A record's passages, read only as far as they are asked for."""

    def __init__(self, source: Mapping[str, Any], layout: Layout, sources: Sources) -> None:
        self._source, self._layout, self.sources = source, layout, sources
        self.strings = strings_of(source, layout)
        self.is_short = sum([len(text) for _, _, text in self.strings]) < SHORT
        self._whole: list[Passage] | None = None

    @property
    def whole(self) -> list[Passage]:
        if self._whole is None:
            self._whole = read_strings(self.strings, self._source, self._layout, [])
        return self._whole

    @property
    def is_read(self) -> bool:
        return self._whole is not None

    def titles(self) -> list[Passage]:
        title = self._layout.title_field
        return [
            self._read(number, 0, len(text)) for number, (field, _, text) in enumerate(self.strings) if field == title
        ]

    def body(self, number: int) -> int:
        """Where one of the `strings` begins, after any front matter."""
        front_matter = find_front_matter(self.strings[number][2]) if self._format(number) == "markdown" else None
        return front_matter.end() if front_matter else 0

    def opening(self, number: int) -> Passage | None:
        """None if the text begins with too much that is only markup, such as a preamble."""
        field, _, text = self.strings[number]
        if not is_markup(field, self._layout) or "\\documentclass" in text[:_PARAGRAPH_REACH]:
            return None
        passage = self._read(number, 0, end := _end(text, min(len(text), self.body(number) + 2 * _SOURCE_AFTER)))
        return passage if end == len(text) or _size(passage.pieces) > BEFORE + AFTER else None

    def _macros(self, text: str, begin: int) -> Macros:
        """With what the text defines before `begin`. Its definitions are mostly at its start, and are remembered."""
        defined = self.sources.defined
        own = text[: definitions_end(text[:begin]) if defined is None else min(begin, defined)]
        return with_preamble(self._layout.macros, preamble_of(self._source, self._layout) + own)

    def _format(self, number: int) -> str:
        return format_of(self._source, self._layout, self.strings[number][0], [])

    def _read(self, number: int, begin: int, end: int) -> Passage:
        field, item, text = self.strings[number]
        stretch = text[begin : end + _LOOKAHEAD]
        pieces = read_opening(stretch, end - begin, self._format(number), self._macros(text, begin))
        if begin:
            pieces = [p if isinstance(p, str) else MathSpan(p.tex, p.start + begin, p.end + begin) for p in pieces]
        return Passage(field, item, text, pieces, begin)

    def formula(self, own: int) -> tuple[int, MathSpan] | None:
        """One of a long record's stored formulas, with the number of its passage, unless the text has changed there."""
        if self.sources.defined is None:
            return None
        number, start = self.sources.start(own)
        if number >= len(self.strings):
            return None
        text, end = self.strings[number][2], start + self.sources.length(own)
        # Most are their source as it stands, or with its macros expanded.
        tex = text[start:end]
        if self.sources.is_written(own, tex) or self.sources.is_written(
            own, tex := self._macros(text, start).expand(tex)
        ):
            return number, MathSpan(tex, start, end)
        found = self.around_formula(number, start, end)
        return (number, span) if found and isinstance(span := found[0].pieces[found[1]], MathSpan) else None

    def _from_a_formula(self, number: int, earliest: int, latest: int, end: int) -> Passage | None:
        """An excerpt that begins with a formula, before which nothing is open that would hide it."""
        text, start = self.strings[number][2], self.sources.start_before(number, latest)
        if start is None or start <= earliest or not (opener := _OPENER.search(text, max(0, start - 8), start)):
            return None
        passage = self._read(number, opener.start(), end)
        first = next((piece for piece in passage.pieces if isinstance(piece, MathSpan) or piece.strip()), None)
        return passage if isinstance(first, MathSpan) and first.start == start else None

    def around_formula(self, number: int, start: int, end: int) -> tuple[Passage, int] | None:
        def find(pieces: Pieces) -> tuple[int, int] | None:
            spans = (at for at, piece in enumerate(pieces) if isinstance(piece, MathSpan) and piece.start == start)
            return next(((at, 0) for at in spans), None)

        return self.around(number, start, end, find, _TRIES)

    def around(
        self, number: int, start: int, end: int, find: Callable[[Pieces], tuple[int, int] | None], tries: int = 1
    ) -> tuple[Passage, int] | None:
        """An excerpt around a stretch of one of the `strings`, and the piece of it that `find` gives with an offset.

        It may be read otherwise than the whole text is. It is None if so many wider `tries` find nothing.
        """
        if not is_markup(self.strings[number][0], self._layout):
            return None
        text, before, after = self.strings[number][2], _SOURCE_BEFORE, _SOURCE_AFTER
        unpaired = (format := self._format(number)) in _UNPAIRED
        for attempt in range(1, _TRIES + 1):
            begin, stop = max(0, _beginning(text, start - before)), min(len(text), end + after)
            stop = stop if unpaired else _end(text, stop)
            passage = self._from_a_formula(number, begin, start - before, stop) if unpaired else None
            if passage is None:
                # A formula that is found shows that the reader is outside all that by then, and a word does not.
                begin = _outside(text, begin, start if end > start else min(len(text), start + _PARAGRAPH_REACH))
                begin = _outside_fences(text, begin) if format == "markdown" else begin
                passage = self._read(number, begin if begin > self.body(number) else 0, stop)
            if not (found := find(passage.pieces)) and attempt >= tries:
                return None
            sizes = _sides(passage.pieces, *found) if found else (0, 0)
            enough_before = sizes[0] > BEFORE or not passage.begin
            enough_after = sizes[1] > AFTER or stop == len(text)
            if found and enough_before and enough_after:
                return passage, found[0]
            before *= 1 if enough_before else _GROWTH
            after *= 1 if enough_after else _GROWTH
        return None
