"""A query's text as tokens. Whatever is not clearly syntax is a word, so that a pasted question just works."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mathbridge.analyzers.markup.delimiters import find_math
from mathbridge.errors import QueryError
from mathbridge.query.bare import bare_formulas
from mathbridge.rerank.approximate import DEFAULT_PRECISION

# Stands for each character of a formula while the rest is scanned, so offsets stay as they are.
_MATH_START, _MATH_REST = "\x01", "\x02"
_TOKEN = re.compile(
    r"""(?P<math>\x01\x02*)(?:(?P<tilde>~)(?P<precision>\d*\.?\d+)?(?![\w\\\x01]))?
    | (?<![^\s(:+\-])["“](?P<phrase>[^"“”]*)["”]
    | (?<![^\s(])(?P<sign>[+\-])(?=[^\W\d_]|["“(\x01])
    | (?P<field>(?<![^\s(+\-])[^\W\d][\w.\-]*):(?=[\w"“(\x01])
    | (?P<open>\() | (?P<close>\))
    | (?<![^\s()\x01\x02])(?P<operator>AND|OR|NOT)(?![^\s()\x01"])
    | (?P<word>[^\s()\x01\x02]+)""",
    re.VERBOSE,
)
_MATH = re.compile("\x01\x02*")
_CONTEXT = 40


class Token(NamedTuple):
    """`formulas` are the spans of a formula's TeX, or of those within a phrase."""

    kind: str
    text: str
    start: int
    formulas: tuple[tuple[int, int], ...] = ()
    precision: float | None = None


def pointing(message: str, query: str, start: int, end: int) -> str:
    """The message, the place in the query, and carets under it."""
    left = max(0, start - _CONTEXT)
    shown = re.sub(r"\s", " ", query[left : start + 2 * _CONTEXT])
    carets = " " * (start - left) + "^" * max(1, min(end - start, 2 * _CONTEXT))
    return f"{message}, at character {start + 1}\n  {shown}\n  {carets}"


def _masked(query: str) -> tuple[str, dict[int, tuple[int, int]]]:
    found = list(find_math(query)) or [(start, start, end, end) for start, end in bare_formulas(query)]
    plain = re.sub("[\x01\x02]", " ", query)
    parts, position = [], 0
    for outer_start, _, _, outer_end in found:
        parts += [plain[position:outer_start], _MATH_START, _MATH_REST * (outer_end - outer_start - 1)]
        position = outer_end
    return "".join(parts) + plain[position:], {outer: (start, end) for outer, start, end, _ in found}


def _scan(query: str) -> Iterator[Token]:
    masked, formulas = _masked(query)
    for match in _TOKEN.finditer(masked):
        start = match.start()
        if match["math"]:
            precision = float(match["precision"] or DEFAULT_PRECISION) if match["tilde"] else None
            if precision is not None and precision > 1:
                message = "the precision after ~ is a number from 0 to 1"
                raise QueryError(pointing(message, query, *match.span("precision")))
            yield Token("math", "", start, (formulas[start],), precision)
        elif match["phrase"] is not None:
            inside = tuple(formulas[math.start()] for math in _MATH.finditer(masked, start, match.end()))
            yield Token("phrase", _MATH.sub(" ", match["phrase"]), start, inside)
        else:
            kind = str(match.lastgroup)
            yield Token(match[kind] if kind in ("operator", "sign") else kind, match[kind], start)


def tokenize(query: str) -> list[Token]:
    """The tokens, less any parenthesis that has no partner."""
    tokens = list(_scan(query))
    lone: set[int] = set()
    opened: list[int] = []
    for position, token in enumerate(tokens):
        if token.kind == "open":
            opened.append(position)
        elif token.kind == "close":
            if opened:
                opened.pop()
            else:
                lone.add(position)
    lone.update(opened)
    return [token for position, token in enumerate(tokens) if position not in lone]
