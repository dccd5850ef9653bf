"""Reading only a stretch of a long text, so that showing a hit costs the same in a book as in a post."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from mathbridge.analyzers.markup import MathSpan
from mathbridge.analyzers.markup.document import read_opening
from mathbridge.analyzers.tex.macros import Macros
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import Passage, format_of, is_markup, passages, preamble_of, strings_of, with_preamble

# A record with less text than this is read whole, and stores no places of formulas.
SHORT = 700
# The characters of prose and TeX that an excerpt has on each side, unless the text ends there.
BEFORE, AFTER = 110, 200
_PARAGRAPH_REACH = 3_000
_DEFINERS = ("newcommand", "\\def", "\\Declare", "\\let", "DocumentCommand", "providecommand")
_LONGEST_DEFINITION = 500
_LINE_END = re.compile(r"\n|\Z")
# What has begun at an excerpt's end, such as a formula or a picture, is followed this far.
_LOOKAHEAD = 6_000
_CLOSER = re.compile(r"</([\w:-]+)>|\\end(\{[\w*]+\})|-->")
# These hold prose, so it does not matter that an excerpt begins within one.
_PROSE = re.compile(r"p|li|[ou]l|div|section|statement|\{(?:proof|lemma|theorem|enumerate|itemize|document)\}")
_GROWTH, _TRIES = 3, 3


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


def _end(text: str, earliest: int) -> int:
    line_end = _LINE_END.search(text, earliest, earliest + _PARAGRAPH_REACH)
    return line_end.start() if line_end else len(text)


def definitions_end(text: str) -> int:
    """An offset past which the text defines no macro."""
    last = max(map(text.rfind, _DEFINERS))
    return _end(text, min(len(text), last + _LONGEST_DEFINITION)) if last >= 0 else 0


def _size(pieces: list[str | MathSpan]) -> int:
    return sum(len(" ".join(piece.split())) if isinstance(piece, str) else len(piece.tex) for piece in pieces)


class Excerpts:
    """A record's passages, read only as far as they are asked for."""

    def __init__(self, source: Mapping[str, Any], layout: Layout) -> None:
        self._source, self._layout = source, layout
        self.strings = strings_of(source, layout)
        # The `definitions_end` of its strings, once that is known from the index.
        self.defined: int | None = None
        self.is_short = sum(len(text) for _, _, text in self.strings) < SHORT

    @cached_property
    def whole(self) -> list[Passage]:
        return passages(self._source, self._layout, [])

    @property
    def is_read(self) -> bool:
        return "whole" in vars(self)

    def titles(self) -> list[Passage]:
        title = self._layout.title_field
        return [
            self._read(number, 0, len(text)) for number, (field, _, text) in enumerate(self.strings) if field == title
        ]

    def opening(self, number: int) -> Passage | None:
        """None if the text begins with too much that is only markup, such as a preamble."""
        field, _, text = self.strings[number]
        if not is_markup(field, self._layout) or "\\documentclass" in text[:_PARAGRAPH_REACH]:
            return None
        passage = self._read(number, 0, end := _end(text, min(len(text), _GROWTH * AFTER)))
        return passage if end == len(text) or _size(passage.pieces) > BEFORE + AFTER else None

    def _macros(self, text: str, begin: int) -> Macros:
        """With what the text defines before `begin`. Its definitions are mostly at its start, and are remembered."""
        defined = definitions_end(text[:begin]) if self.defined is None else min(begin, self.defined)
        own = text[:defined]
        return with_preamble(self._layout.macros, preamble_of(self._source, self._layout) + own)

    def _read(self, number: int, begin: int, end: int) -> Passage:
        field, item, text = self.strings[number]
        markup_format = format_of(self._source, self._layout, field, [])
        pieces = read_opening(text[begin : end + _LOOKAHEAD], end - begin, markup_format, self._macros(text, begin))
        if begin:
            pieces = [p if isinstance(p, str) else MathSpan(p.tex, p.start + begin, p.end + begin) for p in pieces]
        return Passage(field, item, text, pieces, begin)

    def around(self, number: int, offset: int, formula: bool) -> Passage | None:
        """An excerpt of one of the `strings`, around a word or the start of a formula. None if it has no such formula.

        It may be read otherwise than the whole text is, so the caller checks that it has what was looked for.
        """
        if number >= len(self.strings) or not is_markup(self.strings[number][0], self._layout):
            return None
        text, before, after = self.strings[number][2], 2 * BEFORE, (2 if formula else 4) * AFTER
        for _ in range(_TRIES):
            begin, end = max(0, _beginning(text, offset - before)), _end(text, min(len(text), offset + after))
            # A formula that is found shows that the reader is outside all that by then, and a word does not.
            begin = _outside(text, begin, offset if formula else min(len(text), offset + _PARAGRAPH_REACH))
            passage = self._read(number, begin, end)
            starts = [(at, piece.start) for at, piece in enumerate(passage.pieces) if isinstance(piece, MathSpan)]
            middle = next((at for at, start in starts if start == offset), None)
            if not formula:
                return passage
            enough_before = middle is not None and (not begin or _size(passage.pieces[:middle]) > BEFORE)
            enough_after = middle is not None and (end == len(text) or _size(passage.pieces[middle + 1 :]) > AFTER)
            if enough_before and enough_after:
                return passage
            before *= 1 if enough_before else _GROWTH
            after *= 1 if enough_after else _GROWTH
        return None
