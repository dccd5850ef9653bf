r"""TeX's math delimiters (`$`, `$$`, `\(`, `\[`, environments), and telling a dollar of math from one of money."""

import re
from collections.abc import Iterator
from functools import cache

from mathbridge.analyzers.markup.lookahead import Lookahead, brace_group
from mathbridge.analyzers.markup.names import name_set

Found = tuple[int, int, int, int]
"""Outer start, inner start, inner end, outer end."""

# These only delimit a formula; the others also lay it out, and so are part of it.
_WRAPPERS = frozenset(["equation", "displaymath", "math", "dmath"])
MATH_ENVIRONMENTS = _WRAPPERS | name_set(
    """align alignat aligned alignedat flalign xalignat xxalignat eqnarray IEEEeqnarray gather gathered multline
    multlined split cases dcases rcases numcases subnumcases array matrix pmatrix bmatrix Bmatrix vmatrix
    Vmatrix smallmatrix CD tikzcd xy empheq"""
)
ENVIRONMENT = re.compile(r"\\(?:begin|(?P<close>end))[ \t]*+\{(?P<name>[A-Za-z]++\*?)\}")

REFERENCE = re.compile(r"\\(?:eqref|ref|label|cite[pt]?)\{[^{}]*+\}")
"""Commands that MathJax also reads outside math. Their arguments are keys, not words."""

_CLOSERS = {
    "$": "$",
    "$$": "$$",
    "$$$": "$$$",
    "\\(": "\\)",
    "\\[": "\\]",
    "\\\\(": "\\\\)",
    "\\\\[": "\\\\]",
    "[imath]": "[/imath]",
    "[math]": "[/math]",
    "[tex]": "[/tex]",
    "[itex]": "[/itex]",
}
_OPENER = re.compile(r"\$++|\\\\?[(\[]|\[i?(?:math|tex)\]")
_CANDIDATE = re.compile(r"\$|\\[\\$(\[b]|\[i?(?:math|tex)\]")
_BLANK_LINE = re.compile(r"\n[ \t\r]*+\n")
_LINE_BREAK = r"\n(?![ \t\r]*+\n)"
_ESCAPED_CLOSER = re.compile(r"(?<![\\\d])\\\$(?=\s)")
_ESCAPE = re.compile(r"\\[\s\S]")

_TEX_SIGN = re.compile(r"[\\^_={}]")
_OPERATOR = re.compile(r"[+<>|*]")
_NOT_WORDS = re.compile(
    r"\\[A-Za-z]++|\{[^{}]*+\}|\b(?:(?:arc)?(?:sin|cos|tan|cot|sec|csc)h?|log|exp|lim|max|min|mod|gcd|lcm|det|dim)\b"
)
_WORD = r"(?<![^\W\d])(?:[A-Z]?[a-zà-öø-ÿа-я]{3,}+|a[nst]|b[ey]|i[fnst]|o[fnr]|to|we|so|vs)(?![^\W\d])"
_ONE_WORD = re.compile(rf"{_WORD}|[\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7af]")
_SENTENCE = re.compile(rf"{_WORD}[,.;:]?\s++{_WORD}")
_AMOUNT = re.compile(r"\s?\.?\d")


@cache
def _body(opener: str, *, nested: bool, comments: bool) -> re.Pattern[str]:
    """Matches from after an opener up to its closer, the next such opener or, for `$`, the paragraph's end."""
    stop = f"{re.escape(_CLOSERS[opener])}|{re.escape(opener)}"
    parts = [r"[^\\${\[\n%]++", r"\\[\s\S]", _LINE_BREAK if opener == "$" else r"\n"]
    if comments:
        parts.append(r"%[^\n]*+")
    if nested:
        parts.append(brace_group(rf"[^\\{{}}\n]++|{_LINE_BREAK}"))
    return re.compile(rf"(?:(?!{stop})(?:{'|'.join(parts)}|[${{\[%]))*+")


class Delimiters:
    """Pairs the math delimiters of one text.

    In a LaTeX source (`latex`), `%` starts a comment and a dollar is never money.
    """

    def __init__(self, text: str, ahead: Lookahead, *, latex: bool = False) -> None:
        self._text = text
        self._ahead = ahead
        self._latex = latex
        # A failed search may have jumped over openers in braces or comments. Those take the nearest closer.
        self._flat_until: dict[str, int] = {}
        # Nor is the stretch in which that failed too ever searched again.
        self._failed_until: dict[str, int] = {}

    def at(self, start: int, limit: int) -> Found | None:
        """The formula that opens at `start` and closes by `limit`."""
        opener = _OPENER.match(self._text, start, start + 8)
        if opener is None:
            return self._environment(start, limit)
        mark = opener[0]
        if mark not in _CLOSERS or start < self._failed_until.get(mark, 0):
            return None
        if start >= self._flat_until.get(mark, 0):
            end = _body(mark, nested=True, comments=self._latex).match(self._text, opener.end(), limit)
            if end and (found := self._closed(mark, start, end.end(), limit)):
                return found
            self._flat_until[mark] = end.end() if end else start
        end = _body(mark, nested=False, comments=False).match(self._text, opener.end(), limit)
        if end and (found := self._closed(mark, start, end.end(), limit)):
            return found
        self._failed_until[mark] = end.end() if end else start
        return None

    def _closed(self, mark: str, start: int, end: int, limit: int) -> Found | None:
        text, closer = self._text, _CLOSERS[mark]
        inner = start + len(mark)
        closed = text.startswith(closer, end, limit)
        if mark == "$" and not self._latex and (escaped := _ESCAPED_CLOSER.search(text, inner, end)):
            # Trimming the space of `$x\ $` leaves `$x\$`, which would pair every later dollar wrongly.
            rest = _NOT_WORDS.sub("#", text[escaped.end() : end])
            body = text[inner : escaped.start()]
            if (not closed or _ONE_WORD.search(rest)) and body.count("{") == body.count("}"):
                is_prose = _SENTENCE.search(_NOT_WORDS.sub("#", body)) or _AMOUNT.match(body)
                return None if is_prose else (start, inner, escaped.start(), escaped.end())
        if not closed:
            return None
        body = text[inner:end]
        if mark == "$":
            if not self._latex and _is_prose(text[start - 1 : start], body, text[end + 1 : end + 2]):
                return None
        elif ("\n" in body and _BLANK_LINE.search(body) and _spans_paragraphs(body)) or (
            mark == "$$" and "$" in body and not self._latex and _ESCAPE.sub("", body).count("$") % 2
        ):
            return None
        return start, inner, end, end + len(closer)

    def _environment(self, start: int, limit: int) -> Found | None:
        begin = ENVIRONMENT.match(self._text, start)
        if begin is None or begin["close"]:
            return None
        name = begin["name"].rstrip("*")
        end = self._ahead.partner(ENVIRONMENT, start) if name in MATH_ENVIRONMENTS else None
        if end is None or end[1] > limit:
            return None
        return (start, begin.end(), *end) if name in _WRAPPERS else (start, start, end[1], end[1])


def _is_prose(before: str, body: str, after: str) -> bool:
    """Whether two dollars are prices, shell variables or strays, judged by what lies between and around them."""
    spaced = body[:1].isspace() or body[-1:].isspace()
    glued = after.isalnum()
    if not spaced and not glued and not before.isdigit():
        return False
    price = before.isdigit() or _AMOUNT.match(body) is not None
    if _TEX_SIGN.search(body):
        opens_another = body[-1].isspace() and (glued or after == "\\")
        return opens_another and _SENTENCE.search(_NOT_WORDS.sub("#", body)) is not None
    if price and after.isdigit():
        return True
    if before.isdigit() and body[-1:].isdigit() and body[0] in " ,;/-–":
        return not _OPERATOR.search(body)
    if glued and len(body) > 1 and body[-1] in '/:("' and body[0].isalnum():
        return True
    words = _NOT_WORDS.sub("#", body)
    if _SENTENCE.search(words):
        return spaced or price
    if not _ONE_WORD.search(words) or _OPERATOR.search(body):
        return False
    return (price and (spaced or before.isdigit())) or (body[-1].isspace() and glued)


def _spans_paragraphs(body: str) -> bool:
    """Whether a display with a blank line in it is really an unclosed opener followed by prose."""
    words = _NOT_WORDS.sub("#", body)
    return _SENTENCE.search(words) is not None or (_ONE_WORD.search(words) is not None and not _TEX_SIGN.search(body))


def trimmed(text: str, start: int, end: int) -> tuple[int, int]:
    """The span without its surrounding whitespace. The space of a final `\\ ` belongs to the formula."""
    source = text[start:end]
    body = source.strip()
    if len(body) == len(source):
        return start, end
    start += len(source) - len(source.lstrip())
    dangling = (len(body) - len(body.rstrip("\\"))) % 2
    return start, min(end, start + len(body) + dangling)


_DOLLARS = re.compile(r"\$(?:\${3,}+)?")


def past_dollar(text: str, start: int) -> int:
    """Where to go on after a dollar that opens nothing. A long run of them is passed in one step."""
    run = _DOLLARS.match(text, start)
    return run.end() if run else start + 1


def find_math(text: str) -> Iterator[Found]:
    """The formulas of plain text, in order. The inner span has no whitespace around it and is never empty."""
    delimiters = Delimiters(text, Lookahead(text))
    position = 0
    while candidate := _CANDIDATE.search(text, position):
        start = candidate.start()
        found = None if candidate[0] == "\\\\" else delimiters.at(start, len(text))
        if found is None:
            position = past_dollar(text, start) if candidate[0] == "$" else candidate.end()
            continue
        position = found[3]
        inner_start, inner_end = trimmed(text, found[1], found[2])
        if inner_start < inner_end:
            yield start, inner_start, inner_end, position
