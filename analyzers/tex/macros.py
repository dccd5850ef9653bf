"""User macros: learning their definitions and expanding their calls."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from mathbridge.analyzers.tex.definitions import (
    COMMENT,
    DEFINERS,
    Macro,
    MalformedError,
    Original,
    TokenStream,
    tokenize,
)

MAX_EXPANSION = 50_000  # tokens that the macros of one formula may produce
MAX_MACRO_DEPTH = 100  # macro calls within one another

_COMMAND = re.compile(r"\\(?:[a-zA-Z]+|.)", re.S)
_FORMULA_COMMAND = re.compile(rf"{_COMMAND.pattern}|{COMMENT}", re.S)
_PREAMBLE_COMMAND = re.compile(rf"{_COMMAND.pattern}|%[^\n]*", re.S)
_CONTROL_WORD_END = re.compile(r"\\[a-zA-Z]+\Z")
_ARGUMENT_DUE = re.compile(
    r"(?:[_^]|\\(?:[dtc]?frac|binom)\s*(?:\w|\\[a-zA-Z]+|\{[^{}]*\})?"
    r"|\\(?:sqrt|bar|vec|d?dot|(?:wide)?(?:hat|tilde)|(?:over|under)line))\s*\Z"
)
# A macro that draws with boxes or branches says less than its bare name does, so its definition is not used.
_LOW_LEVEL = re.compile(r"\\(?:mathpalette|setbox|ooalign|csname|expandafter|futurelet|@[a-z]|if(?!f\b)[a-z]*)")
# Redefining these changes how a document looks, never what it says.
_RESERVED = frozenset(("\\begin", "\\end", "\\left", "\\right", "\\\\", "\\{", "\\}", "\\qvar", "\\exact", *DEFINERS))
# Failed definitions can each read to the end of the text; this many of them keep the time linear.
_MAX_MALFORMED = 20


class Replacement(NamedTuple):
    """A call or a definition at `start:end`, and the TeX that stands for it."""

    start: int
    end: int
    tex: str


class _RunawayError(Exception):
    def __init__(self, name: str, message: str) -> None:
        self.name = name
        self.message = message


class Macros:
    """The macros of one document. `problems` lists the calls that had to be left unexpanded."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self._table: dict[str, Macro] = {}
        self._runaways: dict[str, str] = {}
        # Each formula earns tokens by its length, so that a document's expansion is linear in its size.
        self._credit = 10 * MAX_EXPANSION
        self._budget = 0

    def copy(self) -> Macros:
        other = Macros()
        other._table = self._table.copy()
        return other

    def __bool__(self) -> bool:
        return bool(self._table)

    def learn(self, tex: str) -> list[tuple[int, int]]:
        """Read every definition in `tex`, and return their spans."""
        spans = []
        position = malformed = 0
        while malformed < _MAX_MALFORMED and (match := _PREAMBLE_COMMAND.search(tex, position)):
            position = match.end()
            if match[0] in DEFINERS:
                stream = TokenStream(tex, position)
                try:
                    self._define(match[0], stream)
                except MalformedError:
                    malformed += stream.position - position > 1000
                    continue
                position = stream.position
                spans.append((match.start(), position))
        return spans

    def expand(self, tex: str) -> str:
        """`tex` with its macros expanded, and its own definitions learned and removed."""
        return substitute(tex, self.replacements(tex))

    def replacements(self, tex: str) -> list[Replacement]:
        """What `expand` replaces, in order."""
        names = _COMMAND.findall(tex)
        if self._table.keys().isdisjoint(names) and DEFINERS.keys().isdisjoint(names):
            return []
        self._credit += 100 * len(tex)
        self._budget = granted = min(MAX_EXPANSION, self._credit)
        found: list[Replacement] = []
        before = ""  # the end of the expanded text so far
        position = malformed = 0
        while malformed < _MAX_MALFORMED and self._budget > 0 and (match := _FORMULA_COMMAND.search(tex, position)):
            name, (start, position) = match[0], match.span()
            if name not in DEFINERS and not self._expands(name):
                continue
            stream = TokenStream(tex, position)
            try:
                text = self._call(name, stream)
            except MalformedError:
                malformed += 1
            except _RunawayError as runaway:
                self._runaways[runaway.name] = runaway.message
                self._report(runaway.message)
                position = start
            else:
                position = stream.position
                before += tex[max(start - 60, found[-1].end if found else 0) : start]
                text = _fit(text, before[-60:], tex[position : position + 1])
                before = (before + text)[-60:]
                found.append(Replacement(start, position, text))
        self._credit -= granted - self._budget
        return found

    def _report(self, message: str) -> None:
        if message not in self.problems[-10:]:
            self.problems.append(message)

    def _expands(self, token: str) -> bool:
        if token not in self._table or isinstance(token, Original):
            return False
        if token in self._runaways:
            self._report(self._runaways[token])
            return False
        return True

    def _define(self, definer: str, stream: TokenStream) -> None:
        if definition := DEFINERS[definer](stream, self._table):
            self._store(*definition)

    def _store(self, name: str, macro: Macro) -> None:
        if _COMMAND.fullmatch(name) and name not in _RESERVED and not _LOW_LEVEL.search(_join(macro.body)):
            self._table[name] = macro
            self._runaways.pop(name, None)

    def _call(self, name: str, stream: TokenStream) -> str:
        """Expand one call in the source, and whatever it calls."""
        output: list[str] = []
        pending = stream.pending
        pending.append(name)
        floors: list[int] = []  # where the body of each unfinished call begins in `pending`
        while pending:
            token = pending.pop()
            if token in DEFINERS:
                self._define(token, stream)
            elif self._expands(token):
                while floors and floors[-1] > len(pending):
                    floors.pop()
                if len(floors) >= MAX_MACRO_DEPTH:
                    raise _RunawayError(token, f"macro {token} calls itself, or nests over {MAX_MACRO_DEPTH} deep")
                macro = self._table[token]
                arguments = _arguments(macro, stream)
                floors.append(len(pending))
                for piece in reversed(macro.body):
                    tokens = arguments.get(piece, (piece,))
                    pending.extend(reversed(tokens))
                    self._budget -= len(tokens) or 1
                    if self._budget <= 0:
                        raise _RunawayError(name, f"macro {name} expands past the limit of {MAX_EXPANSION:,} tokens")
            else:
                output.append(token)
        return _join(output)


def _arguments(macro: Macro, stream: TokenStream) -> dict[str, tuple[str, ...]]:
    if macro.sized and not stream.accept("*"):
        stream.option()
    if not all(map(stream.accept, macro.prefix)):
        raise MalformedError
    arguments: dict[str, tuple[str, ...]] = {"##": ("#",)}
    for number, ending in enumerate(macro.parameters, 1):
        if number == 1 and macro.default is not None:
            option = stream.option()
            arguments["#1"] = macro.default if option is None else option
        else:
            arguments[f"#{number}"] = stream.until(*ending) if ending else stream.argument()
    return arguments


def _join(tokens: list[str] | tuple[str, ...]) -> str:
    """Tokens as text, with a space wherever a command would run into a letter."""
    pieces = []
    after_word = False
    for token in tokens:
        pieces.append(" " + token if after_word and token[0].isalpha() else token)
        after_word = token[0] == "\\" and token[-1].isalpha()
    return "".join(pieces)


def _fit(text: str, before: str, after: str) -> str:
    """Keep an expansion from merging with its neighbours, or from being torn apart as a braceless argument."""
    if len(text) > 1 and not _COMMAND.fullmatch(text) and _ARGUMENT_DUE.search(before):
        return "{" + text + "}"
    if (not text or text[0].isalpha()) and _CONTROL_WORD_END.search(before):
        text = " " + text
    if after.isalpha() and _CONTROL_WORD_END.search(text[-60:]):
        text += " "
    return text


def substitute(tex: str, replacements: list[Replacement]) -> str:
    if not replacements:
        return tex
    pieces: list[str] = []
    position = 0
    for start, end, text in replacements:
        pieces += (tex[position:start], text)
        position = end
    return "".join(pieces) + tex[position:]


@lru_cache(maxsize=64)
def _learned(preamble: str) -> Macros:
    macros = Macros()
    macros.learn(preamble)
    return macros


def as_macros(value: Macros | str | Mapping[str, str] | None) -> Macros:
    """A fresh set of macros from TeX definitions, or from names and bodies as KaTeX and MathJax take them."""
    if isinstance(value, Macros):
        return value.copy()
    if isinstance(value, str):
        return _learned(value).copy()
    macros = Macros()
    for name, body in (value or {}).items():
        tokens = tokenize(body)
        count = max((int(token[1]) for token in tokens if re.fullmatch("#[1-9]", token)), default=0)
        macros._store("\\" + name.removeprefix("\\"), Macro(tokens, ((),) * count))
    return macros
