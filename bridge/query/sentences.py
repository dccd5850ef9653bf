"""Telling the NOT and the minus of a sentence from those of the query language."""

import re
from collections.abc import Sequence

from mathbridge.analyzers.words import STOP_WORDS

_ASKING = re.compile(
    r"(?i)(?:what|why|how|when|where|which|who|is|are|was|does|do|did|can|could|should|would|will|prove|show|explain)"
    r"(?:n?['’][st])?"
)
_OPERATORS = ("AND", "OR", "NOT")
_LEAST_WORDS = 3


def opens_question(text: str) -> bool:
    return any(map(_ASKING.fullmatch, text.split(maxsplit=1)[:1]))


def plain_operators(kinds: Sequence[str], texts: Sequence[str]) -> set[int]:
    """The positions of the tokens that look like operators but are part of a sentence.

    That is so inside a question, before its question mark, and where a word such as "to" or "is" leads up to one.
    Parentheses, a field or `AND NOT` beside an operator show that it is meant, and so does a sign before a phrase or a
    formula.
    """
    words = [text for kind, text in zip(kinds, texts, strict=True) if kind in ("word", "math")]
    if len(words) < _LEAST_WORDS:
        return set()
    asks = kinds[0] == "word" and bool(_ASKING.fullmatch(texts[0]))
    has_grammar = asks or any(word.lower() in STOP_WORDS for word in words)
    marks = [at for at, text in enumerate(texts) if kinds[at] in ("word", "math") and text.endswith("?")]
    question_end = marks[-1] if marks and has_grammar else -1
    plain = set()
    for at in range(1, len(kinds) - 1):
        before, kind, after = kinds[at - 1 : at + 2]
        is_sign = kind in ("+", "-")
        if not (is_sign or kind in _OPERATORS) or before not in ("word", "math"):
            continue
        if after != "word" and (is_sign or after != "math"):
            continue
        led_up_to = before == "word" and texts[at - 1] in STOP_WORDS and at > 1 and kind in ("-", "NOT")
        unmarked = asks and not marks and kind == "NOT" and after == "word" and texts[0].lower() != "how"
        # As in "how does rm -rf work". What is meant to be excluded comes last.
        midway = asks and not marks and kind == "-" and texts[1] != "to" and list(kinds[at + 2 : at + 3]) == ["word"]
        if at < question_end or led_up_to or unmarked or midway:
            plain.add(at)
    return plain
