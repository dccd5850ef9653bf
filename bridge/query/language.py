"""A query in the language of its index: its numbers, its words as they are indexed, and their marks in a snippet."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from mathbridge.analyzers.markup import MathSpan
from mathbridge.analyzers.memo import Memo, lazy
from mathbridge.analyzers.packing import word_code
from mathbridge.analyzers.words import STOP_WORDS, word_pattern
from mathbridge.mappings.languages import LANGUAGES
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.spelling import ELISION, STOPPED, UNSPACED, folded, pairs, spelled, stem, unaccented_stems
from mathbridge.query.clauses import Phrase, Words
from mathbridge.query.syntax import Group, Item
from mathbridge.rerank.spans import Span

# Combining accents and the vowel signs of Arabic and Tamil are parts of words.
_WORD = re.compile(r"(?:[^\W_]|[\u0300-\u036f\u064b-\u065f\u0b82-\u0bd7])+")
_ACCENTED = r"[A-Za-z]*+[À-ɏ]"
# What `word_code` hashes of a word.
_STEM = 5
# A long text is searched for its first mark in pieces of this size, up to the limit.
_PIECE, _SEARCHED = 2_000, 2_000_000
# How far into the prose of a passage to look for the query's words.
_MARKED = 200_000


def as_indexed(text: str, layout: Layout, in_order: bool = False) -> str:
    """An attached index has the user's analyzers, and one of version 1 only the backend's."""
    if layout.attached or not layout.spells_words:
        return text
    return spelled(text, layout.language, in_order=in_order, is_query=True)


def in_language(root: Group, layout: Layout) -> Group:
    """The query with its words as they are indexed, and without those that are too common to be."""

    def respelled(item: Item) -> Item | None:
        if isinstance(item, Group):
            return inner if (inner := in_language(item, layout)).items() else None
        if not isinstance(item, Words | Phrase):
            return item
        text = as_indexed(item.text, layout, isinstance(item, Phrase))
        return item if text == item.text else replace(item, text=text) if set(text.split()) - {STOPPED} else None

    def each(items: Sequence[Item]) -> list[Item]:
        return [kept for item in items if (kept := respelled(item)) is not None]

    return replace(
        root, must=each(root.must), should=each(root.should), must_not=each(root.must_not), filters=each(root.filters)
    )


def _forms(word: str, language: str) -> Sequence[int | str]:
    word = word.lower()
    if not language:
        return () if word in STOP_WORDS else (word_code(folded(word)),)
    word = unicodedata.normalize("NFC", word)
    own = stem(word, language)
    return () if own == STOPPED else (own, *unaccented_stems(word, language))


@cache
def _forms_in(language: str) -> Memo[str, Sequence[int | str]]:
    return Memo(partial(_forms, language=language), 1 << 15)


def _blanks(found: re.Match[str]) -> str:
    return " " * len(found[0])


class Marker:
    """Finds a query's words in prose, in any of their forms."""

    def __init__(self, texts: Sequence[str], language: str) -> None:
        self._language = language if LANGUAGES[language].stemmer else ""
        text = unicodedata.normalize("NFC", " ".join(texts))
        self._pairs = {pair for run in UNSPACED.findall(text) for pair in pairs(run)}
        self._asked = [word[0].lower() for word in self._words(text)]
        self._forms = _forms_in(self._language)
        self._wanted = {form for word in self._asked for form in self._forms[word][:1]}

    def _words(self, text: str) -> Iterator[re.Match[str]]:
        # Blanks keep every offset.
        if not text.isascii():
            text = UNSPACED.sub(_blanks, ELISION.sub(_blanks, text))
        elif "'" in text:
            text = ELISION.sub(_blanks, text)
        return (_WORD if self._language else word_pattern(text)).finditer(text)

    def _is_wanted(self, word: str) -> bool:
        return not self._wanted.isdisjoint(self._forms[word])

    def _wanted_words(self, text: str) -> Iterator[Span]:
        unwanted, forms = self._wanted.isdisjoint, self._forms
        return (word.span() for word in self._words(text) if not unwanted(forms[word[0]]))

    def _unspaced_marks(self, text: str) -> Iterator[Span]:
        for run in UNSPACED.finditer(text):
            covered = [" "] * len(run[0])
            for at in range(len(covered)):
                for piece in {run[0][at], run[0][at : at + 2]} & self._pairs:
                    covered[at : at + len(piece)] = "x" * len(piece)
            for found in re.finditer("x+", "".join(covered)):
                yield run.start() + found.start(), run.start() + found.end()

    def marks(self, text: str) -> list[Span]:
        spans = list(self._wanted_words(text)) if self._wanted else []
        return sorted([*spans, *self._unspaced_marks(text)]) if self._pairs else spans

    def first_in(self, pieces: Sequence[str | MathSpan]) -> tuple[int, int] | None:
        """The position of the piece with the first mark, and its offset there."""
        left = _MARKED if self._wanted or self._pairs else 0
        for position, piece in enumerate(pieces):
            if isinstance(piece, str) and left > 0:
                for start, _ in self.marks(piece[:left]) if self._pairs else self._wanted_words(piece[:left]):
                    return position, start
                left -= len(piece)
        return None

    @lazy
    def _likely(self) -> re.Pattern[str]:
        """In English, the only words worth a look: those that begin as one of the query's does, or have an accent."""
        stems = {folded(word).removesuffix("s")[:_STEM] for word in self._asked if word not in STOP_WORDS}
        return re.compile(rf"(?<![\w\\])(?:{'|'.join([*sorted(map(re.escape, stems)), _ACCENTED])})\w*", re.IGNORECASE)

    def first(self, source: str, start: int) -> int | None:
        """Where the first thing that looks like one of the words is, in a text that still has its markup."""
        if not self._language and not self._pairs:
            uses = self._likely.finditer(source, start) if self._wanted else ()
            return next((use.start() for use in uses if self._is_wanted(use[0])), None)
        for piece in re.compile(rf".{{1,{_PIECE}}}\S{{0,99}}", re.DOTALL).finditer(source, start, _SEARCHED):
            if marks := self.marks(piece[0]):
                return piece.start() + marks[0][0]
        return None
