"""Reading macro definitions: `\\newcommand`, `\\def`, `\\let` and their kin."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from mathbridge.analyzers.tex.symbols import SYMBOLS

# A percent sign starts a comment only if a line end follows and no digit precedes: people also write "50%".
COMMENT = r"(?<![0-9])%[^\n%]*+(?:%[^\n%]*+){0,200}+\n"
_TOKEN = re.compile(rf"\\(?:[a-zA-Z]+|.)|({COMMENT}[ \t]*)|#[#1-9]|\s+|.", re.S)
# These only make a macro usable in running text, and web typesetters do not know them.
_NOISE = frozenset(("\\ensuremath", "\\xspace", "\\protect", "\\relax"))
# What `\providecommand` finds defined already. Other built-in commands come from packages a document may not load.
_STANDARD = frozenset(("\\frac", "\\sqrt", "\\binom", "\\sum", "\\prod", "\\int", "\\pi")) | {
    command
    for command, (_, token, symbol) in SYMBOLS.items()
    if command == "\\" + symbol or (token == "VAR" and len(command) > 2 and "α" <= symbol <= "ω")
}


class Original(str):
    """A command that keeps its built-in meaning, as captured by `\\let`, even if its name is redefined later."""

    __slots__ = ()


class Macro(NamedTuple):
    body: tuple[str, ...]
    # For each parameter, the tokens that end its argument: none for an ordinary one.
    parameters: tuple[tuple[str, ...], ...] = ()
    # The value of an optional first argument.
    default: tuple[str, ...] | None = None
    # Tokens that must follow the name, as in `\def\pair(#1,#2)`.
    prefix: tuple[str, ...] = ()
    # Whether a call may carry a star or a size, as after `\DeclarePairedDelimiter`.
    sized: bool = False


class MalformedError(Exception):
    """A definition or a call is cut short."""


class TokenStream:
    """TeX tokens from a text, with room to push tokens back in front of it."""

    def __init__(self, text: str, position: int = 0) -> None:
        self.text = text
        self.position = position
        self.pending: list[str] = []

    def take(self) -> str:
        if self.pending:
            return self.pending.pop()
        while match := _TOKEN.match(self.text, self.position):
            self.position = match.end()
            if not match[1]:
                return match[0]
        raise MalformedError

    def take_visible(self) -> str:
        while (token := self.take()).isspace():
            pass
        return token

    def accept(self, wanted: str) -> bool:
        """Take the next visible token if it is `wanted`, and otherwise nothing."""
        for index in range(len(self.pending) - 1, -1, -1):
            if self.pending[index] == wanted:
                del self.pending[index:]
                return True
            if not self.pending[index].isspace():
                return False
        position = self.position
        while match := _TOKEN.match(self.text, position):
            position = match.end()
            if match[0] == wanted:
                self.pending.clear()
                self.position = position
                return True
            if not (match[1] or match[0].isspace()):
                break
        return False

    def until(self, *ending: str) -> tuple[str, ...]:
        """The tokens before `ending` occurs outside braces. The ending is consumed."""
        tokens: list[str] = []
        depth = 0
        while True:
            token = self.take()
            tokens.append(token)
            if depth == 0 and token == ending[-1] and tuple(tokens[-len(ending) :]) == ending:
                return tuple(tokens[: -len(ending)])
            depth += (token == "{") - (token == "}")
            if depth < 0:
                raise MalformedError

    def argument(self) -> tuple[str, ...]:
        token = self.take_visible()
        if token == "}":
            raise MalformedError
        return self.until("}") if token == "{" else (token,)

    def option(self) -> tuple[str, ...] | None:
        return self.until("]") if self.accept("[") else None


def tokenize(tex: str) -> tuple[str, ...]:
    return tuple(match[0] for match in _TOKEN.finditer(tex) if not match[1])


Definition = tuple[str, Macro] | None


def _name(stream: TokenStream) -> str:
    return "".join(stream.argument()).strip()


def _body(stream: TokenStream) -> tuple[str, ...]:
    body = tuple(token for token in stream.argument() if token not in _NOISE)
    if body[:1] == ("\\ifmmode",) and body.count("\\else") == body.count("\\fi") == 1:
        return body[1 : body.index("\\else")] + body[body.index("\\fi") + 1 :]
    return body


def _newcommand(stream: TokenStream, known: Mapping[str, Macro]) -> Definition:
    stream.accept("*")
    name = _name(stream)
    count = "".join(stream.option() or "0").strip()
    default = stream.option()
    body = _body(stream)
    if not re.fullmatch("[0-9]", count):
        return None
    return name, Macro(body, ((),) * int(count), default if count != "0" else None)


def _providecommand(stream: TokenStream, known: Mapping[str, Macro]) -> Definition:
    definition = _newcommand(stream, known)
    return None if definition is None or definition[0] in known or definition[0] in _STANDARD else definition


def _document_command(stream: TokenStream, known: Mapping[str, Macro]) -> Definition:
    name, signature, body = _name(stream), "".join(stream.argument()), _body(stream)
    match = re.fullmatch(r"\s*(?:O\{([^{}]*)\})?([m\s]*)", signature)
    if not match:
        return None
    default = None if match[1] is None else tokenize(match[1])
    return name, Macro(body, ((),) * (match[2].count("m") + (default is not None)), default)


def _def(stream: TokenStream, known: Mapping[str, Macro]) -> Definition:
    name = stream.take_visible()
    if not name.startswith("\\"):
        raise MalformedError
    pieces: list[list[str]] = [[]]
    while (token := stream.take_visible()) != "{":
        if token in ("}", "$") or token in DEFINERS:
            raise MalformedError
        if token[0] == "#":
            pieces.append([])
        else:
            pieces[-1].append(token)
    stream.pending.append("{")
    body = _body(stream)
    prefix, *parameters = map(tuple, pieces)
    # `\def\name@inner` defines a package's private command, not `\name`.
    return None if prefix[:1] == ("@",) else (name, Macro(body, tuple(parameters), None, prefix))


def _let(stream: TokenStream, known: Mapping[str, Macro]) -> Definition:
    name = stream.take_visible()
    stream.accept("=")
    target = stream.take_visible()
    if "@" in target or not name.startswith("\\"):
        return None
    # Letting a name be undefined is the usual step before declaring it anew.
    if target in ("\\relax", "\\undefined"):
        return name, Macro((Original(name),))
    return name, known.get(target) or Macro((Original(target),))


def _math_operator(stream: TokenStream, known: Mapping[str, Macro]) -> Definition:
    star = ("*",) if stream.accept("*") else ()
    return _name(stream), Macro((Original("\\operatorname"), *star, "{", *_body(stream), "}"))


def _paired_delimiter(stream: TokenStream, known: Mapping[str, Macro]) -> Definition:
    name, left, right = _name(stream), _body(stream) or (".",), _body(stream) or (".",)
    return name, Macro((Original("\\left"), *left, "#1", Original("\\right"), *right), ((),), sized=True)


def _environment(stream: TokenStream, known: Mapping[str, Macro]) -> Definition:
    """Passed over, so that the definitions and dollars within it are not taken as the document's."""
    _newcommand(stream, known)
    stream.argument()
    return None


DEFINERS: dict[str, Callable[[TokenStream, Mapping[str, Macro]], Definition]] = {
    "\\" + name: reader
    for names, reader in (
        ("newcommand renewcommand DeclareRobustCommand", _newcommand),
        ("providecommand", _providecommand),
        ("NewDocumentCommand RenewDocumentCommand DeclareDocumentCommand", _document_command),
        ("def gdef edef xdef", _def),
        ("let", _let),
        ("DeclareMathOperator", _math_operator),
        ("DeclarePairedDelimiter", _paired_delimiter),
        ("newenvironment renewenvironment", _environment),
    )
    for name in names.split()
}
