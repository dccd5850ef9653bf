"""Words within a formula: `\\text` and its kin."""

from __future__ import annotations

import re
import unicodedata

from mathbridge.analyzers.tex.parts import Part
from mathbridge.analyzers.tex.reader import Handler, Reader, each
from mathbridge.analyzers.tex.symbols import CONNECTIVES, NAMES, SYMBOLS, merged, styled

_MATH = re.compile(
    r"\\[^(]|\$((?:[^$\\{]|\\.|\{(?:[^{}]|\{[^{}]{0,300}+\}){0,300}+\}|\{)*+)\$|\\\((.{0,1000}?)\\\)", re.S
)
_MARKUP = re.compile(
    r"\\(?:color|hspace|label)\s*\{[^{}]{0,50}\}|\\hskip\s*[0-9.]+\s*[a-z]{2}"
    r"|\\(['`^\"~])\{?([a-zA-Z])|\\[a-zA-Z]+|\\.|[{}~]",
    re.S,
)
_COMBINING = dict(zip("'`^\"~", "\u0301\u0300\u0302\u0308\u0303", strict=True))
_EDGES = re.compile(r"([\s,;:(\[]*)(.*[^\s,;:.)\]])?([\s,;:.)\]]*)", re.S)
_NOT_WORDS = re.compile(r"[0-9\s.,;:+\-=<>()\[\]/|*!]*")
_SPACED_WORD = re.compile(r" ?[a-zA-Z](?: [a-zA-Z])+ ?")  # as OCR writes it
_WIDTH = re.compile(r"\s*(?:to|spread)(?![a-z])")
_VERBATIM = re.compile(r"\*?(\S)(.{0,500}?)\1")
_FONTS = {"\\textbf": "bold"}


def _plain(match: re.Match[str]) -> str:
    if match[1]:
        return unicodedata.normalize("NFC", match[2] + _COMBINING[match[1]])
    if match[0] in SYMBOLS:
        return SYMBOLS[match[0]][2]
    if match[0] in ("~", "\\quad", "\\qquad") or (len(match[0]) == 2 and not match[0][1].isalpha()):
        return " "
    # Font changes go, but a command that may be content keeps its name.
    styling = re.match(r"[{}]|\\(?:text|math|emph|[mh]box|color|hs[pk]|label|(?:rm|it|bf|sf|tt|sc|em)$)", match[0])
    sizing = re.search(r"(?i)size|small|large|tiny|huge|style|shape|series|family|font|boldmath|ref$", match[0])
    return "" if styling or sizing else match[0][1:]


def _words(reader: Reader, parts: list[Part], start: int, end: int, font: str) -> None:
    """One stretch of text. Punctuation and unmatched brackets at its edges belong to the formula around it."""
    written = _MARKUP.sub(_plain, reader.tex[start:end])
    if _SPACED_WORD.fullmatch(written):
        written = written.replace(" ", "")
    if _NOT_WORDS.fullmatch(written):
        _marks(reader, parts, written, start, end)
        return
    edges = _EDGES.fullmatch(written)
    assert edges
    before, words, after = edges[1], edges[2] or "", edges[3]
    if words.count("(") > words.count(")") and ")" in after:
        closed = after.index(")") + 1
        words, after = words + after[:closed], after[closed:]
    _marks(reader, parts, before, start, start)
    first, *rest = words.split() or [""]
    if first in ("mod", "modulo") and len(rest) == 1 and rest[0].isalnum():
        parts += reader.read_instead(f"\\bmod {rest[0]}", start, end)
    elif not rest and first in NAMES:
        reader.emit(parts, NAMES[first], start, end)
    elif len(written) == 1 and SYMBOLS.get(first, "  ")[0] == "LETTER":
        reader.emit(parts, styled(first, font) if font else SYMBOLS[first], start, end)
    elif first:
        spaced = written[0].isspace() and written[-1].isspace()
        role = "PHRASE" if rest or spaced or first.lower() in CONNECTIVES else "ATOM"
        reader.emit(parts, (role, "TEXT", " ".join((first, *rest))), start, end)
    _marks(reader, parts, after.replace(".", "").replace(":", ""), end, end)


def _marks(reader: Reader, parts: list[Part], marks: str, start: int, end: int) -> None:
    if marks.strip():
        for part in reader.read_instead(marks, start, end):
            part.closed = part.role in ("OPEN", "CLOSE")
            parts.append(part)


def _text(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    if command in ("\\raisebox", "\\colorbox", "\\parbox", "\\scalebox", "\\rotatebox"):
        reader.option()
        reader.verbatim()
    elif command in ("\\makebox", "\\framebox"):
        reader.option()
        reader.option()
    elif command == "\\hbox" and reader.accept(_WIDTH):
        reader.length()
    position, end = reader.verbatim()
    inner: list[Part] = []
    font, reader.font = reader.font, "bold" if "\\boldmath" in reader.tex[position : min(end, position + 20)] else ""
    for match in _MATH.finditer(reader.tex, position, end):
        if match.lastindex:
            _words(reader, inner, position, match.start(), "")
            inner += reader.read_range(*match.span(match.lastindex))
            position = match.end()
    _words(reader, inner, position, end, _FONTS.get(command, ""))
    reader.font = font
    if len(inner) == 1 and not inner[0].children:
        inner[0].start, inner[0].end = start, reader.position
    if inner:
        inner[0].left, inner[-1].right = start, reader.position
    if "intertext" in command:
        inner = [Part("ROW", "", "", start, start), *inner, Part("ROW", "", "", reader.position, reader.position)]
    parts += inner


def _proof_line(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    """A premise, a conclusion or a label of bussproofs, as a line of its own."""
    parts.append(Part("ROW", "", "", start, start))
    _text(reader, parts, command, start)


def _verbatim(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    if match := reader.accept(_VERBATIM):
        reader.emit(parts, ("ATOM", "TEXT", " ".join(match[2].split())), start, reader.position)


def _reference(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.option()
    reader.emit(parts, ("ATOM", "TEXT", " ".join(reader.name().split())), start, reader.position)


COMMANDS: dict[str, Handler] = merged(
    each(
        _text,
        """text textrm textit textbf textsf texttt textup textsl textsc textnormal textmd emph txt mbox hbox fbox
        makebox framebox raisebox colorbox parbox scalebox rotatebox intertext shortintertext
        reflectbox""",
    ),
    each(_proof_line, "AxiomC UnaryInfC BinaryInfC TrinaryInfC RightLabel LeftLabel"),
    dict.fromkeys(("\\ref", "\\eqref", "\\cite"), _reference),
    {
        "\\verb": _verbatim,
    },
)
