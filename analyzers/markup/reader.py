"""What the readers of all formats share: walking a text once and collecting its prose and formulas."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from mathbridge.analyzers.markup.damage import find_bare_math, with_backslashes
from mathbridge.analyzers.markup.delimiters import REFERENCE, find_math, trimmed
from mathbridge.analyzers.markup.lookahead import Lookahead
from mathbridge.analyzers.tex.macros import Macros

MAX_DOCUMENT = 20_000_000
"""Characters in one document."""
MAX_FORMULAS = 200_000
"""Formulas in one document. Later ones are read as prose."""
MAX_FAILED_MACROS = 200
"""Macros that run away in one document. Formulas with further ones are read as prose."""
MAX_TITLE = 20_000
"""Characters of source in a title found in a document."""

_NO_CONTENT = re.compile(r"(?:[\s{}]|\\[ ,;!\\]|\\(?:require|label)\{[^{}]*+\})*+")


@dataclass(frozen=True, slots=True)
class MathSpan:
    """A formula: its source is `text[start:end]`, and `tex` is that as TeX, with macros expanded."""

    tex: str
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Heading:
    """What opens a section, at `text[start:end]`. A deeper one has a higher `level`."""

    start: int
    end: int
    level: int
    title: str
    anchor: str | None
    defined: int
    """How many definitions came before it."""


class Reader:
    """Reads one text. A format names the characters that may start markup, and a method for each.

    A method takes the character's position and returns where to go on. Returning the same position says that the
    character is ordinary prose.
    """

    TRIGGER: ClassVar[re.Pattern[str]]
    HANDLERS: ClassVar[dict[str, Callable[[Any, int], int]]]

    def __init__(self, text: str, macros: Macros) -> None:
        self.text = text
        self.macros = macros
        self.stop = len(text)
        """Where reading ends, once what has begun before it is finished."""
        self.skims = False
        """Whether only the outline is wanted, so that formulas need not be expanded."""
        self.ahead = Lookahead(text)
        self.pieces: list[str | MathSpan] = []
        self.formulas: list[MathSpan] = []
        self.headings: list[Heading] = []
        self.problems: list[str] = []
        self._words: list[str] = []
        self._muted_until = 0

    def read(self) -> None:
        self.scan()
        self._end_prose()

    def scan(self) -> None:
        self.walk(0, self.stop)

    def walk(self, position: int, end: int) -> None:
        text, search, handlers = self.text, self.TRIGGER.search, self.HANDLERS
        while trigger := search(text, position, end):
            start = trigger.start()
            if start > position:
                self.prose(position, start)
            position = handlers[text[start]](self, start)
            if position == start:
                position += 1
                self.prose(start, position)
        self.prose(position, end)

    def past(self, pattern: re.Pattern[str], position: int) -> int:
        """The end of what the pattern matches at a position; the position itself if it does not."""
        match = pattern.match(self.text, position)
        return match.end() if match else position

    def title(self) -> str | None:
        """The document's title, once it has been read."""
        return None

    def body(self) -> tuple[int, int]:
        """The span that holds the document's content, once it has been read."""
        return 0, len(self.text)

    def lead(self) -> str:
        """Markup that gives a part of the text the settings of the whole."""
        return ""

    def section(self, start: int, end: int, level: int, title: str, anchor: str | None = None) -> None:
        """Note a heading, with its title as the source has it. Its words are still to be read."""
        if start >= max(self._muted_until, self.headings[-1].end if self.headings else 0):
            self.headings.append(Heading(start, end, level, title[:MAX_TITLE], anchor, len(self.macros.history)))

    def prose(self, start: int, end: int) -> None:
        start = max(start, self._muted_until)
        if start < end:
            self._words.append(self.text[start:end])

    def say(self, words: str, position: int) -> None:
        """Add prose that stands for the markup at `position`."""
        if position >= self._muted_until:
            self._words.append(words)

    def gap(self, space: str = " ") -> None:
        """Keep the words on either side apart."""
        if not self._words or not self._words[-1].endswith((space, "\n")):
            self._words.append(space)

    def mute(self, until: int) -> None:
        """Drop the words up to a position, but keep the formulas."""
        self.gap()
        self._muted_until = max(self._muted_until, until)

    def formula(self, start: int, end: int, tex: str | None = None, *, is_expanded: bool = False) -> None:
        """Add the formula at a span; `tex` is given where the source is not TeX as it stands."""
        start, end = trimmed(self.text, start, end)
        if tex is None:
            tex = self.text[start:end]
        if len(self.formulas) >= MAX_FORMULAS:
            self.report(f"the document has more than {MAX_FORMULAS:,} formulas; the rest are searched as words")
            self._words.append(f" {tex} ")
            return
        if self.skims:
            self.macros.learn_within(tex)
        elif "\\" in tex and not is_expanded:
            failures = self.macros.failures
            tex = self.macros.expand(tex)
            if self.macros.failures > max(failures, MAX_FAILED_MACROS):
                self.report(f"over {MAX_FAILED_MACROS} macros ran away; formulas with others are searched as words")
                self._words.append(f" {tex} ")
                return
        if _NO_CONTENT.fullmatch(tex):
            self.gap()
            return
        if tex[0].isspace() or tex[-1].isspace():
            tex = tex[slice(*trimmed(tex, 0, len(tex)))]
        span = MathSpan(tex, start, end)
        self._end_prose()
        self.pieces.append(span)
        self.formulas.append(span)

    def report(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    def line_of(self, source: str) -> str | None:
        """A fragment in this reader's format as one line of words and `$formulas$`."""
        reader = type(self)(source[:MAX_TITLE], self.macros)
        with self.macros.aside():
            reader.read()
        line = "".join(piece if isinstance(piece, str) else f"${piece.tex}$" for piece in reader.pieces)
        return " ".join(line.split()) or None

    def _end_prose(self) -> None:
        if self._words:
            self.pieces.append(unicodedata.normalize("NFC", "".join(self._words)))
            self._words = []


class TextReader(Reader):
    """Plain text with TeX's delimiters."""

    _is_chat = False

    def scan(self) -> None:
        position = 0
        for outer_start, start, end, outer_end in find_math(self.text):
            if outer_start >= self.stop:
                break
            self._plain(position, outer_start)
            self.formula(start, end)
            position = outer_end
        self._plain(position, max(position, self.stop))

    def _plain(self, start: int, end: int) -> None:
        for found in find_bare_math(self.text, start, end, seen=self._is_chat):
            self._words_between(start, found[0])
            self.formula(found[1], found[2], with_backslashes(self.text[found[1] : found[2]]))
            start, self._is_chat = found[3], True
        self._words_between(start, end)

    def _words_between(self, start: int, end: int) -> None:
        if start < end:
            words = self.text[start:end]
            self.say(REFERENCE.sub(" ", words).replace("\\$", "$") if "\\" in words else words, start)
